"""Finds the level at which a part changes state, by steps: a ramp would read high by its slope times any delay."""

from collections.abc import Callable
from dataclasses import dataclass

from hil.board import Board
from hil.errors import PartFailure
from hil.methods.evidence import sweep_plot
from hil.readings import Uncertain, within


@dataclass(frozen=True)
class Search:
    """`flips(level)` applies a level and tells whether the part has left the state that `rearm()` puts it in.

    It is rearmed after every flip, because of hysteresis and latches. `start` must leave it as it is.
    """

    what: str  # for messages, as in "AOUT starts switching"
    start: float
    end: float
    resolution: float
    flips: Callable[[float], bool]
    rearm: Callable[[], object]


def bisect(
    board: Board, search: Search, label: str, settable: Callable[[float], float] = float
) -> tuple[float, float]:
    """Return the last level that leaves the part as it is, and the first that flips it."""
    trials: list[tuple[float, bool]] = []

    def attempt(level: float) -> bool:
        if not trials or trials[-1][1]:
            search.rearm()
        trials.append((level, search.flips(level)))
        return trials[-1][1]

    stays, flips = settable(search.start), settable(search.end)
    try:
        while abs(flips - stays) > search.resolution * 1.001:
            middle = settable((stays + flips) / 2)
            if middle in (stays, flips):  # the source has no finer step
                break
            stays, flips = (stays, middle) if attempt(middle) else (middle, flips)
        # The ends were only assumed. One that the search never left has to be shown.
        if all(flipped for _, flipped in trials) and attempt(stays):
            raise PartFailure(f"{search.what} even at {stays:.4g} V on {label}")
        if not any(flipped for _, flipped in trials) and not attempt(flips):
            raise PartFailure(
                f"no level from {search.start:.4g} to {flips:.4g} V on {label} at which {search.what}"
            )
    finally:
        numbered = [(float(number), level, flipped) for number, (level, flipped) in enumerate(trials, 1)]
        groups = {search.what: True, "no change": False}
        points = {
            name: [(n, level) for n, level, flipped in numbered if flipped == state]
            for name, state in groups.items()
        }
        board.plots.append(sweep_plot(f"Search on {label}", ("trial", ""), (label, "V"), points))
    return stays, flips


def dc_threshold(board: Board, pin: str, search: Search, *, draws: float = 100e-6) -> Uncertain:
    """Search a pin's DC level. `draws` is the most current that it takes there.

    The source's error is read off at the level where the search ended, by the best instrument on the pin.
    """
    stays, flips = bisect(board, search, pin, lambda level: board.settable(pin, level).value)
    board.set(pin, stays)
    return (
        board.volts(pin, draws=draws) - board.setting(pin) + within((stays + flips) / 2, (flips - stays) / 2)
    )
