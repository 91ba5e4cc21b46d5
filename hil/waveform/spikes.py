"""Stray samples and spikes, and how they differ from narrow pulses."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil.waveform.noise import Noise
from hil.waveform.record import Indices, Sampled, Samples, Volts, chunks

ABOVE_NOISE = 6  # times its RMS; one sample of noise in a million stands so far out from both neighbours
_ABRUPT = 1.5  # times the step that leads up to it; the crest of a sine stands out by less than that step
_NEAR_END = 16  # samples, with which an end sample is compared since it has only one neighbour
_LONGEST_SPIKE = 40e-9  # seconds; a probe's ground lead rings above 12 MHz, so its half waves are shorter
_FEWEST_IN_TRAIN = 4  # fewer samples can be alike by chance
_DENSE = 250  # samples apart; strays come about ten times more seldom


@dataclass(frozen=True, eq=False)
class Outliers:
    """The samples that lie above both of their neighbours, or below both."""

    record: Volts
    indices: Indices
    medians: Volts  # of each with its neighbours, which is the nearer neighbour

    @classmethod
    def of(cls, volts: Volts, least: float) -> "Outliers":
        """Find those that stand out by more than `least` volts."""
        indices, medians = [np.empty(0, np.intp)], [volts[:0]]
        for first, chunk in chunks(volts, overlap=2):
            before, here, after = chunk[:-2], chunk[1:-1], chunk[2:]
            median = np.minimum(np.maximum(here, np.minimum(before, after)), np.maximum(before, after))
            found = np.flatnonzero(np.abs(here - median) > least)
            indices.append(first + 1 + found)
            medians.append(median[found])
        return cls(volts, np.concatenate(indices), np.concatenate(medians))

    @property
    def volts(self) -> Volts:
        return self.record[self.indices]

    @property
    def heights(self) -> Volts:
        """How far each lies from the mean of its neighbours."""
        return np.abs(self.volts - (self.record[self.indices - 1] + self.record[self.indices + 1]) / 2)

    @property
    def are_abrupt(self) -> NDArray[np.bool_]:
        """Tell them from the crests of a smooth wave that has few samples to a cycle."""
        record, at = self.record, self.indices
        before = np.abs(record[at - 1] - record.take(at - 2, mode="clip"))
        after = np.abs(record[at + 1] - record.take(at + 2, mode="clip"))
        before[at < 2], after[at >= len(record) - 2] = np.inf, np.inf
        return np.abs(self.volts - self.medians) > _ABRUPT * np.minimum(before, after)

    def removed(self, which: NDArray[np.bool_]) -> Volts:
        """Return the record with the chosen ones replaced by their medians."""
        if not which.any():
            return self.record
        cleaned = self.record.copy()
        cleaned[self.indices[which]] = self.medians[which]
        return cleaned


def despike(wave: Sampled) -> Samples:
    """Return `wave` with each isolated stray sample replaced by the median of it and its two neighbours.

    Edges, noise and the crests of a smooth wave stay as they are. A pulse that is one sample wide is removed too.
    """
    volts = wave.volts
    if len(volts) <= _NEAR_END:
        return Samples(wave.start, wave.interval, volts)
    least = ABOVE_NOISE * Noise(volts).least
    outliers = Outliers.of(volts, least)
    cleaned = outliers.removed(outliers.are_abrupt).copy()
    if _starts_with_stray(volts, least):
        cleaned[:2] = volts[1]
    if _starts_with_stray(volts[::-1], least):
        cleaned[-2:] = volts[-2]
    return Samples(wave.start, wave.interval, cleaned)


def _starts_with_stray(volts: Volts, least: float) -> bool:
    following = volts[1 : _NEAR_END + 1]
    outside = max(volts[0] - following.max(), following.min() - volts[0])
    slope = np.abs(np.diff(following[:4])).min()
    return bool(outside > least + _ABRUPT * slope)


def are_wide(indices: Indices, interval: float) -> bool:
    """Tell whether most of the samples at `indices` lie in runs that outlast a stray sample and a spike."""
    breaks = np.flatnonzero(np.diff(indices) > 1) + 1
    lengths = np.diff(breaks, prepend=0, append=len(indices))
    wide = lengths[(lengths - 1) * interval >= _LONGEST_SPIKE]
    return bool(2 * wide.sum() > len(indices))


def are_a_train(indices: Indices) -> bool:
    """Tell whether the samples at `indices` come too densely or too evenly to be strays."""
    spacings = np.diff(indices)
    spacings = spacings[spacings > 1]
    if len(spacings) + 1 < _FEWEST_IN_TRAIN:
        return False
    usual = np.quantile(spacings, 0.5, method="higher")
    is_even = np.mean(np.abs(spacings - usual) <= 0.02 * usual) > 0.75
    return bool(usual < _DENSE or is_even)
