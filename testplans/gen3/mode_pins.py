"""The pins that choose the dimming mode and polarity."""

from hil import PartFailure, Plan, Reading, Uncertain, current, drive, volts, wave
from hil.methods import Search, dc_threshold
from testplans.gen3.board import G, Gen3

_CHANGE = 0.15  # volts on BRITE_OUT that show another mode or polarity


def _changes_brite_out(board: Gen3, pin: str, start: float | None, end: float, what: str) -> Uncertain:
    """Find the level on a pin at which BRITE_OUT leaves its value at `start`; None is where the pin floats."""
    lowest, highest = board.brightness_range
    board.power_up()
    board.set("BRITE_IN", lowest + 0.25 * (highest - lowest))
    if start is None:
        board.start()
        start = float(board.volts(pin).nominal_value)
    board.set(pin, start)
    board.light_lamp()
    usual = board.volts("BRITE_OUT").nominal_value

    def flips(level: float) -> bool:
        board.set(pin, level)
        return bool(abs(board.volts("BRITE_OUT").nominal_value - usual) > _CHANGE)

    def rearm() -> None:
        if flips(start):  # external dimming with no clock has latched a fault
            board.restart()

    return dc_threshold(board, pin, Search(what, start, end, 0.01, flips, rearm))


def add_mode_thresholds(plan: Plan[G], clock_rows: str, low_row: str, high_row: str) -> None:
    """`clock_rows` is how the clock pin's rows begin. The other two are DIM_MODE's."""
    board = plan.board

    def add(row: str, pin: str, start: float | None, end: float, what: str) -> None:
        origin = "where it floats" if start is None else f"{start:g} V"
        method = f"{pin} is stepped from {origin}; bisection finds where BRITE_OUT shows that {what}."
        needs = [
            *board.lamp,
            *board.analog,
            wave(pin),
            drive("BRITE_IN"),
            drive("ENABLE"),
            volts("BRITE_OUT"),
        ]

        @plan.measures(row, needs=[*needs, volts(pin)], method=method)
        def threshold(board: G) -> Reading:
            return Reading(_changes_brite_out(board, pin, start, end, what), pin)

    add(f"{clock_rows}_high_threshold", board.clock_pin, 0.0, 3.2, "dimming turns conventional")
    add(f"{clock_rows}_low_threshold", board.clock_pin, 3.2, 0.0, "dimming turns reverse")
    add(low_row, "DIM_MODE", None, 0.0, "dimming turns digital")
    add(high_row, "DIM_MODE", None, 3.2, "dimming turns digital")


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
