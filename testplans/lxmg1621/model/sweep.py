"""The output of a module that sweeps its frequency towards resonance until its lamp strikes."""

import math
from dataclasses import dataclass

import numpy as np

from hil.emulator import Signal, Steady
from testplans.common.model.inverter import Transformer
from testplans.common.model.lamp import Array

_RATE = 9.0  # sweeps a second, much as the LX1686 and LX1688 make
_HEIGHT = 0.5  # of the run frequency
_RESONANCE = 1.72  # times the run frequency
_DRIVE = 0.37  # of the start voltage, far below resonance. The limit then acts for a quarter of each sweep.


@dataclass(frozen=True)
class SweptVoltage(Signal):
    run: Steady
    start_volts: float  # RMS, at which the voltage loop holds it

    @property
    def span(self) -> tuple[float, float]:
        peak = math.sqrt(2) * self.start_volts
        return -peak, peak

    def at(self, times: Array) -> Array:
        since = times - self.run.origin
        turn = 2 * np.pi * _RATE
        ratio = 1 + _HEIGHT * (1 - np.cos(turn * since)) / 2
        cycles = self.run.frequency * (since + _HEIGHT * (since - np.sin(turn * since) / turn) / 2)
        share = np.minimum(1.0, _DRIVE * Transformer(_RESONANCE).gain(ratio))
        return np.asarray(self.span[1] * share * np.sin(2 * np.pi * (cycles % 1.0)))

    def knots(self, start: float, end: float, resolution: float) -> tuple[Array, Array]:
        times = np.linspace(start, end, 2 + int((end - start) * self.run.frequency * 24))
        return times, self.at(times)
