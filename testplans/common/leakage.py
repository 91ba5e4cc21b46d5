"""Functional check: an input for whose current the table has no limit does not leak."""

from collections.abc import Sequence
from typing import Any

from hil import Board, Check, Need, Plan, current
from testplans.common.doubt import doubt


def add_leakage_check(
    plan: Plan[Any], pin: str, level: float, most: float, basis: str, *, needs: Sequence[Need] = ()
) -> None:
    """Add the check `<pin>_does_not_leak`: at `level` volts, at most `most` amps flow into the pin or out of it.

    That limit is ours. `basis` says what it rests on, such as "three times the typical current".
    """
    name = f"{pin.lower()}_does_not_leak"
    promise = f"{pin} takes at most {most * 1e6:g} uA at {level:g} V (our limit: {basis})"

    @plan.checks(name, promise, needs=[*needs, current(pin)])
    def does_not_leak(board: Board) -> Check:
        """The SMU holds the pin of the powered part and reads its current. It fails if that is over by more than U."""
        board.power_up()
        board.set(pin, level)
        amps = board.amps(pin)
        uncertainty = doubt(amps)
        return Check(
            abs(amps.nominal_value) <= most + uncertainty,
            f"{pin} takes {amps.nominal_value * 1e6:.2f} ± {uncertainty * 1e6:.2f} uA at {level:g} V; "
            f"our limit is {most * 1e6:g} uA",
        )
