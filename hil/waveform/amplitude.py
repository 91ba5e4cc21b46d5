"""Base, top and RMS.

The core of a record is the range of all but its highest and lowest tenth. What lies far outside is a tail. A tail
is either the signal, as narrow pulses and short bursts are, or it is overshoot, crosstalk and stray samples.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hil.waveform.histogram import Histogram
from hil.waveform.noise import Noise
from hil.waveform.record import Indices, NotFound, Sampled, chunks
from hil.waveform.spikes import ABOVE_NOISE, are_a_train, are_wide, despike

PART_WAY = 0.6  # of the swing; a stray sample goes up to 0.4, and a spike from another output adds 0.15
_TAIL = 0.1  # of the samples, at each end
_TALL = 0.75  # of the core's span, past its end; overshoot with a stray sample on it stays below
_LARGEST_OVERSHOOT = 4  # times the swing, as a switch with no snubber gives
_FEW_CODES = 4.5  # a level that flickers spans fewer
_IDLE_VOLTS = 0.025  # what an idle input can flip by, between the converters that take turns in a scope
_PLATEAU = 0.55  # of the samples near the top, in a tenth of the swing; a sine has 47 % there
_CREST = 0.8  # of the peak; a carrier stays above it for a fifth of a cycle, and reaches it both ways
_CLEAN = 0.8  # of the same, for pulses; with fewer, pickup or ringing has spread their top
_FLAT = 2 / 3  # of those, within the noise of one level; a blunt crest has about half
_PEAK = 0.985  # of the samples near the top lie below it; the rest is noise and spikes
_SPLIT = 0.1  # of the samples, in a third of the core near its middle; noise has a third of them there
_FEWEST_FOR_SHAPE = 40  # samples; fewer of noise can leave that third empty by chance
_VALLEY = 0.05  # of the samples on one side, in a tenth of the swing; a sine has 13 % in its emptiest tenth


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
    return Distribution(wave).levels


def is_flat(wave: Sampled) -> bool:
    """Tell whether `wave` is only noise, spikes and stray samples. A swing under 8 × noise counts as noise."""
    return Distribution(wave).is_flat


def rms(wave: Sampled) -> float:
    """Return the RMS volts of all samples of `wave`, with their DC part and noise."""
    if not len(wave.volts):
        raise NotFound("the record has no samples")
    total = sum(float(np.square(chunk, dtype=np.float64).sum()) for _, chunk in chunks(wave.volts))
    return math.sqrt(total / len(wave.volts))


def _core_top(histogram: Histogram) -> float:
    """Pulses that fill just a tenth of the record would put it on their edges. They are then left to the tail."""
    below, top, above = (histogram.quantile(1 - share * _TAIL) for share in (1.1, 1, 0.9))
    is_on_edge = above - below > (above - histogram.quantile(_TAIL)) / 4
    return histogram.quantile(1 - 1.3 * _TAIL) if is_on_edge else top


class Distribution:
    """A record's histogram, and all that follows from it."""

    def __init__(self, wave: Sampled) -> None:
        self._wave, self._volts, self._interval = wave, wave.volts, wave.interval
        self.histogram = Histogram.of(wave.volts)
        self._noise = Noise(wave.volts)
        self._median = self.histogram.median
        self._core = -_core_top(self.histogram.mirrored()), _core_top(self.histogram)
        # A noise-free square shows no code size.
        self._code = min(self.histogram.code, self.histogram.span / 32)
        self._core_span = max(self._core[1] - self._core[0], 2 * self._code)

    @cached_property
    def is_flat(self) -> bool:
        whole, code = self.histogram, self.histogram.code
        if not code:
            return True
        if whole.span < max(_FEW_CODES * code, _IDLE_VOLTS) and self._flickers(whole):
            return True
        if self._bounds != self._core:
            return False
        body = self._body
        if body.span < _FEW_CODES * code and self._core[1] - self._core[0] < _FEW_CODES * code:
            return whole.span >= _FEW_CODES * code or self._core[0] == self._core[1]
        # Pulses sampled too slowly to repeat look like noise, except that few samples lie near their mean.
        if body.near(body.mean, max(0.35 * body.deviation, code)).total < 0.1 * body.total:
            return body.span < _IDLE_VOLTS and self._flickers(body)
        spread = max((body.quantile(0.84) - body.quantile(0.16)) / 2, code / 2)
        if self._core_span > 8 * spread:  # that of noise is 2.6 times its spread
            return False
        # Noise behind a bandwidth limit changes slowly, like a signal, but keeps to a bell a few codes wide.
        thin_tails = max(body.counts[0], body.counts[-1]) < body.counts.max() / 4
        small_bell = thin_tails and body.deviation < 2 * code and len(body.values) >= 5
        noise = self._noise.least if body.deviation > 8 * code else self._noise.unrepeated
        return bool(small_bell) or (noise >= body.deviation / 4 and not self._is_split)

    @cached_property
    def levels(self) -> Levels:
        if self.is_flat:
            return Levels(self._body.mean, self._body.mean, self._body.deviation)
        bottom, top = self._bounds
        low = -self._top(self.histogram.mirrored(), -top, -bottom)
        found = Levels(low, self._top(self.histogram, bottom, top), self._noise_volts)
        return found if self.is_two_level else self._with_crests(found)

    @cached_property
    def is_two_level(self) -> bool:
        """Tell pulses, which leave a part of their swing almost empty, from sines and ramps."""
        bottom, top = self._bounds
        is_narrow = (bottom == self._core[0]) != (top == self._core[1])
        return is_narrow or self._has_valley

    @cached_property
    def ripple(self) -> float:
        """Return the volts RMS by which hum and pickup move the fuller plateau of pulses."""
        if not self.is_two_level:
            return 0.0
        found = self.levels
        reach = (found.high - found.low) / 3
        plateaus = (self.histogram.near(level, reach) for level in (found.low, found.high))
        fuller = max(plateaus, key=lambda plateau: plateau.total)
        spread = (fuller.quantile(0.84) - fuller.quantile(0.16)) / 2
        return math.sqrt(max(0.0, spread**2 - found.noise**2))

    @cached_property
    def _noise_volts(self) -> float:
        if self.histogram.span < _FEW_CODES * self.histogram.code:
            return self._noise.least
        return max(self._noise.least, self._code / math.sqrt(12))

    @cached_property
    def _body(self) -> Histogram:
        """All but the spikes. Noise stays within it to 6 times its RMS."""
        return self.histogram.between(
            self._core[0] - 2 * self._core_span, self._core[1] + 2 * self._core_span
        )

    @cached_property
    def _has_valley(self) -> bool:
        bottom, top = self._bounds
        tenth = (top - bottom) / 10
        below = self.histogram.between(-math.inf, (bottom + top) / 2).total
        fewer = min(below, self.histogram.total - below)
        emptiest = min(self.histogram.near(bottom + step * tenth, tenth / 2).total for step in range(3, 8))
        return emptiest < _VALLEY * fewer

    @property
    def _is_split(self) -> bool:
        """Coarse pulses with pickup on them repeat as poorly as noise, but noise has no valley."""
        if self._core_span < 16 * self.histogram.code or len(self._volts) < _FEWEST_FOR_SHAPE:
            return False
        places = self._core[0] + self._core_span * np.array([0.4, 0.5, 0.6])
        emptiest = min(self.histogram.near(place, self._core_span / 6).total for place in places)
        return emptiest < _SPLIT * len(self._volts)

    @cached_property
    def _bounds(self) -> tuple[float, float]:
        """Return about where base and top are: at the ends of the core, or in the tails that are the signal."""
        bottom, top = self._core
        for sign in sorted((1, -1), key=self._tail_height, reverse=True):
            height = self._tail_height(sign)
            end = top - self._median if sign > 0 else self._median - bottom
            if height - end < _TALL * self._core_span or self._is_overshoot(sign, height):
                continue
            tail, opposite = (self._beyond(each, PART_WAY * height) for each in (sign, -sign))
            if are_wide(tail, self._interval):
                if 3 * len(opposite) > len(tail) and are_wide(opposite, self._interval):
                    return self._median - self._tail_height(-1), self._median + self._tail_height(1)
            elif 4 * len(opposite) > len(tail) or not are_a_train(tail):
                continue  # spikes go both ways, and strays come at random
            return (bottom, self._median + height) if sign > 0 else (self._median - height, top)
        return self._core

    def _with_crests(self, found: Levels) -> Levels:
        """Give a bipolar wave whose strength changes its highest crests. Few samples reach them."""
        margin = ABOVE_NOISE * found.noise
        if self.histogram.span < found.high - found.low + 2 * margin:
            return found
        cleaned = despike(self._wave).volts
        histogram = Histogram.of(cleaned)
        below, above = self._median - histogram.values[0], histogram.values[-1] - self._median
        if min(below, above) < _CREST * max(below, above):
            return found
        if not are_wide(np.flatnonzero(np.abs(cleaned - self._median) > _CREST * above), self._interval):
            return found
        low, high = (histogram.near(end, margin / 2).mean for end in histogram.values[[0, -1]])
        return Levels(low, high, found.noise)

    def _side(self, sign: int) -> Histogram:
        return self.histogram if sign > 0 else self.histogram.mirrored()

    def _tail_height(self, sign: int) -> float:
        """Return how far from the median the outermost group of samples lies, upward or downward."""
        side, median = self._side(sign), sign * self._median
        height = float(side.values[-1]) - median
        for share in (0.4, PART_WAY, PART_WAY):  # the first step is from the tip of any overshoot
            start = max(median + share * height, self._core[1] if sign > 0 else -self._core[0])
            height = side.between(start).median - median
        return height

    def _beyond(self, sign: int, height: float) -> Indices:
        level = self._median + sign * height
        return np.flatnonzero(self._volts > level if sign > 0 else self._volts < level)

    def _is_overshoot(self, sign: int, height: float) -> bool:
        """A core that rests on a plateau at one end is a signal itself, unless the tail has more area."""
        span = self._core_span
        if span < 16 * max(self._noise_volts, self._code) or height > _LARGEST_OVERSHOOT * span:
            return False
        core = self.histogram.between(*self._core)
        if max(core.near(end, span / 20).total for end in self._core) < 0.4 * core.total:
            return False
        tail = self._side(sign).between(sign * self._median + PART_WAY * height)
        return tail.total * height < core.total * abs(core.mean - self._median)

    def _top(self, histogram: Histogram, bottom: float, top: float) -> float:
        """Return the plateau in the upper part of the swing or, where there is none, the peak."""
        swing = top - bottom
        blur = max(3 * self._noise_volts, 1.5 * self._code)
        upper = histogram.between(top - 0.4 * swing)
        plateau = upper.densest(max(0.1 * swing, 1.5 * blur))
        if self.is_two_level and plateau.total < _CLEAN * upper.total:
            return upper.between(upper.quantile(0.1), upper.quantile(0.9)).mean
        flat = upper.near(plateau.median, max(blur, 0.01 * swing))
        is_rounded = not self.is_two_level and flat.total < _FLAT * plateau.total
        if is_rounded or plateau.total < _PLATEAU * upper.total:
            return upper.quantile(_PEAK)
        return flat.mean

    def _flickers(self, body: Histogram) -> bool:
        """Tell a level that flickers between a few codes from noise-free pulses, which have as few values."""
        middle = body.values[0] + 0.45 * body.span
        changes = np.flatnonzero(np.diff(self._volts > middle))[:100_000]
        runs = np.diff(changes)
        if len(runs) and body.span < _IDLE_VOLTS and np.median(runs) <= 3:
            return True
        if not len(runs) or np.mean(runs == 1) < 0.1:
            return False
        periods = np.diff(changes[::2])
        return len(periods) < 2 or bool(np.mean(np.abs(np.diff(periods)) > 1) > 0.25)
