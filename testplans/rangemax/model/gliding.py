"""The cycles of an oscillator whose frequency follows a moving voltage."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hil.emulator import Timing

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Gliding:
    """Its frequency runs in straight lines between points in time, and stays level beyond them."""

    times: tuple[float, ...]
    frequencies: tuple[float, ...]
    phase: float = 0.0  # in cycles, at the first point

    @cached_property
    def _segments(self) -> tuple[Array, Array, Array, Array]:
        """The time, frequency and phase at the start of each, and its hertz per second."""
        times = np.array([self.times[0] - 1.0, *self.times])
        hertz = np.array([self.frequencies[0], *self.frequencies])
        turns = np.cumsum(np.append(0.0, (hertz[1:] + hertz[:-1]) / 2 * np.diff(times)))
        return times, hertz, turns - turns[1] + self.phase, np.append(np.diff(hertz) / np.diff(times), 0.0)

    def _phase_at(self, time: float) -> float:
        times, hertz, phases, rates = self._segments
        index = max(0, int(np.searchsorted(times, time, side="right")) - 1)
        since = time - times[index]
        return float(phases[index] + since * (hertz[index] + rates[index] * since / 2))

    def cycles(self, start: float, end: float) -> tuple[Array, Array]:
        times, hertz, phases, rates = self._segments
        numbers = np.arange(math.floor(self._phase_at(start)) - 1, math.floor(self._phase_at(end)) + 2)
        index = np.maximum(0, np.searchsorted(phases, numbers, side="right") - 1)
        turns = numbers - phases[index]
        reached = np.sqrt(hertz[index] ** 2 + 2 * rates[index] * turns)
        starts = times[index] + 2 * turns / (hertz[index] + reached)
        return starts[:-1], np.diff(starts)

    def frequency_at(self, time: float) -> float:
        return float(np.interp(time, self.times, self.frequencies))


def phase_of(timing: Timing, time: float) -> float:
    """Return the share of its present cycle that an oscillator has run through."""
    starts, periods = timing.cycles(time, time)
    return float((time - starts[-1]) / periods[-1])
