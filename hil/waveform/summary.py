"""What can be said of a record when nobody says what it should hold."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from hil.basics.uncertain import Uncertain
from hil.waveform.amplitude import Distribution, Levels, rms
from hil.waveform.bursting import bursts
from hil.waveform.edges import Edges, edges_with, pulse_widths
from hil.waveform.lamp import burst_rms
from hil.waveform.record import NotFound, Sampled
from hil.waveform.timing import carrier, duty, frequency, is_steady

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class WaveSummary:
    levels: Levels
    rms: float
    frequency: Uncertain | None = None
    duty: Uncertain | None = None
    burst_rate: Uncertain | None = None
    burst_duty: Uncertain | None = None
    note: str = ""  # why a value is missing


def summarize(wave: Sampled) -> WaveSummary:
    """Give a frequency only to what repeats: not to noise, a step, a sweep or serial data."""
    distribution = Distribution(wave)
    if distribution.is_flat:
        return WaveSummary(distribution.levels, rms(wave), note="only noise")
    plain = WaveSummary(_median_levels(distribution), rms(wave))
    try:
        edges = edges_with(wave, distribution, None, None)
        if _rests_midway(distribution) and not is_steady(edges):
            return _bipolar(wave, distribution, plain)
        _require_repetition(wave, edges, distribution.is_two_level)
        return _with_timing(plain, edges)
    except NotFound as reason:
        return replace(plain, note=f"no frequency: {reason}")


def _median_levels(distribution: Distribution) -> Levels:
    """Give each level as the median sample on it: a value that can be found in the file."""
    mean = distribution.levels
    reach = max(3 * mean.noise, 0.02 * (mean.high - mean.low))
    near = {level: distribution.histogram.near(level, reach) for level in (mean.low, mean.high)}
    low, high = (near[level].median if near[level].total else level for level in (mean.low, mean.high))
    return Levels(low, high, mean.noise)


def _with_timing(plain: WaveSummary, edges: Edges) -> WaveSummary:
    train, _ = carrier(edges)
    timed = replace(plain, frequency=frequency(edges), duty=duty(edges))
    if is_steady(edges):
        return timed
    stays = pulse_widths(edges.rising, edges.falling), pulse_widths(edges.falling, edges.rising)
    if all(np.any(each > 2 * train.period) for each in stays):
        raise NotFound("the trace rests at both levels, so its quick cycles are ringing or data")
    # In serial data, too, the shortest interval comes several times, but seldom many times in a row.
    longest_run = int(np.max(train.lasts - train.firsts))
    try:
        found = bursts(edges)
    except NotFound as reason:
        if longest_run >= 8 and len(train.gaps) + train.strays <= 0.15 * len(train.times):
            return replace(timed, note=f"no burst rate: {reason}")
    else:
        if (found.count >= 2 or longest_run >= 5) and train.strays <= 2 * (found.count + 2):
            return replace(timed, burst_rate=found.rate, burst_duty=found.duty)
    raise NotFound("the edges do not repeat at one period")


def _require_repetition(wave: Sampled, edges: Edges, is_two_level: bool) -> None:
    """A few evenly spaced edges can be chance, so a short train must also match itself a period later."""
    lag = round(carrier(edges)[1].nominal_value / wave.interval)
    if len(edges.rising) > 8 or lag < 40:
        return
    if not is_two_level and len(wave.volts) < 1.5 * lag:  # any two slopes of a smooth trace look alike
        raise NotFound("the trace is too short to show that it repeats")
    stride = 1 + len(wave.volts) // 100_000
    change = wave.volts[lag::stride] - wave.volts[:-lag:stride]
    if np.median(np.abs(change)) > 0.25 * np.std(wave.volts[::stride]):
        raise NotFound("the trace does not repeat")


def _rests_midway(distribution: Distribution) -> bool:
    low, high = distribution.levels.low, distribution.levels.high
    return abs(distribution.histogram.median - (low + high) / 2) < 0.25 * (high - low)


def _bipolar(wave: Sampled, distribution: Distribution, plain: WaveSummary) -> WaveSummary:
    """Time a carrier whose gaps rest at the mid-level, as a lamp's current does, on its two half waves."""
    upper, lower = (_cycle_edges(wave, distribution, sign) for sign in (1, -1))
    _require_repetition(wave, upper, is_two_level=False)
    found = replace(_with_timing(plain, upper), duty=(duty(upper) + 1 - duty(lower)) / 2)
    if found.burst_rate is None or found.frequency is None:
        return found
    peak = (distribution.levels.high - distribution.levels.low) / 2
    try:
        return replace(found, burst_duty=burst_rms(wave, found.frequency.nominal_value, peak).duty)
    except NotFound:
        _log.info("the burst duty is left in whole cycles", exc_info=True)
    return found


def _cycle_edges(wave: Sampled, distribution: Distribution, sign: int) -> Edges:
    """Cross a bipolar carrier well away from rest, which gives one pulse a cycle and none in the gaps."""
    rest = distribution.histogram.median
    peak = (distribution.levels.high if sign > 0 else distribution.levels.low) - rest
    edges = edges_with(wave, distribution, rest + 0.45 * peak, 0.4 * abs(peak))
    return edges if sign > 0 else replace(edges, rising=edges.falling, falling=edges.rising)
