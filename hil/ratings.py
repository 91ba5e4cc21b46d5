"""Absolute maximum ratings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

# Takes the lowest voltage that each pin can be at just now; 0 for one that nothing drives.
Ceiling = Callable[[Mapping[str, float]], float]


@dataclass(frozen=True)
class Rating:
    low: float
    high: float | Ceiling

    def ceiling(self, levels: Mapping[str, float]) -> float:
        return self.high(levels) if callable(self.high) else self.high


def above(pin: str, volts: float) -> Ceiling:
    """A ceiling that moves with another pin, such as the supply + 0.5 V."""
    return lambda levels: max(0.0, levels[pin]) + volts
