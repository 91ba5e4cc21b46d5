"""When an oscillator's cycles begin, and which of them a dimming burst lets through."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Timing(Protocol):
    def cycles(self, start: float, end: float) -> tuple[Array, Array]:
        """Return the start and length of each cycle that touches the window, and of the one before."""

    def frequency_at(self, time: float) -> float: ...


@dataclass(frozen=True)
class Steady:
    frequency: float
    origin: float = 0.0

    def cycles(self, start: float, end: float) -> tuple[Array, Array]:
        first, last = (math.floor((time - self.origin) * self.frequency) for time in (start, end))
        numbers = np.arange(first - 1, last + 1)
        return self.origin + numbers / self.frequency, np.full(len(numbers), 1 / self.frequency)

    def frequency_at(self, time: float) -> float:
        return self.frequency


@dataclass(frozen=True)
class Sawtooth:
    """Sweeps from `bottom` to `top` in equal steps of frequency, again and again from `origin`."""

    bottom: float
    top: float
    steps: int
    cycles_per_step: int
    origin: float

    @cached_property
    def _periods(self) -> Array:
        return np.repeat(1 / np.linspace(self.bottom, self.top, self.steps), self.cycles_per_step)

    @cached_property
    def _offsets(self) -> Array:
        return np.concatenate(([0.0], np.cumsum(self._periods)))

    @property
    def duration(self) -> float:
        """Of one sweep."""
        return float(self._offsets[-1])

    def cycle_at(self, time: float) -> int:
        sweep, within = divmod(time - self.origin, self.duration)
        return int(sweep) * len(self._periods) + int(np.searchsorted(self._offsets, within, side="right")) - 1

    def cycles(self, start: float, end: float) -> tuple[Array, Array]:
        numbers = np.arange(max(0, self.cycle_at(start) - 1), self.cycle_at(end) + 1)
        sweep, index = np.divmod(numbers, len(self._periods))
        return self.origin + sweep * self.duration + self._offsets[index], self._periods[index]

    def frequency_at(self, time: float) -> float:
        return float(1 / self._periods[self.cycle_at(time) % len(self._periods)])


@dataclass(frozen=True)
class Gate:
    """Open for the first `duty` of each period from `origin`."""

    frequency: float
    duty: float
    origin: float = 0.0

    def passes(self, times: Array) -> NDArray[np.bool_]:
        return ((times - self.origin) * self.frequency) % 1.0 < self.duty
