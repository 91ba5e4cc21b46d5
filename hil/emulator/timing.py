"""When an oscillator's cycles begin, and which of them a dimming burst lets through."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from hil.emulator import noise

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
class Jittered:
    """An oscillator each of whose periods is off by a share `jitter`, RMS. The errors add up from cycle to cycle."""

    ideal: Timing
    jitter: float

    def cycles(self, start: float, end: float) -> tuple[Array, Array]:
        # One more cycle at the end, since its beginning can move into the window.
        starts, periods = self.ideal.cycles(start, end + 1 / self.ideal.frequency_at(end))
        bounds = np.append(starts, starts[-1] + periods[-1])
        bounds += self.jitter * np.sqrt(np.append(periods, periods[-1])) * noise.random_walk(bounds)
        return bounds[:-1], np.diff(bounds)

    def frequency_at(self, time: float) -> float:
        return self.ideal.frequency_at(time)


@dataclass(frozen=True)
class Gate:
    """Lets pulses through in bursts.

    Attributes:
        frequency: Of the bursts, in hertz.
        duty: The share of each period for which it is open, from 0 to 1.
        origin: A time at which it opens, in seconds.
        jitter: The RMS change of its period, as a share of it. `Pin.switch` fills in the lab's.
        chatter: The RMS noise at the comparator that closes it, as a share of its period.
    """

    frequency: float
    duty: float
    origin: float = 0.0
    jitter: float = 0.0
    chatter: float = 0.0

    def phase(self, times: Array) -> Array:
        """Return the share of its period, from 0 to 1, that has passed at each of `times`, in seconds."""
        periods = (times - self.origin) * self.frequency
        if self.jitter:
            periods += self.jitter / math.sqrt(2) * noise.white(periods + round(self.origin * 1e3))
        return periods % 1.0

    def passes(self, times: Array) -> NDArray[np.bool_]:
        phase = self.phase(times)
        if self.chatter:
            phase += self.chatter * noise.white(np.rint(times * 1e6))
        return phase < self.duty
