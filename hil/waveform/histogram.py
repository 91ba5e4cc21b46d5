"""How often each value comes in a record."""

import math
from dataclasses import dataclass

import numpy as np

from hil.waveform.record import Floats, Indices, NotFound, Volts, chunks

_BINS = 1 << 14


@dataclass(frozen=True, eq=False)
class Histogram:
    values: Floats  # those that occur, in rising order
    counts: Indices

    @classmethod
    def of(cls, volts: Volts) -> "Histogram":
        if len(volts) < 2:
            raise NotFound("the record has fewer than two samples")
        lowest = float(volts.min())
        span = float(volts.max()) - lowest
        if not math.isfinite(span):
            raise NotFound("the record holds samples that are not finite numbers")
        per_volt = _BINS / span if span > 1e-30 else 0.0
        counts = np.zeros(_BINS + 1, np.intp)
        for _, chunk in chunks(volts):
            counts += np.bincount(((chunk - lowest) * per_volt + 0.5).astype(np.intp), minlength=_BINS + 1)
        occupied = np.flatnonzero(counts)
        return cls(lowest + occupied * (span / _BINS), counts[occupied])

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    @property
    def span(self) -> float:
        return float(self.values[-1] - self.values[0])

    @property
    def code(self) -> float:
        """The least step between two values."""
        return float(np.diff(self.values).min()) if len(self.values) > 1 else 0.0

    @property
    def mean(self) -> float:
        return float(self.values @ self.counts) / self.total

    @property
    def deviation(self) -> float:
        return math.sqrt((self.values - self.mean) ** 2 @ self.counts / self.total)

    @property
    def median(self) -> float:
        return self.quantile(0.5)

    def quantile(self, share: float) -> float:
        running = np.cumsum(self.counts)
        return float(self.values[np.searchsorted(running, share * running[-1])])

    def between(self, lowest: float, highest: float = math.inf) -> "Histogram":
        first = np.searchsorted(self.values, lowest)
        last = np.searchsorted(self.values, highest, side="right")
        return Histogram(self.values[first:last], self.counts[first:last])

    def near(self, level: float, reach: float) -> "Histogram":
        return self.between(level - reach, level + reach)

    def mirrored(self) -> "Histogram":
        """Return that of the negated record, so that what finds a top also finds a base."""
        return Histogram(-self.values[::-1], self.counts[::-1])

    def densest(self, width: float) -> "Histogram":
        """Return the part, `width` volts wide, that holds the most samples."""
        running = np.concatenate([[0], np.cumsum(self.counts)])
        ends = np.searchsorted(self.values, self.values + width, side="right")
        first = int((running[ends] - running[:-1]).argmax())
        return Histogram(self.values[first : ends[first]], self.counts[first : ends[first]])
