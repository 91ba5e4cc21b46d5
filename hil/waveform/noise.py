"""How much of a record is noise."""

import math
from functools import cached_property

import numpy as np

from hil.waveform.record import Floats, Volts

_BLOCKS, _BLOCK_LENGTH, _LAGS = 24, 384, 32  # the stretches in which noise is estimated


class Noise:
    """Two estimates in volts RMS, from short stretches all along a record. Edges and spikes do not count."""

    def __init__(self, volts: Volts) -> None:
        length = min(_BLOCK_LENGTH, len(volts))
        count = min(_BLOCKS, math.ceil(len(volts) / length))
        firsts = np.linspace(0, len(volts) - length, count).astype(np.intp)
        self._blocks = np.asarray(volts[firsts[:, None] + np.arange(length)], np.float64)

    @cached_property
    def least(self) -> float:
        """A quick sine repeats poorly from cycle to cycle, but is smooth, which its fourth difference shows."""
        if self._blocks.shape[1] <= 16:
            return self.unrepeated
        roughness = float(np.median(_robust_rms(np.diff(self._blocks, 4)))) / math.sqrt(70)
        return min(self.unrepeated, roughness)

    @cached_property
    def unrepeated(self) -> float:
        """Compare samples a lag apart, at the lag where the signal best repeats itself."""
        blocks = self._blocks
        lags = range(1, max(1, min(_LAGS, blocks.shape[1] // 8)) + 1)
        by_lag = np.array([_robust_rms(blocks[:, lag:] - blocks[:, :-lag]) for lag in lags])
        # The least of many estimates reads about a tenth low.
        return 1.1 * float(np.median(by_lag.min(axis=0))) / math.sqrt(2)


def _robust_rms(rows: Floats) -> Floats:
    """Estimate each row's RMS from its smaller three quarters, which leaves out edges."""
    kept = max(1, rows.shape[1] * 3 // 4)
    squares = np.partition(rows**2, kept - 1, axis=1)[:, :kept]
    result: Floats = np.sqrt(squares.mean(axis=1) / 0.3685)  # what Gaussian noise keeps of its power
    return result
