"""Finds the level at which a part changes state, by steps: a ramp would read high by its slope times any delay."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

from hil.basics.errors import PartFailure
from hil.basics.uncertain import Uncertain, within
from hil.bench.board import Board
from hil.bench.dc import USUAL_INPUT_AMPS
from hil.methods.plots import sweep_plot

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Search:
    """What to search for. The part is rearmed after every flip, because of hysteresis and latches.

    Attributes:
        what: The change, for messages, as in "OUT starts switching".
        start: A level that leaves the part as it is, in volts.
        end: A level that flips it, in volts. It may be below `start`.
        resolution: The search ends when it has the threshold within so many volts.
        flips: Applies a level, and returns whether the part has left the state that `rearm` puts it in.
        rearm: Puts the part back into its first state.
    """

    what: str
    start: float
    end: float
    resolution: float
    flips: Callable[[float], bool]
    rearm: Callable[[], object]


def bisect(
    board: Board, search: Search, label: str, settable: Callable[[float], float] | None = None
) -> tuple[float, float]:
    """Return the last level that leaves the part as it is, and the first that flips it. Raises PartFailure.

    Args:
        board: It gets a plot of the trials.
        search: What to search for. The level can be any voltage, such as a wave's amplitude.
        label: What the level is on, for messages and the plot.
        settable: Rounds a level to the nearest that the source can give.
    """
    trials: list[tuple[float, bool]] = []

    def nearest(level: float) -> float:
        return settable(level) if settable else level

    def attempt(level: float) -> bool:
        if not trials or trials[-1][1]:
            search.rearm()
        trials.append((level, search.flips(level)))
        _log.debug("%s at %.6g V on %s: %s", search.what, level, label, trials[-1][1])
        return trials[-1][1]

    stays, flips = nearest(search.start), nearest(search.end)
    try:
        while abs(flips - stays) > search.resolution * 1.001:
            middle = nearest((stays + flips) / 2)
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


def dc_threshold(board: Board, pin: str, search: Search, *, draws: float = USUAL_INPUT_AMPS) -> Uncertain:
    """Return the DC volts on a pin at which the part changes state. Raises PartFailure if there are none.

    The source's error is read off at the level where the search ended, by the best instrument on the pin.

    Args:
        board: The part, powered.
        pin: The pin that `search` sets. It can be the supply pin.
        search: What to search for.
        draws: The most current that the pin takes there, in amps.
    """
    stays, flips = bisect(board, search, pin, lambda level: board.settable(pin, level).value)
    board.set(pin, stays)
    return (
        board.volts(pin, draws=draws) - board.setting(pin) + within((stays + flips) / 2, (flips - stays) / 2)
    )
