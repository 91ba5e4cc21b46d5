"""The waveform on RAMP_C."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil.emulator import Signal, Timing

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Ramp(Signal):
    """The triangle of a push-pull oscillator: each cycle of the outputs holds two, and begins at a peak."""

    timing: Timing
    low: float
    high: float

    @property
    def span(self) -> tuple[float, float]:
        return self.low, self.high

    def knots(self, start: float, end: float, resolution: float) -> tuple[Array, Array]:
        starts, periods = self.timing.cycles(start, end)
        times = np.append(starts[:, None] + periods[:, None] * np.arange(4) / 4, starts[-1] + periods[-1])
        return times, np.where(np.arange(len(times)) % 2, self.low, self.high)
