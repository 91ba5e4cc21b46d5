"""What makes a plan quick at a station: rows that share a power-up, and thresholds tried at their limits.

Only a pass is ever taken from here. A row that does not pass is measured again as `hil run` measures it.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any, TypeVar

from hil.basics.errors import Unmeasurable
from hil.basics.uncertain import COVERAGE_FACTOR, Uncertain
from hil.bench.board import Board
from hil.bench.dc import USUAL_INPUT_AMPS
from hil.datasheet.readings import Outcome

B = TypeVar("B", bound=Board)


@dataclass(frozen=True)
class Window:
    """A row's limits and its guard band.

    Attributes:
        low: The lower limit in SI units, or None.
        high: The upper limit in SI units, or None.
    """

    low: float | None
    high: float | None
    multiple: float = 1.0  # of U
    band: float = 0.0

    def guard(self, uncertainty: float) -> float:
        """Return how far inside a limit a value with this expanded uncertainty must lie."""
        return max(self.multiple * uncertainty, self.band)

    def admits(self, value: Uncertain) -> bool:
        guard = self.guard(COVERAGE_FACTOR * value.std_dev)
        is_above_low = self.low is None or value.nominal_value >= self.low + guard
        return bool(is_above_low and (self.high is None or value.nominal_value <= self.high - guard))


def set_inside(
    board: Board, pin: str, window: Window, limit: float, *, draws: float = USUAL_INPUT_AMPS
) -> float:
    """Set a pin just inside one of a window's limits, and return the volts on it.

    It is inside by the guard band, with the source's error as U. It goes there in one step, since a level that was
    too far would have flipped the part.

    Args:
        board: The part.
        pin: A pin with a source.
        window: The row's limits, in volts.
        limit: Its `low` or its `high`.
        draws: The most current that the pin takes, in amps.
    """
    if board.is_on(pin):  # a dip on the way would flip the part too
        board.hold_range(pin)
    inward = 1 if limit == window.low else -1
    bound = board.settable(pin, limit).bound + draws * board.source_ohms(pin)
    guard = window.guard(COVERAGE_FACTOR * bound / math.sqrt(3))
    wanted = limit + inward * guard
    while inward * (board.settable(pin, wanted).value - limit) < guard:  # rounding must not eat into it
        wanted += inward * guard / 16
    board.set(pin, wanted)
    level = board.volts(pin, draws=draws)
    if not window.admits(level):
        raise Unmeasurable(f"{pin} is at {level.nominal_value:.4g} V, which is not inside the guard band")
    return float(level.nominal_value)


Trial = Callable[[Any, Mapping[str, Window]], Outcome]


class QuickChecks:
    """A plan's `flows/quick.py` makes one of these, named `quick`.

    What is registered here may get the part as the last row left it: powered or not, running or stopped, with
    levels on the pins that it drives. It must set each of those, and must see the part in the state that it
    relies on: a part that had stopped already would pass for one that stops.
    """

    def __init__(self, board: type[Board] | None = None) -> None:
        """`board` is a subclass of the plan's board, for them to use. It can spare a running part its start-up."""
        self.board = board
        self.trials: dict[str, Trial] = {}
        self._shared: list[str] = []

    def share_power(self, *patterns: str) -> None:
        """Let the procedures of the rows that `patterns` name start on a part that is powered already."""
        self._shared += patterns

    def checks(
        self, *rows: str
    ) -> Callable[
        [Callable[[B, Mapping[str, Window]], Outcome]], Callable[[B, Mapping[str, Window]], Outcome]
    ]:
        """Return a decorator that registers a quicker way to show that `rows` pass. Its docstring is their method.

        It is called with the board, wired as for the rows' own procedure, and with the `Window` of each of these rows
        that the flow has, by id. The name `contact` stands for the plan's contact check.
        """

        def register(
            trial: Callable[[B, Mapping[str, Window]], Outcome],
        ) -> Callable[[B, Mapping[str, Window]], Outcome]:
            self.trials |= dict.fromkeys(rows, trial)
            return trial

        return register

    def covers(self, row: str) -> bool:
        return row in self.trials or any(fnmatchcase(row, pattern) for pattern in self._shared)
