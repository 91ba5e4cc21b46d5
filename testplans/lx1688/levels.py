"""The levels of a switching pin, far better than a scope's few percent."""

from collections.abc import Callable

from hil import Board, Uncertain, waveform, within
from hil.methods import edges_of


def logic_levels(
    board: Board, pin: str, near: float, start: Callable[[], object]
) -> tuple[Uncertain, Uncertain]:
    """Return the low and high level of a clock that `start` sets going, on a board that is still unpowered.

    The meter calibrates the scope's channel at two points: the pin at rest, and the clock's average.
    """
    duration, interval = 40 / near, 1 / near / 250
    rest = board.volts(pin)
    rest_shown = float(board.capture(pin, duration, interval).volts.mean())
    start()
    average = board.volts(pin)  # the meter stays on the pin, so both see the same edges
    record = board.capture(pin, duration, interval)
    rising = edges_of(record).rising
    average_shown = float(record.between(rising[0], rising[-1]).volts.mean())
    found = waveform.levels(record)
    # What is left is the converter's nonlinearity, taken as half a code at each level.
    zero, middle, low, high = (
        within(each, record.resolution / 2) for each in (rest_shown, average_shown, found.low, found.high)
    )
    gain = (average - rest) / (middle - zero)
    return rest + (low - zero) * gain, rest + (high - zero) * gain
