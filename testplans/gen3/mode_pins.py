"""The pins that choose the dimming mode and polarity."""

from hil import Need, PartFailure, Plan, Reading, Uncertain, current, drive, methods, probe, volts, wave
from hil.methods import Search
from testplans.gen3.board import G, Gen3, comparator_threshold
from testplans.gen3.dimmer import run_at

_CHANGE = 0.15  # volts on BRITE_OUT that show another mode
_HIGH = 3.2  # volts; above any threshold that is within its limits


def _quarter_bright(board: Gen3) -> float:
    lowest, highest = board.brightness_range
    return lowest + 0.25 * (highest - lowest)


def _turns_digital(board: Gen3, end: float) -> Uncertain:
    """Find the level on DIM_MODE, on the way to `end`, at which BRITE_OUT leaves its value of analog dimming."""
    board.power_up()
    board.set("BRITE_IN", _quarter_bright(board))
    board.start()
    start = float(board.volts("DIM_MODE").nominal_value)
    board.set("DIM_MODE", start)
    board.light_lamp()
    usual = board.volts("BRITE_OUT").nominal_value

    def flips(level: float) -> bool:
        board.set("DIM_MODE", level)
        return bool(abs(board.volts("BRITE_OUT").nominal_value - usual) > _CHANGE)

    def rearm() -> None:
        if flips(start):  # external dimming with no clock has latched a fault
            board.restart()

    return comparator_threshold(
        board, "DIM_MODE", Search("dimming turns digital", start, end, 0.01, flips, rearm)
    )


def _turns_polarity(board: Gen3, start: float, end: float, what: str) -> Uncertain:
    """Dimming is digital, since in analog dimming the LX1691's clock pin is a PWM input too."""
    pin = board.clock_pin
    board.offer_lamp()
    board.power_up()
    board.set(pin, start)
    run_at(board, _quarter_bright(board))

    def flips(level: float) -> bool:
        board.set(pin, level)
        _, duty = methods.bursts(board, "AOUT", board.near_frequency, board.burst_rate)
        board.plots.clear()  # the search's own plot says more than a trace of each trial
        is_conventional = not isinstance(duty, int) and duty.nominal_value < 0.5
        return is_conventional == (end > start)

    return comparator_threshold(
        board, pin, Search(what, start, end, 0.01, flips, lambda: board.set(pin, start))
    )


def add_mode_thresholds(plan: Plan[G], clock_rows: str, low_row: str, high_row: str) -> None:
    """`clock_rows` is how the clock pin's rows begin. The other two are DIM_MODE's."""
    board, pin = plan.board, plan.board.clock_pin

    def add_polarity(row: str, source: Need, start: float, end: float, what: str) -> None:
        method = f"{pin} is stepped from {start:g} V; bisection finds where AOUT's bursts show that {what}."
        needs = [*board.lamp, *board.digital, source, volts(pin), drive("BRITE_IN"), probe("AOUT")]

        @plan.measures(row, needs=needs, method=method)
        def threshold(board: G) -> Reading:
            return Reading(_turns_polarity(board, start, end, what), pin)

    def add_mode(row: str, end: float) -> None:
        driven = (wave("DIM_MODE"), drive("BRITE_IN"), drive("ENABLE"))

        @plan.measures(
            row, needs=[*board.lamp, *board.analog, *driven, volts("BRITE_OUT"), volts("DIM_MODE")]
        )
        def threshold(board: G) -> Reading:
            """DIM_MODE is stepped from where it floats; bisection finds where BRITE_OUT shows digital dimming."""
            return Reading(_turns_digital(board, end), "DIM_MODE")

    add_polarity(f"{clock_rows}_high_threshold", wave(pin), 0.0, _HIGH, "dimming turns conventional")
    # A generator falls to 0 V while its attenuator switches, which would flip the comparator on the way down.
    add_polarity(f"{clock_rows}_low_threshold", current(pin), _HIGH, 0.0, "dimming turns reverse")
    add_mode(low_row, 0.0)
    add_mode(high_row, _HIGH)


def add_clock_pullup(plan: Plan[G], row: str) -> None:
    pin = plan.board.clock_pin

    @plan.measures(row, needs=[current(pin)])
    def pullup(board: G) -> Reading:
        """The change in voltage over the change in current, between 0.1 and 0.4 V on the SMU."""
        board.power_up()
        points = []
        for level in (0.1, 0.4):
            board.set(pin, level)
            points.append((board.volts(pin), board.amps(pin)))
        (v0, i0), (v1, i1) = points
        if i1.nominal_value <= i0.nominal_value:
            raise PartFailure(f"{pin} has no pull-up resistor")
        return Reading((v1 - v0) / (i1 - i0))
