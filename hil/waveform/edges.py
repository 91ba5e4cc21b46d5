"""When a record crosses a level."""

import math
from dataclasses import dataclass

import numpy as np

from hil.waveform.amplitude import PART_WAY, Distribution, Levels
from hil.waveform.record import Floats, Indices, Sampled, Volts, chunks
from hil.waveform.spikes import ABOVE_NOISE, Outliers

UNIFORM = math.sqrt(12)  # the width of a uniform error over its standard deviation
_SHARP = 0.7  # of the swing in one step; ringing and pickup can take the rest from an edge that has no slope
_MOST_OVERSHOOT = 0.8  # of the swing, for a pulse of one sample with ringing and pickup on it
_AT_LEVEL = 0.15  # of the swing; a sample so near to base or top has reached it
_ON_EDGE = 0.42  # of the way to it; the crest of pickup under a stray sample gets to 0.37
_MOST_BOUNCES = 4  # of ringing, back through the level
_RINGING = 0.1  # of the time between the edges before and after it


@dataclass(frozen=True, eq=False)
class Edges:
    """When a record crosses a level. Rising and falling edges alternate. All is in seconds.

    Attributes:
        rising: The times of the rising edges.
        falling: The times of the falling edges.
        start: The time of the record's first sample.
        end: The time of its last sample.
        interval: From one sample to the next.
        jitter: The standard uncertainty of one edge's time.
        width_error: The standard uncertainty that all pulse widths share, since pickup moves the level.
    """

    rising: Floats
    falling: Floats
    start: float
    end: float
    interval: float
    jitter: float
    width_error: float = 0.0


def find_edges(wave: Sampled, level: float | None = None, hysteresis: float | None = None) -> Edges:
    """Find the crossings of a level that pass right through a band around it. A flat record has none.

    An isolated sample that goes only part of the way is no pulse. An edge that rings counts once.

    Args:
        wave: The record.
        level: In volts. By default it is midway between base and top.
        hysteresis: The band's width in volts. By default it is a fifth of the swing, or wider than the noise.
    """
    return edges_with(wave, Distribution(wave), level, hysteresis)


def edges_with(
    wave: Sampled, distribution: Distribution, level: float | None, hysteresis: float | None
) -> Edges:
    start, interval = float(wave.start), float(wave.interval)
    end = start + (len(wave.volts) - 1) * interval
    if distribution.is_flat:
        return Edges(np.empty(0), np.empty(0), start, end, interval, interval / UNIFORM)
    found = distribution.levels
    if level is None:
        level = (found.low + found.high) / 2
    if hysteresis is None:
        room = max(0.0, min(level - found.low, found.high - level))
        hysteresis = max(0.4 * room, min(8 * found.noise, 1.4 * room))
    volts = _without_strays(wave.volts, distribution)
    positions, starts_rising, jitter, slowness = _cross(volts, found, float(level), abs(float(hysteresis)))
    extremes = distribution.histogram.values[[0, -1]]
    overshoot = max(found.low - extremes[0], extremes[1] - found.high)
    if overshoot > (found.high - found.low) / 2:  # less cannot ring back through the middle
        positions = _debounced(positions, len(volts))
    rising, falling = (start + interval * positions[first::2] for first in (not starts_rising, starts_rising))
    width_error = 2 * distribution.ripple * slowness
    return Edges(rising, falling, start, end, interval, jitter * interval, width_error * interval)


def _without_strays(volts: Volts, distribution: Distribution) -> Volts:
    """Remove the isolated samples that fall short of the other level, or that land far outside the swing."""
    found = distribution.levels
    swing = found.high - found.low
    outliers = Outliers.of(volts, ABOVE_NOISE * found.noise)
    is_short = outliers.heights < PART_WAY * swing
    middle = (found.low + found.high) / 2
    outside = np.abs(outliers.volts - middle) - swing / 2
    if not distribution.is_two_level:
        return outliers.removed(outliers.are_abrupt & (is_short | (outside > ABOVE_NOISE * found.noise)))
    # The tip of a narrow pulse stands out little, since its neighbours are on the edges.
    neighbours = np.sign(outliers.volts - outliers.medians) * (outliers.medians - middle) / swing + 0.5
    is_tip = (outside > -_AT_LEVEL * swing) & ((neighbours > _ON_EDGE) | ~outliers.are_abrupt)
    return outliers.removed((is_short & ~is_tip) | (outside > _MOST_OVERSHOOT * swing))


