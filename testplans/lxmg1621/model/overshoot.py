"""The lamp current of a module whose bursts have lost their soft start."""

from dataclasses import dataclass

import numpy as np

from hil.emulator import Gate, Signal
from testplans.common.model.lamp import Array

_FACTOR = 1.4
_SECONDS = 200e-6  # from the start of each burst


@dataclass(frozen=True)
class Overshooting(Signal):
    good: Signal
    gate: Gate

    @property
    def span(self) -> tuple[float, float]:
        low, high = self.good.span
        return _FACTOR * low, _FACTOR * high

    def at(self, times: Array) -> Array:
        is_early = self.gate.phase(times) < _SECONDS * self.gate.frequency
        return np.asarray(self.good.at(times) * np.where(is_early, _FACTOR, 1.0))

    def knots(self, start: float, end: float, resolution: float) -> tuple[Array, Array]:
        times, _ = self.good.knots(start, end, resolution)
        return times, self.at(times)
