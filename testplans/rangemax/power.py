"""Supply currents, ENABLE, the bias pin and the gate drivers."""

from collections.abc import Callable, Sequence

from hil import Need, Plan, Reading, Uncertain, capacitor, current, drive, probe, resistor, within
from testplans.common.outputs import OUTPUTS
from testplans.common.pins import add_pin_currents, add_pin_voltage
from testplans.common.slew import drive_current_near_rail
from testplans.common.startup import starts_at, stops_at
from testplans.rangemax.board import R, RangeMax, apart

ENABLE_SEARCH = (drive("ENABLE"), probe("AOUT"))
_GATE_LOAD = 10e-9  # slows 100 mA to 10 V/us, so that a short stretch of the edge has samples enough
_BEND = 0.015  # how far the mean current of a stretch can be from that at its middle


def add_supply_currents(plan: Plan[R], timed: Sequence[Need], pulled: Sequence[Need] = ()) -> None:
    """`timed` are the components that set the frequency. `pulled` keeps inputs that draw current off VDD."""
    needs = [*plan.board.lamp, *timed, probe("AOUT")]

    @plan.measures(
        "operating_current", needs=[*needs, *pulled, current("VDD"), apart("VDD_P", heavy=True)], supply=5.0
    )
    def operating_current(board: R) -> Reading:
        """The SMU powers VDD alone in run mode, and reads the current."""
        return Reading(board.running_current("VDD"))

    loads = [capacitor(pin, 1000e-12) for pin in OUTPUTS]

    @plan.measures(
        "buffer_current", needs=[*needs, *loads, current("VDD_P", follows_supply=True)], supply=5.0
    )
    def buffer_current(board: R) -> Reading:
        """The SMU powers VDD_P alone in run mode and reads the current, less what charges the fixture's strays."""
        return Reading(
            board.running_current("VDD_P") - board.gate_load_error(board.supply, board.near_frequency)
        )


def add_bias(plan: Plan[R], timed: Need) -> None:
    add_pin_voltage(plan, "ir_voltage", "I_R", needs=[*plan.board.lamp, timed])
    add_pin_currents(plan, "I_R", {"ir_max_current": 0.0}, needs=[*plan.board.lamp, resistor("I_R", None)])


def enable_rising(board: RangeMax) -> Uncertain:
    board.light_lamp()
    return starts_at(board, "ENABLE", 0.0, min(board.supply, 5.0), 0.01)


def enable_falling(board: RangeMax) -> Uncertain:
    board.light_lamp()
    return stops_at(board, "ENABLE", min(board.supply, 5.0), 0.0, 0.01)


def add_output_current(
    plan: Plan[R], row: str, supply: float, stretch: Callable[[float], tuple[float, float]]
) -> None:
    """`stretch` takes the outputs' high level, and gives the voltages between which the edge is fitted."""

    def add(pin: str) -> None:
        @plan.measures(row, needs=[*plan.board.lamp, probe(pin), capacitor(pin, _GATE_LOAD)], supply=supply)
        def output_current(board: R) -> Reading:
            """C dV/dt into 10 nF on each output, fitted to the part of the edge nearest the row's voltage."""
            board.light_lamp()
            amps = drive_current_near_rail(board, pin, *stretch(board.logic_high), duration=3e-6)
            return Reading(amps * within(1.0, _BEND) * (1 + board.supply_error(0.5)), pin)

    for pin in OUTPUTS:
        add(pin)


def falling_through_1v(high: float) -> tuple[float, float]:
    return 1.45, 0.55


def rising_to_1v_below(high: float) -> tuple[float, float]:
    return high - 1.45, high - 0.55