def _debounced(positions: Floats, length: int) -> Floats:
    """Keep only the first of a few edges close together that leave the record at its other level."""
    for bounces in range(_MOST_BOUNCES, 0, -1):
        extra = 2 * bounces
        if len(positions) <= extra:
            continue
        stays = np.diff(positions, prepend=0, append=length)
        ringing = positions[extra:] - positions[:-extra]
        firsts = np.flatnonzero(ringing < _RINGING * np.minimum(stays[: -extra - 1], stays[extra + 1 :]))
        if len(firsts):
            positions = np.delete(positions, (firsts[:, None] + np.arange(1, extra + 1)).ravel())
    return positions


def _cross(volts: Volts, found: Levels, level: float, band: float) -> tuple[Floats, bool, float, float]:
    """Return the edges' positions, whether the first one rises, their jitter, and their time a volt. In samples."""
    swing = found.high - found.low
    pieces: list[Floats] = []
    steps: list[Volts] = []
    slopes: list[Floats] = []
    starts_rising = False
    in_band = 0  # samples, of all edges
    # The last change of zone seen so far that left the outside of the band, and the side that it left.
    departure, side = 0, 0
    for first, chunk in chunks(volts, overlap=1):
        zone = (chunk > level + band / 2).view(np.int8) - (chunk <= level - band / 2).view(np.int8)
        changes = np.flatnonzero(zone[1:] != zone[:-1])
        if not len(changes):
            continue
        old, new = zone[changes], zone[changes + 1]
        changes += first
        # A change that comes out of the band follows the one that went into it.
        from_band = old == 0
        left = np.where(from_band, np.concatenate([[departure], changes[:-1]]), changes)
        left_side = np.where(from_band, np.concatenate([np.array([side], np.int8), old[:-1]]), old)
        departure, side = int(changes[-1]), int(old[-1])
        through = np.flatnonzero(left_side * new < 0)
        if not len(through):
            continue
        if not pieces:
            starts_rising = bool(new[through[0]] > 0)
        before, after = left[through], changes[through] + 1
        pieces.append(_locate(volts, before, after, level, swing))
        in_band += int((after - before).sum()) - len(before)
        before, after = before[:64], after[:64]
        slopes.append(np.abs(volts[after] - volts[before]) / (after - before))
        at = np.minimum(pieces[-1][:64].astype(np.intp), len(volts) - 2)
        steps.append(np.abs(volts[at + 1] - volts[at]))
    if not pieces:
        return np.empty(0), False, 1 / UNIFORM, 0.0
    # Interpolation tells nothing about an edge that fits between two samples, and more as it gets slower.
    sampling = min(1.0, float(np.quantile(np.concatenate(steps), 0.9)) / (_SHARP * swing)) / UNIFORM
    noise = found.noise / float(np.median(np.concatenate(slopes)))
    positions = np.concatenate(pieces)
    slowness = in_band / len(positions) / band if band else 0.0
    return positions, starts_rising, math.hypot(sampling, noise), slowness


def _locate(volts: Volts, before: Indices, after: Indices, level: float, swing: float) -> Floats:
    """Place each edge, given the samples on either side of its passage through the band."""
    positions = _interpolate(volts, before, level, swing)
    slow = np.flatnonzero(after - before > 1)
    if len(slow):
        before, after = before[slow], after[slow]
        above = volts[before[0] : after[-1] + 1] > level
        crossings = before[0] + np.flatnonzero(above[1:] != above[:-1])
        # Noise can cross the level several times. The middle of the first and last is unbiased.
        earliest = crossings[np.searchsorted(crossings, before)]
        latest = crossings[np.searchsorted(crossings, after) - 1]
        positions[slow] = (
            _interpolate(volts, earliest, level, swing) + _interpolate(volts, latest, level, swing)
        ) / 2
    return positions


def _interpolate(volts: Volts, index: Indices, level: float, swing: float) -> Floats:
    first = volts[index]
    step = volts[index + 1] - first
    # A whole swing in one step could have come at any instant, whatever the level: take the middle.
    fraction = np.full(len(index), 0.5)
    np.divide(level - first, step, out=fraction, where=(np.abs(step) < _SHARP * swing) & (step != 0))
    return np.asarray(index + fraction, np.float64)


def pulse_widths(leading: Floats, trailing: Floats) -> Floats:
    """Return the seconds from each of the `leading` edges to the next of the `trailing` ones, where there is one."""
    if len(leading) and len(trailing) and trailing[0] < leading[0]:
        trailing = trailing[1:]
    count = min(len(leading), len(trailing))
    return trailing[:count] - leading[:count]
