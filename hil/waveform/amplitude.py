"""Base, top, RMS and noise."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hil.waveform.record import Floats, Indices, NotFound, Sampled, Volts, chunks

_BINS = 1 << 14
_BLOCKS, _BLOCK_LENGTH, _LAGS = 24, 384, 32  # the stretches in which noise is estimated


@dataclass(frozen=True)
class Levels:
    """The two levels of a record.

    Attributes:
        low: Its base, in volts.
        high: Its top, in volts.
        noise: In volts RMS, with quantization.
    """

    low: float
    high: float
    noise: float


def levels(wave: Sampled) -> Levels:
    """Return base and top of `wave`: the plateaus of pulses, the peaks of other shapes, the mean of a flat one."""
    return Distribution(wave.volts).levels


def is_flat(wave: Sampled) -> bool:
    """Tell whether `wave` is only noise and quantization. A swing under 8 × noise counts as noise."""
    return Distribution(wave.volts).is_flat


def rms(wave: Sampled) -> float:
    """Return the RMS volts of all samples of `wave`, with their DC part and noise."""
    if not len(wave.volts):
        raise NotFound("the record has no samples")
    total = sum(float(np.square(chunk, dtype=np.float64).sum()) for _, chunk in chunks(wave.volts))
    return math.sqrt(total / len(wave.volts))


class Distribution:
    """One pass over a record, and all that follows from it."""

    def __init__(self, volts: Volts) -> None:
        if len(volts) < 2:
            raise NotFound("the record has fewer than two samples")
        self._volts = volts
        lowest, highest = float(volts.min()), float(volts.max())
        self._span = highest - lowest
        if not math.isfinite(self._span):
            raise NotFound("the record holds samples that are not finite numbers")
        per_volt = _BINS / self._span if self._span > 1e-30 else 0.0
        counts = np.zeros(_BINS + 1, np.intp)
        for _, chunk in chunks(volts):
            counts += np.bincount(((chunk - lowest) * per_volt + 0.5).astype(np.intp), minlength=_BINS + 1)
        occupied = np.flatnonzero(counts)
        self._values = lowest + occupied * (self._span / _BINS)
        self._counts = counts[occupied]
        self._code = float(np.diff(self._values).min()) if len(occupied) > 1 else 0.0

    def quantile(self, share: float) -> float:
        return _quantile(self._values, self._counts, share)

    def median_near(self, level: float, reach: float) -> float:
        near = np.abs(self._values - level) <= reach
        return _quantile(self._values[near], self._counts[near], 0.5) if near.any() else level

    @cached_property
    def is_flat(self) -> bool:
        if not self._code:
            return True
        if self._span < 4.5 * self._code:
            return self._flickers()
        # Pulses sampled too slowly to repeat look like noise, except that few samples lie near their mean.
        near_mean = np.abs(self._values - self._mean) <= max(0.35 * self._deviation, self._code)
        if self._counts[near_mean].sum() < 0.1 * len(self._volts):
            return False
        spread = max((self.quantile(0.84) - self.quantile(0.16)) / 2, self._code / 2)
        widest_noise = (2 * math.sqrt(2 * math.log(len(self._volts))) + 5) * spread + 2 * self._code
        if self._span > widest_noise:
            return False
        # Noise behind a bandwidth limit changes slowly, like a signal, but keeps to a bell a few codes wide.
        thin_tails = max(self._counts[0], self._counts[-1]) < self._counts.max() / 4
        small_bell = thin_tails and self._deviation < 2 * self._code and len(self._values) >= 5
        noise = self._noise if self._deviation > 8 * self._code else self._unrepeated_noise
        return bool(small_bell) or noise >= self._deviation / 4

    @cached_property
    def levels(self) -> Levels:
        if self.is_flat:
            return Levels(self._mean, self._mean, self._deviation)
        code = min(self._code, self._span / 32)  # a noise-free square shows no code size
        noise = self._noise
        if self._span >= 4.5 * self._code:
            noise = max(noise, code / math.sqrt(12))
        bottom, top = self.quantile(0.0004), self.quantile(0.9996)  # without stray spikes
        if top - bottom <= 16 * max(noise, code):  # the spikes are the signal
            bottom, top = self.quantile(0), self.quantile(1)
        blur = max(3 * noise, 1.5 * code)
        low = -_top(-self._values[::-1], self._counts[::-1], -top, -bottom, blur)
        return Levels(low, _top(self._values, self._counts, bottom, top, blur), noise)

    @cached_property
    def _mean(self) -> float:
        return float(np.average(self._values, weights=self._counts))

    @cached_property
    def _deviation(self) -> float:
        return math.sqrt(np.average((self._values - self._mean) ** 2, weights=self._counts))

    @cached_property
    def _blocks(self) -> Floats:
        length = min(_BLOCK_LENGTH, len(self._volts))
        firsts = np.unique(np.linspace(0, len(self._volts) - length, _BLOCKS).astype(np.intp))
        return np.asarray(self._volts[firsts[:, None] + np.arange(length)], np.float64)

    @cached_property
    def _noise(self) -> float:
        """A quick sine repeats poorly from cycle to cycle, but is smooth, which its fourth difference shows."""
        if self._blocks.shape[1] <= 16:
            return self._unrepeated_noise
        roughness = float(np.median(_robust_rms(np.diff(self._blocks, 4)))) / math.sqrt(70)
        return min(self._unrepeated_noise, roughness)

    @cached_property
    def _unrepeated_noise(self) -> float:
        """Compare samples a lag apart, at the lag where the signal best repeats itself."""
        blocks = self._blocks
        lags = range(1, max(1, min(_LAGS, blocks.shape[1] // 8)) + 1)
        by_lag = np.array([_robust_rms(blocks[:, lag:] - blocks[:, :-lag]) for lag in lags])
        # The least of many estimates reads about a tenth low.
        return 1.1 * float(np.median(by_lag.min(axis=0))) / math.sqrt(2)

    def _flickers(self) -> bool:
        """Tell a level that flickers between a few codes from noise-free pulses, which have as few values."""
        middle = self._values[0] + 0.45 * self._span
        changes = np.flatnonzero(np.diff(self._volts > middle))[:100_000]
        runs = np.diff(changes)
        if not len(runs) or np.mean(runs == 1) < 0.1:
            return False
        periods = np.diff(changes[::2])
        return len(periods) < 2 or bool(np.mean(np.abs(np.diff(periods)) > 1) > 0.25)


def _robust_rms(rows: Floats) -> Floats:
    """Estimate each row's RMS from its smaller three quarters, which leaves out edges."""
    kept = max(1, rows.shape[1] * 3 // 4)
    squares = np.partition(rows**2, kept - 1, axis=1)[:, :kept]
    result: Floats = np.sqrt(squares.mean(axis=1) / 0.3685)  # what Gaussian noise keeps of its power
    return result


def _quantile(values: Floats, counts: Indices, share: float) -> float:
    running = np.cumsum(counts)
    return float(values[np.searchsorted(running, share * running[-1])])


def _top(values: Floats, counts: Indices, bottom: float, top: float, blur: float) -> float:
    """Return the plateau in the upper part of the swing or, where there is none, the peak."""
    swing = top - bottom
    upper = values >= top - 0.4 * swing
    values, counts = values[upper], counts[upper]
    running = np.concatenate([[0], np.cumsum(counts)])
    ends = np.searchsorted(values, values + max(0.1 * swing, 1.5 * blur), side="right")
    held = running[ends] - running[:-1]
    first = int(held.argmax())
    if held[first] < 0.55 * running[-1]:  # a sine has 47 % of these samples in a tenth of its swing
        return _quantile(values, counts, 0.985)
    centre = _quantile(values[first : ends[first]], counts[first : ends[first]], 0.5)
    near = np.abs(values - centre) <= max(blur, 0.01 * swing)
    return float(np.average(values[near], weights=counts[near]))
