"""A scope's input, from the connector to the converter."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from hil.emulator.interference import Interference
from hil.emulator.terminal import Terminal
from hil.emulator.timing import Array

_CHUNK = 1 << 15  # points made at a time, which keeps the work in the processor's cache
_CHUNK_SECONDS = 0.25  # an undersampled signal has far more edges than points
_NOISE_PERIOD = 262_139


@cache
def _noise_table() -> NDArray[np.float32]:
    table = np.random.default_rng(0).standard_normal(_NOISE_PERIOD, dtype=np.float32)
    return np.concatenate((table, table[:_CHUNK]))


@dataclass
class Channel:
    """Its settings, in volts at the connector. The probe's factor only rescales what goes over the wire."""

    on: bool
    probe: float
    scale: float
    centre: float = 0.0
    level: float = 0.0  # of the trigger
    coupling: str = "DC"
    limited: bool = False  # in bandwidth
    fine: bool = False


@dataclass(frozen=True)
class Input:
    """One channel as it was during a record."""

    terminal: Terminal
    channel: Channel
    gain: float
    offset: float
    bandwidth: float
    noise_index: int
    interference: Interference

    def codes(
        self, start: float, interval: float, points: range, step: float, middle: float, ends: tuple[int, int]
    ) -> NDArray[np.int16]:
        """Convert some points of a record. The screen's centre gives the code `middle`."""
        codes = np.empty(len(points), np.int16)
        spacing = interval * points.step
        chunk = max(2, min(_CHUNK, int(_CHUNK_SECONDS / spacing)))
        noise = np.float32(math.hypot(0.025 * self.channel.scale, 150e-6) / step)
        zero = middle + (self.offset - self.gain * (self.channel.centre + self._blocked(start))) / step
        for done in range(0, len(points), chunk):
            count = min(chunk, len(points) - done)
            begin = start + points[done] * interval
            values = self._volts(begin, spacing, count)
            span = begin, begin + count * spacing
            places, strays = self.interference.strays(
                self.noise_index + points[done], count, span, self.terminal.history
            )
            values[places] += strays / self.terminal.attenuation
            values *= self.gain / step
            values += zero
            index = (self.noise_index + points[done]) % _NOISE_PERIOD
            values += _noise_table()[index : index + count] * noise
            codes[done : done + count] = np.rint(values, out=values).clip(*ends, out=values)
        return codes

    def _blocked(self, start: float) -> float:
        return self.terminal.mean(start - 0.03, start) if self.channel.coupling == "AC" else 0.0

    def _volts(self, start: float, interval: float, count: int) -> Array:
        if self.channel.coupling == "GND":
            return np.zeros(count)
        sigma = 0.1325 / self.bandwidth  # of a Gaussian response that is 3 dB down there
        if interval > 3 * sigma:  # its whole rise falls between two points
            return self.terminal.sample(start, interval, count)
        between = math.ceil(interval / sigma)
        fine = interval / between
        reach = math.ceil(3.5 * sigma / fine)
        kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) * fine / sigma) ** 2)
        volts = self.terminal.sample(start - reach * fine, fine, (count - 1) * between + 1 + 2 * reach)
        return np.convolve(volts, kernel / kernel.sum(), "valid")[::between]
