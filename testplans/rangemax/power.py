"""Supply currents, ENABLE, the bias pin and the gate drivers."""

from collections.abc import Callable, Sequence

from hil import (
    Need,
    Plan,
    Reading,
    Uncertain,
    capacitor,
    current,
    drive,
    optional,
    probe,
    resistor,
    within,
)
from testplans.common.controller import OUTPUT_PROBES
from testplans.common.falling import HEADROOM
from testplans.common.leakage import add_leakage_check
from testplans.common.outputs import OUTPUTS
from testplans.common.pins import add_pin_currents, add_pin_voltage
from testplans.common.slew import drive_current_near_rail
from testplans.common.startup import starts_at, stops_at
from testplans.common.supply_current import add_supply_current_check
from testplans.rangemax.board import EARLY_TRIP, R, RangeMax, apart

ENABLE_SEARCH = (drive("ENABLE"), *OUTPUT_PROBES)
_GATE_LOAD = 10e-9  # slows 100 mA to 10 V/us, so that a short stretch of the edge has samples enough
_TABLE_LOAD = 1000e-12
_OFF_DESIGN = 0.16  # the share by which a good part's frequency can differ from the design's
_EDGE_TIME = 6e-6  # seconds, in which the weakest good driver gets to rest at both rails
_BEND = 0.015  # how far the mean current of a stretch can be from that at its middle


def add_supply_currents(plan: Plan[R], timed: Sequence[Need], pulled: Sequence[Need] = ()) -> None:
    """`timed` are the components that set the frequency. `pulled` keeps inputs that draw current off VDD."""
    needs = [*plan.board.lamp, *timed, probe("AOUT")]
    add_supply_current_check(plan, {"VDD": "operating_current", "VDD_P": "buffer_current"})

    @plan.measures(
        "operating_current", needs=[*needs, *pulled, current("VDD"), apart("VDD_P", heavy=True)], supply=5.0
    )
    def operating_current(board: R) -> Reading:
        """The SMU powers VDD alone in run mode, and reads the current."""
        return Reading(board.running_current("VDD"))

    loads = [capacitor(pin, _TABLE_LOAD) for pin in OUTPUTS]

    @plan.measures(
        "buffer_current", needs=[*needs, *loads, current("VDD_P", follows_supply=True)], supply=5.0
    )
    def buffer_current(board: R) -> Reading:
        """The SMU powers VDD_P alone in run mode and reads the current, which is corrected for the fixture."""
        amps = board.running_current("VDD_P") - board.gate_load_error(board.supply, board.near_frequency)
        lost_hertz = board.near_frequency * (board.fixture_slowing - 1)
        return Reading(amps + 2 * _TABLE_LOAD * board.supply * within(lost_hertz, _OFF_DESIGN * lost_hertz))


def add_input_checks(plan: Plan[R], *pins: str, needs: Sequence[Need] = ()) -> None:
    """Neither table has a figure for these inputs' current."""
    for pin in pins:
        add_leakage_check(plan, pin, 1.0, 50e-6, "5 % of a signal from 1 kohm", needs=needs)


def add_bias(plan: Plan[R], timed: Need) -> None:
    add_pin_voltage(plan, "ir_voltage", "I_R", needs=[*plan.board.lamp, timed])
    add_pin_currents(plan, "I_R", {"ir_max_current": 0.0}, needs=[*plan.board.lamp, resistor("I_R", None)])


def enable_rising(board: RangeMax) -> Uncertain:
    board.light_lamp()
    return starts_at(board, "ENABLE", 0.0, min(board.supply, 5.0), 0.01)


def enable_hysteresis(board: RangeMax, rising: Uncertain) -> Uncertain:
    board.light_lamp()
    falling = stops_at(board, "ENABLE", min(HEADROOM * rising.nominal_value, board.supply), 0.0, 0.01)
    return rising - falling + within(0.0, 2 * EARLY_TRIP)


def add_output_current(
    plan: Plan[R],
    row: str,
    supply: float,
    stretch: Callable[[float], tuple[float, float]],
    quiet: Sequence[Need] = (),
) -> None:
    """`stretch` takes the outputs' high level, and gives the voltages between which the edge is fitted.

    Fast edges elsewhere would ring in the probe. So both outputs are loaded, and `quiet` slows any other pins.
    """
    slowed = [*quiet, *(optional(capacitor(pin, _GATE_LOAD)) for pin in OUTPUTS)]

    def add(pin: str) -> None:
        others = [need for need in slowed if need.pin != pin]

        @plan.measures(
            row, needs=[*plan.board.lamp, *others, probe(pin), capacitor(pin, _GATE_LOAD)], supply=supply
        )
        def output_current(board: R) -> Reading:
            """C dV/dt into 10 nF on each output, fitted to the part of the edge nearest the row's voltage."""
            board.light_lamp()
            amps = drive_current_near_rail(board, pin, *stretch(board.logic_high), duration=_EDGE_TIME)
            return Reading(amps * within(1.0, _BEND) * (1 + board.supply_error(0.5)), pin)

    for pin in OUTPUTS:
        add(pin)


def falling_through_1v(high: float) -> tuple[float, float]:
    return 1.45, 0.55


def rising_to_1v_below(high: float) -> tuple[float, float]:
    return high - 1.45, high - 0.55
