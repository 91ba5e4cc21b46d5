"""Finds the level at which a part changes state, by steps: a ramp would read high by its slope times any delay."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from hil.basics.errors import BenchError, PartFailure
from hil.basics.uncertain import Uncertain, within
from hil.bench.board import Board
from hil.bench.dc import USUAL_INPUT_AMPS
from hil.methods.plots import sweep_plot

_log = logging.getLogger(__name__)

_SMALL_STEP = 4.01  # resolutions; 5 % of it, a supply's overshoot, is a fifth of one
_MOST_ROUNDS = 10  # of checking an answer; noise at the threshold can spoil one round in two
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
        self._routes: dict[float, list[float]] = {}  # by a level that it stayed at: the levels that led there
        self._route: list[float] = []  # those since it was last rearmed

    def find(self) -> tuple[float, float]:
        stays, flips = self._narrow(self._start, self._end, is_gentle=False)
        for _ in range(_MOST_ROUNDS):
            if self._was_flipped_gently(stays, flips):
                return stays, flips
            stays, flips = self._narrow(*self._walk_on(stays, flips), is_gentle=True)
        raise BenchError(f"the level on {self._label} at which {self._search.what} does not repeat")

    def _nearest(self, level: float) -> float:
        return self._settable(level) if self._settable else level

    def _try(self, level: float) -> bool:
        if not self._route:
            self._search.rearm()
        has_flipped = self._search.flips(level)
        _log.debug("%s at %.6g V on %s: %s", self._search.what, level, self._label, has_flipped)
        self.trials.append((level, has_flipped))
        self._route = [] if has_flipped else [*self._route, level]
        if not has_flipped:
            self._routes[level] = self._route
        return has_flipped

    def _narrow(self, stays: float, flips: float, is_gentle: bool) -> tuple[float, float]:
        while abs(flips - stays) > self._search.resolution * 1.001:
            middle = self._nearest((stays + flips) / 2)
            if middle in (stays, flips):  # the source has no finer step
                break
            if is_gentle and (earlier := self._return_to(stays)):
                stays, flips = earlier
            elif self._try(middle):
                flips = middle
            else:
                stays = middle
        return stays, flips

    def _was_flipped_gently(self, stays: float, flips: float) -> bool:
        """Tell whether the part flipped at `flips` after a small step from a level that it had stayed at."""
        small = max(_SMALL_STEP * self._search.resolution, 1.001 * abs(flips - stays))
        return stays in self._routes and any(
            trial == (flips, True) and not had_flipped and abs(flips - before) <= small
            for (before, had_flipped), trial in pairwise(self.trials)
        )

    def _return_to(self, stays: float) -> tuple[float, float] | None:
        """Take the part to a level by the steps that it bore before. If one flips it now, return that step."""
        if self._route[-1:] == [stays]:
            return None
        self._route = []
        before = self._start
        for level in self._routes.get(stays, [stays]):
            if not self._try(level):
                before = level
            elif level == self._start:
                raise PartFailure(f"{self._search.what} even at {level:.4g} V on {self._label}")
            else:
                return before, level
        return None

    def _walk_on(self, stays: float, flips: float) -> tuple[float, float]:
        """Step from `stays` to `flips` and beyond, in growing steps. Return the step that flips the part."""
        if earlier := self._return_to(stays):
            return earlier
        while not self._try(flips):
            if flips == self._end:
                raise PartFailure(
                    f"no level from {self._start:.4g} to {flips:.4g} V on {self._label} "
                    f"at which {self._search.what}"
                )
            step = _GROWTH * (flips - stays)
            stays = flips
            flips = self._end if abs(step) >= abs(self._end - stays) else self._nearest(stays + step)
        return stays, flips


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
    if abs(search.start) > abs(search.end):  # a dip to 0 V lies beyond the threshold
        board.hold_range(pin, search.start)
    stays, flips = bisect(board, search, pin, lambda level: board.settable(pin, level).value)
    board.set(pin, stays)
    return (
        board.volts(pin, draws=draws) - board.setting(pin) + within((stays + flips) / 2, (flips - stays) / 2)
    )
