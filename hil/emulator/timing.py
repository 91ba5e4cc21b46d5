"""When an oscillator's cycles begin, and which of them a dimming burst lets through."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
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


@lru_cache(maxsize=8)  # not kept on each Sawtooth, since an instrument's history holds thousands of those
def _staircase(bottom: float, top: float, steps: int, cycles_per_step: int) -> tuple[Array, Array]:
    """Return each cycle's period, and when it starts."""
    periods = np.repeat(1 / np.linspace(bottom, top, steps), cycles_per_step)
    return periods, np.concatenate(([0.0], np.cumsum(periods)))


@dataclass(frozen=True)
class Sawtooth:
    """Sweeps from `bottom` to `top` in equal steps of frequency, again and again from `origin`."""

    bottom: float
    top: float
    steps: int
    cycles_per_step: int
    origin: float

    @property
    def _periods(self) -> Array:
        return _staircase(self.bottom, self.top, self.steps, self.cycles_per_step)[0]

    @property
    def _offsets(self) -> Array:
        return _staircase(self.bottom, self.top, self.steps, self.cycles_per_step)[1]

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


@dataclass(frozen=True)
class Gate:
    """Open for the first `duty` of each period from `origin`."""

    frequency: float
    duty: float
    origin: float = 0.0

    def passes(self, times: Array) -> NDArray[np.bool_]:
        return ((times - self.origin) * self.frequency) % 1.0 < self.duty
