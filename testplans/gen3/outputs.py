"""How the LX1689 or LX1691 gets into each mode in which both outputs are checked."""

from collections.abc import Callable

from hil import Check, Edge, Plan, current, drive
from testplans.common import modes
from testplans.common.controller import OUTPUTS
from testplans.gen3.board import G, Gen3

_UNPOWERED_LEVEL = 0.3  # volts; within the rating, and below a protection diode
_MOST_PULL_DOWN = 30e3  # ohms; three times the stated value
_STRIKE_RECORDS = 1.7  # usual records in that of the strike, so that it outlasts a soft start of 20 ms


def _dim(board: Gen3, supply: float) -> float:
    board.offer_lamp()
    board.power_up(supply)
    board.set("BRITE_IN", sum(board.brightness_range) / 2)
    board.light_lamp(supply)
    return board.burst_rate


def _record_strike(board: Gen3, duration: float, interval: float) -> modes.Records:
    """The strike can be over before a scope is set up, so its first pulse is the trigger."""
    board.start()
    return board.capture_all(
        OUTPUTS,
        _STRIKE_RECORDS * duration,
        interval,
        edge=Edge("AOUT", board.logic_high / 2),
        timeout=3 * board.start_time,
        prepare=board.disable,
        fire=board.enable,
    )


def _lose_lamp(board: Gen3) -> None:
    """This is the quickest way to a fault."""
    board.light_lamp()
    board.remove_lamp()
    board.wait(2 * board.check_time)


def _add_pull_down_check(plan: Plan[G]) -> None:
    def on(pin: str) -> Callable[[G], Check]:
        def pulled_down(board: G) -> Check:
            """With no supply, the SMU holds each output at 0.3 V. The current must show 30 kohm or less."""
            board.set(pin, _UNPOWERED_LEVEL)
            amps = board.amps(pin)
            is_held = amps.nominal_value + 2 * amps.std_dev >= _UNPOWERED_LEVEL / _MOST_PULL_DOWN
            return Check(is_held, f"{pin} takes {amps.nominal_value * 1e6:.1f} uA at {_UNPOWERED_LEVEL:g} V")

        return pulled_down

    name, promise = "outputs_pulled_down", "With no supply, resistors hold AOUT and BOUT low"
    plan.checks(name, promise, needs=[current("AOUT")])(on("AOUT"))
    plan.measures(name, needs=[current("BOUT")])(on("BOUT"))


def add_output_checks(plan: Plan[G]) -> None:
    modes.add_run_check(plan)
    modes.add_burst_checks(plan, [*plan.board.digital, drive("BRITE_IN")], _dim)
    modes.add_strike_check(plan, _record_strike)
    modes.add_fault_check(plan, plan.board.lamp, _lose_lamp)
    modes.add_sleep_check(plan)
    _add_pull_down_check(plan)
