"""Absolute maximum ratings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

# Takes the lowest voltage that each pin can be at just now; 0 for one that nothing drives.
Ceiling = Callable[[Mapping[str, float]], float]


class _NotedLevels(dict[str, float]):
    """Gives 0 V for every pin, and keeps the names of those that were asked for."""

    def __missing__(self, pin: str) -> float:
        self[pin] = 0.0
        return 0.0


@dataclass(frozen=True)
class Rating:
    """The voltages that a pin survives. No source is ever set outside them.

    Attributes:
        low: The lowest, in volts.
        high: The highest, in volts; or a function of the other pins' volts by name, such as `above` gives.
    """

    low: float
    high: float | Ceiling

    def ceiling(self, levels: Mapping[str, float]) -> float:
        return self.high(levels) if callable(self.high) else self.high

    def depends_on(self) -> set[str]:
        """Return the pins whose voltages move the ceiling. It can be any function, so it is tried."""
        levels = _NotedLevels()
        self.ceiling(levels)
        return set(levels)


def above(pin: str, volts: float) -> Ceiling:
    """Return a ceiling for a `Rating` that is `volts` above another `pin`, such as the supply + 0.5 V."""
    return lambda levels: max(0.0, levels[pin]) + volts
