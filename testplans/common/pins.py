"""DC currents and voltages of single pins."""

from collections.abc import Mapping, Sequence

from hil import Need, Plan, Reading, current, volts
from hil.methods import current_at
from testplans.common.controller import C


def add_pin_currents(
    plan: Plan[C],
    pin: str,
    levels: Mapping[str, float | Sequence[float]],
    *,
    supply: float | tuple[float, float] | None = None,
    needs: Sequence[Need] = (),
) -> None:
    """Each row is the current into `pin` at a level, or the worst of several levels."""

    def add(row: str, forced: Sequence[float]) -> None:
        method = (
            f"The SMU holds {pin} at {' and '.join(f'{each:g}' for each in forced)} V and reads the current."
        )

        @plan.measures(row, needs=[*needs, current(pin)], supply=supply, method=method)
        def pin_current(board: C) -> list[Reading]:
            board.power_up()
            return [
                Reading(current_at(board, pin, level), f"{pin} at {level:g} V" if len(forced) > 1 else "")
                for level in forced
            ]

    for row, level in levels.items():
        add(row, level if isinstance(level, Sequence) else [level])


def add_pin_voltage(
    plan: Plan[C], row: str, pin: str, *, source_ohms: float = 0.0, needs: Sequence[Need] = ()
) -> None:
    @plan.measures(row, needs=[*needs, volts(pin)], method=f"The meter reads {pin}.")
    def pin_voltage(board: C) -> Reading:
        board.power_up()
        return Reading(board.volts(pin, source_ohms=source_ohms))
