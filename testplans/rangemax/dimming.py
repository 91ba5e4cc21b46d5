"""Functional checks of the dimming modes."""

from collections.abc import Sequence

from hil import Check, Need, Plan, drive, probe
from testplans.rangemax.board import R


def brite_for(level: float, is_conventional: bool) -> float:
    """Return the BRITE that is as bright as `level` is in conventional polarity."""
    return level if is_conventional else 3.0 - level


def add_analog_dimming(
    plan: Plan[R], name: str, promise: str, is_conventional: bool, needs: Sequence[Need]
) -> None:
    needs = [*plan.board.lamp, *plan.board.analog, *needs, drive("BRITE"), drive("ISNS"), probe("AOUT")]

    @plan.checks(name, promise, needs=needs)
    def analog_dimming(board: R) -> list[Check]:
        """With 1.4 V on ISNS, AOUT must run when bright and stop when dim; with none, it must run when dim."""
        bright, dim = (brite_for(level, is_conventional) for level in (2.5, 1.15))
        board.power_up()
        board.set("ISNS", 1.4)
        board.run_at(bright)
        checks = [board.runs_steadily(f"with BRITE at {bright:g} V and ISNS at 1.4 V")]
        board.set("BRITE", dim)
        board.settle_loops()
        checks.append(board.stays_low(0.0, 0.015, f"with BRITE at {dim:g} V and ISNS at 1.4 V"))
        board.set("ISNS", 0.0)
        board.settle_loops()
        return [*checks, board.runs_steadily(f"with BRITE at {dim:g} V and ISNS at 0 V")]
