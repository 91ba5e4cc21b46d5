"""The rectifier and comparator that count lamp cycles on I_SNS."""

import math
from dataclasses import dataclass

from hil.emulator import Periodic

_EDGE_TIME = 10e-9  # of a generator's pulse


@dataclass(frozen=True)
class LampSense:
    bandwidth: float  # of the rectifier, which lags as one pole does
    is_positive_only: bool
    counts_both_halves: bool

    def rate(self, wave: Periodic | None, threshold: float) -> float:
        """Return how many lamp cycles are counted in a second."""
        if wave is None:
            return 0.0
        halves = (wave.high,) if self.is_positive_only else (wave.high, -wave.low)
        rises = sum(peak * self._gain(wave) > threshold for peak in halves)
        if not rises or self._valley(wave) >= threshold:
            return 0.0
        return wave.frequency * (rises if self.counts_both_halves else 1)

    def _gain(self, wave: Periodic) -> float:
        return 1.0 if wave.shape == "pulse" else 1 / math.hypot(1.0, wave.frequency / self.bandwidth)

    def _valley(self, wave: Periodic) -> float:
        """Return the least that the rectifier's output falls to."""
        levels = [max(0.0, level) if self.is_positive_only else abs(level) for level in (wave.low, wave.high)]
        least, most = sorted(levels)
        passes_zero = wave.low < 0 < wave.high
        if wave.shape != "pulse":
            lag = math.log(2) * most * wave.frequency / self.bandwidth  # of a V, behind one pole
            return lag + (0.0 if passes_zero else least)
        share_at_least = 1 - wave.duty if levels[0] == least else wave.duty
        settled = least + (most - least) * self._left_after(share_at_least / wave.frequency)
        # A fast edge through zero gives the rectifier about half of its time to fall.
        return settled * self._left_after(_EDGE_TIME / 2) if passes_zero else settled

    def _left_after(self, seconds: float) -> float:
        return math.exp(-2 * math.pi * self.bandwidth * seconds) if seconds > 0 else 1.0
