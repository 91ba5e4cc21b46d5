"""When an oscillator's cycles begin, and which of them a dimming burst lets through."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Timing(Protocol):
    """When an oscillator's cycles begin. `Steady` is one; write your own, as a frozen dataclass, for a sweep."""

    def cycles(self, start: float, end: float) -> tuple[Array, Array]:
        """Return the beginning and length of each cycle from `start` to `end`, and of the one before, in seconds."""

    def frequency_at(self, time: float) -> float:
        """Return the frequency in hertz at a `time` in seconds."""


@dataclass(frozen=True)
class Steady:
    """The cycles of an oscillator at a fixed `frequency` in hertz. One begins at the time `origin`, in seconds."""

    frequency: float
    origin: float = 0.0

    def cycles(self, start: float, end: float) -> tuple[Array, Array]:
        first, last = (math.floor((time - self.origin) * self.frequency) for time in (start, end))
        numbers = np.arange(first - 1, last + 1)
        return self.origin + numbers / self.frequency, np.full(len(numbers), 1 / self.frequency)

    def frequency_at(self, time: float) -> float:
        return self.frequency


@dataclass(frozen=True)
class Gate:
    """Lets pulses through in bursts.

    Attributes:
        frequency: Of the bursts, in hertz.
        duty: The share of each period for which it is open, from 0 to 1.
        origin: A time at which it opens, in seconds.
    """

    frequency: float
    duty: float
    origin: float = 0.0

    def passes(self, times: Array) -> NDArray[np.bool_]:
        return ((times - self.origin) * self.frequency) % 1.0 < self.duty
