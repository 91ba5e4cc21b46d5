"""The cycles of an oscillator that sweeps in steps, as it does during a strike."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@lru_cache(maxsize=8)  # not kept on each Sawtooth, since an instrument's history holds thousands of those
def _staircase(
    bottom: float, top: float, steps: int, cycles_per_step: int, step_error: float, dead_time: float
) -> tuple[Array, Array]:
    """Return each cycle's period, and when it starts."""
    heights = 1 + step_error * np.random.default_rng(steps).uniform(-1, 1, steps - 1)
    climbed = np.concatenate(([0.0], np.cumsum(heights) / heights.sum()))
    dead_time = min(dead_time, 0.5 / max(bottom, top))
    slowest, fastest = 1 / (1 / bottom - dead_time), 1 / (1 / top - dead_time)
    periods = np.repeat(dead_time + 1 / (slowest + (fastest - slowest) * climbed), cycles_per_step)
    return periods, np.concatenate(([0.0], np.cumsum(periods)))


@dataclass(frozen=True)
class Sawtooth:
    """Sweeps from `bottom` to `top` in steps of its timing current, again and again from `origin`."""

    bottom: float
    top: float
    steps: int
    cycles_per_step: int
    origin: float
    step_error: float = 0.0  # the most that a step's height is off by, as a share of it
    dead_time: float = 0.0  # seconds of each cycle that the current does not shorten

    @property
    def _sweep(self) -> tuple[Array, Array]:
        return _staircase(
            self.bottom, self.top, self.steps, self.cycles_per_step, self.step_error, self.dead_time
        )

    @property
    def _periods(self) -> Array:
        return self._sweep[0]

    @property
    def _offsets(self) -> Array:
        return self._sweep[1]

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
