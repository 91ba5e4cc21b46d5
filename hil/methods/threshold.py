"""Finds the level at which a part changes state, by steps: a ramp would read high by its slope times any delay."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from hil.basics.errors import PartFailure
from hil.basics.uncertain import Uncertain, within
from hil.bench.board import Board
from hil.bench.dc import USUAL_INPUT_AMPS
from hil.methods.plots import sweep_plot

_log = logging.getLogger(__name__)

_SMALL_STEP = 4.01  # resolutions; 5 % of it, a supply's overshoot, is a fifth of one
_APPROACH = 0.1  # of the way from the start: twice what a supply's overshoot covers
_GROWTH = 2  # from one step to the next, where the first answer was wrong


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


class _Searcher:
    def __init__(self, search: Search, label: str, settable: Callable[[float], float] | None) -> None:
        self.trials: list[tuple[float, bool]] = []  # each level, and whether it flipped the part
        self._search = search
        self._label = label
        self._settable = settable
        self._start, self._end = self._nearest(search.start), self._nearest(search.end)
        self._onward = math.copysign(1.0, self._end - self._start)

    def find(self) -> tuple[float, float]:
        stays, flips = self._narrow(self._start, self._end, gently=False)
        if not self._was_flipped_gently(flips):
            stays, flips = self._narrow(*self._confirm(stays, flips), gently=True)
        return stays, flips

    def _nearest(self, level: float) -> float:
        return self._settable(level) if self._settable else level

    def _try(self, level: float) -> bool:
        if not self.trials or self.trials[-1][1]:
            self._search.rearm()
        has_flipped = self._search.flips(level)
        _log.debug("%s at %.6g V on %s: %s", self._search.what, level, self._label, has_flipped)
        self.trials.append((level, has_flipped))
        return has_flipped

    def _narrow(self, stays: float, flips: float, gently: bool) -> tuple[float, float]:
        while abs(flips - stays) > self._search.resolution * 1.001:
            middle = self._nearest((stays + flips) / 2)
            if middle in (stays, flips):  # the source has no finer step
                break
            if gently:
                self._approach(stays)
            stays, flips = (stays, middle) if self._try(middle) else (middle, flips)
        return stays, flips

    def _was_flipped_gently(self, flips: float) -> bool:
        """Tell whether the part flipped at this level after a small step from one that it had stayed at."""
        small = _SMALL_STEP * self._search.resolution
        return any(
            trial == (flips, True) and not before[1] and abs(before[0] - flips) <= small
            for before, trial in pairwise(self.trials)
        )

    def _approach(self, level: float) -> bool:
        """Bring a part that has flipped back to a level, by a last step that is small. Returns whether it flips."""
        if self.trials and self.trials[-1] == (level, False):
            return False
        short = max(_APPROACH * abs(level - self._start), self._search.resolution)
        waypoint = self._back_from(level, short)
        return (waypoint != level and self._try(waypoint)) or self._try(level)

    def _confirm(self, stays: float, flips: float) -> tuple[float, float]:
        """Return a level that leaves the part as it is, and one that flips it after a step from there."""
        step = self._search.resolution
        while self._approach(stays):
            if stays == self._start:
                raise PartFailure(f"{self._search.what} even at {stays:.4g} V on {self._label}")
            stays, flips = self._back_from(stays, step), stays
            step *= _GROWTH
        while not self._try(flips):
            if flips == self._end:
                raise PartFailure(
                    f"no level from {self._start:.4g} to {flips:.4g} V on {self._label} "
                    f"at which {self._search.what}"
                )
            step = min(step * _GROWTH, abs(self._end - flips))
            stays, flips = (
                flips,
                self._end if step == abs(self._end - flips) else self._nearest(flips + self._onward * step),
            )
        return stays, flips

    def _back_from(self, level: float, distance: float) -> float:
        if distance >= abs(level - self._start):
            return self._start
        return self._nearest(level - self._onward * distance)


def bisect(
    board: Board, search: Search, label: str, settable: Callable[[float], float] | None = None
) -> tuple[float, float]:
    """Return the last level that leaves the part as it is, and the first that flips it. Raises PartFailure.

    A large step can flip the part by itself, through a supply's overshoot or a generator's dip. So an answer counts
    only once a small step has flipped the part. If that does not, the search goes on in small steps.

    Args:
        board: It gets a plot of the trials.
        search: What to search for. The level can be any voltage, such as a wave's amplitude.
        label: What the level is on, for messages and the plot.
        settable: Rounds a level to the nearest that the source can give.
    """
    searcher = _Searcher(search, label, settable)
    try:
        return searcher.find()
    finally:
        points: dict[str, list[tuple[float, float]]] = {search.what: [], "no change": []}
        for number, (level, has_flipped) in enumerate(searcher.trials, 1):
            points[search.what if has_flipped else "no change"].append((number, level))
        board.plots.append(sweep_plot(f"Search on {label}", ("trial", ""), (label, "V"), points))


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
