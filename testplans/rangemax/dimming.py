"""Functional checks of the dimming modes."""

from collections.abc import Sequence

from hil import Check, Need, Plan, drive, probe
from hil.methods import pulses
from testplans.rangemax.board import R, RangeMax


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


def bursts_with(board: RangeMax, rate: float, duty: float, tolerance: float, rate_tolerance: float) -> Check:
    """`tolerance` is on the duty, and `rate_tolerance` a share of the rate."""
    found_rate, found_duty = pulses.bursts(board, "AOUT", board.near_frequency, rate, board.points_a_cycle)
    due = f"{duty:.0%} at {rate:.4g} Hz is due"
    if found_rate is None or isinstance(found_duty, int):
        return Check(False, f"AOUT does not burst, where {due}")
    is_right = all(
        abs(found.nominal_value - wanted) + 2 * found.std_dev <= allowed
        for found, wanted, allowed in (
            (found_duty, duty, tolerance),
            (found_rate, rate, rate * rate_tolerance),
        )
    )
    return Check(
        is_right,
        f"AOUT bursts for {found_duty.nominal_value:.1%} at {found_rate.nominal_value:.4g} Hz; {due}",
    )
