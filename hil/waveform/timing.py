"""Frequency and duty of a pulse train.

Sampling errors are not taken to average, except where the ratio of the period to the sample interval
shows that they must.
"""

import math
from dataclasses import dataclass

import numpy as np

from hil.basics.uncertain import Uncertain, with_deviation
from hil.waveform.edges import UNIFORM, Edges, pulse_widths
from hil.waveform.record import Floats, Indices, NotFound, Undersampled
from hil.waveform.scatter import student

# The uncertainty of the time between two edges, in jitters. Twice this is one whole sample, the most that
# two sharp edges can be off by, so it holds also for a signal locked to the sample clock.
BETWEEN_EDGES = math.sqrt(3)

TOO_NARROW = "the pulses or the spaces between them are one sample wide, so some may be missed: sample faster"
_FEWEST_WIDE = 0.02  # of the pulses; with fewer of two samples, their width may be under one sample
_SHORT_RUN = 0.25  # of the longest run; a shorter one adds more error at its ends than it adds cycles
_PLACES = 256  # along a record, at which the wander of its edges is looked at
_STRETCHES = (3, 8, 32)  # into which it is cut for that
_OVERLAP = 1.5  # degrees of freedom for each stretch, since all that overlap are used
_FEWEST_TO_SETTLE = 16  # pulses; fewer cannot show that their width grows


@dataclass(frozen=True, eq=False)
class Train:
    """Edges of one direction, sorted into runs at the carrier's period."""

    times: Floats
    period: float  # rough
    firsts: Indices  # each run's first edge
    lasts: Indices
    gaps: Indices  # the edges that a gap follows
    strays: int  # intervals that are neither a period nor a gap

    def inner_runs(self) -> tuple[Indices, Indices]:
        """Return the runs without their end pulses, which a burst's gate may cut short, if enough is left."""
        cycles = self.lasts - self.firsts
        if not len(self.gaps) or cycles.max() < 6:
            return self.firsts, self.lasts
        long = cycles >= max(4, _SHORT_RUN * cycles.max())
        return self.firsts[long] + 1, self.lasts[long] - 1


def frequency(edges: Edges) -> Uncertain:
    """Return the frequency of the pulses in `edges`, in hertz, also when they come in bursts."""
    return 1 / carrier(edges)[1]


def duty(edges: Edges) -> Uncertain:
    """Return the width of the pulses in `edges` as a share of their period, from 0 to 1, within bursts.

    After a soft start, it is the width that they have grown to.
    """
    train, period = carrier(edges)
    widths = pulse_widths(edges.rising, edges.falling)
    run = len(widths)
    if len(train.gaps):
        firsts, lasts = train.inner_runs()
        marks = np.zeros(len(edges.rising) + 1, np.int8)
        marks[firsts] += 1
        marks[lasts + 1] -= 1
        widths = widths[np.cumsum(marks, dtype=np.int8)[: len(widths)] > 0]
        run = max(1, len(widths) // len(firsts))
        widths = widths[widths < train.period + edges.interval]  # a gap can rest at the top
    if not len(widths):
        raise NotFound("the record holds no whole pulse")
    width = _settled_width(widths, edges, period, run)
    return (width + with_deviation(0.0, edges.width_error)) / period


def _settled_width(widths: Floats, edges: Edges, period: Uncertain, run: int) -> Uncertain:
    """Return the mean width, without the earlier half for as long as that is clearly narrower."""

    def mean(some: Floats) -> Uncertain:
        sampling = BETWEEN_EDGES * edges.jitter * _left_after_averaging(edges, period, min(run, len(some)))
        scatter = float(some.std()) / math.sqrt(len(some))
        return with_deviation(float(some.mean()), math.hypot(sampling, scatter))

    while len(widths) >= _FEWEST_TO_SETTLE:
        later = widths[len(widths) // 2 :]
        settled = mean(later)
        if settled.nominal_value - widths.mean() <= settled.std_dev:
            break
        widths = later
    return mean(widths)


def is_steady(edges: Edges) -> bool:
    """Tell whether `edges` come at one period from the start of the record to its end, with no gap."""
    try:
        train, period = carrier(edges)
    except NotFound:
        return False
    # An edge at the very end of the record is lost if it has not passed the hysteresis band.
    longest = 1.25 * period.nominal_value + edges.interval
    reaches_ends = all(
        times[0] - edges.start <= longest and edges.end - times[-1] <= longest
        for times in (edges.rising, edges.falling)
    )
    if not reaches_ends or len(train.gaps) or train.strays:
        return False
    # The start of a sweep has no gap either, but its period drifts.
    spans = np.diff(train.times[:: max(1, (len(train.times) - 1) // 4)])
    return bool(np.ptp(spans) <= 0.02 * spans.mean() + 4 * UNIFORM * edges.jitter)


def one_sample_wide(edges: Edges) -> float:
    """Return the share of the pulses that hold only one sample, or that of the spaces if it is larger."""
    rising, falling = (sample_before(edges, times) for times in (edges.rising, edges.falling))
    counts = pulse_widths(rising, falling), pulse_widths(falling, rising)
    return max((np.count_nonzero(each <= 1) / len(each) for each in counts if len(each)), default=0.0)


def sample_before(edges: Edges, times: Floats) -> Floats:
    return np.floor((times - edges.start) / edges.interval)


def unreadable(edges: Edges, reason: str) -> NotFound:
    """Irregular edges are no evidence against a signal whose pulses are so narrow that some may be missed."""
    return Undersampled(TOO_NARROW) if one_sample_wide(edges) > 0.5 else NotFound(reason)


def carrier(edges: Edges) -> tuple[Train, Uncertain]:
    """Return the rising edges' train (the falling ones', if only they repeat) and the carrier's period."""
    directions = [times for times in (edges.rising, edges.falling) if len(times) >= 2]
    if not directions:
        some = len(edges.rising) or len(edges.falling)
        raise NotFound("the record holds no whole cycle" if some else "the record has no edges")
    if one_sample_wide(edges) > 1 - _FEWEST_WIDE:
        raise Undersampled(TOO_NARROW)
    trains = [_sort_into_runs(times, edges) for times in directions]
    periods, uncertainties = zip(*(_mean_period(train, edges.jitter) for train in trains), strict=True)
    # The two directions disagree where widths change or a gate cuts pulses short.
    disagreement = (max(periods) - min(periods)) / 2
    return trains[0], with_deviation(
        sum(periods) / len(periods), math.hypot(max(uncertainties), disagreement)
    )


def _sort_into_runs(times: Floats, edges: Edges) -> Train:
    intervals = np.diff(times)
    # With two pulses to a burst, up to two intervals in three are gaps.
    stride = len(intervals) // 4096
    some = intervals
    if stride > 1:  # neighbours, since a plain stride could fall on the gaps alone
        some = intervals[: stride * 4096].reshape(256, -1)[:, :16].ravel()
    short = float(np.quantile(some, 0.3, method="lower"))
    # A pulse cut short by the gate gives an interval below the period, never one above it.
    usual = float(np.quantile(some[some < 1.6 * short], 0.7, method="higher"))
    blur = max(1.05 * edges.interval, 6 * edges.jitter if edges.jitter > edges.interval / 3 else 0.0)
    period = float(some[np.abs(some - usual) <= max(blur, 0.1 * usual)].mean())
    gaps = np.flatnonzero(intervals > max(1.5 * period, period + edges.interval))
    regular = np.abs(intervals - period) <= min(blur + 0.1 * period, max(0.5 * period, edges.interval))
    count = int(np.count_nonzero(regular))
    strays = len(intervals) - count - len(gaps)
    if strays > count + min(count, len(gaps)) or count < 0.25 * len(intervals):
        raise unreadable(edges, "the edges do not repeat at one period")
    bounds = np.flatnonzero(np.diff(regular, prepend=False, append=False))
    return Train(times, period, bounds[::2], bounds[1::2], gaps, strays)


def _mean_period(train: Train, jitter: float) -> tuple[float, float]:
    firsts, lasts = train.inner_runs()
    cycles = int((lasts - firsts).sum())
    period = float((train.times[lasts] - train.times[firsts]).sum()) / cycles
    sampling = BETWEEN_EDGES * jitter * len(firsts) / cycles
    return period, math.hypot(sampling, _cycle_jitter(train, jitter) / math.sqrt(cycles))


def _cycle_jitter(train: Train, jitter: float) -> float:
    """Return the RMS change of one period, from the scatter of long stretches of cycles.

    Such changes add up as a random walk, and the error of sampling does not. So short stretches show them in a
    fine record, and only long ones in a coarse record. The largest estimate counts, with an allowance for
    how few stretches there are of the shortest length that shows them clearly.
    """
    firsts, lasts = train.inner_runs()
    cycles_before = np.concatenate([[0], np.cumsum(lasts - firsts)])
    time_before = np.concatenate([[0], np.cumsum(train.times[lasts] - train.times[firsts])])
    cycles = int(cycles_before[-1])
    stride = 1 + cycles // _PLACES
    places = np.arange(0, cycles + 1, stride)  # in cycles, with the runs joined end to end
    run = np.searchsorted(cycles_before[:-1], places, side="right") - 1
    into_run = train.times[firsts[run] + places - cycles_before[run]] - train.times[firsts[run]]
    times = time_before[run] + into_run
    variance, allowance = 0.0, student(_OVERLAP * _STRETCHES[0])
    for stretches in _STRETCHES:
        lag = len(places) // stretches
        if not lag:
            break
        share = lag * stride / cycles
        sampling = (BETWEEN_EDGES * jitter) ** 2 * (1 + share * (len(firsts) - 1))
        scatter = float(np.var(times[lag:] - times[:-lag]))
        variance = max(variance, (scatter - sampling) / (lag * stride * (1 - share)))
        if scatter > 2 * sampling:
            allowance = student(_OVERLAP * stretches)
    return allowance * math.sqrt(variance)


def _left_after_averaging(edges: Edges, period: Uncertain, pulses: int) -> float:
    """Return the share of one edge's error that is left in the mean over consecutive pulses.

    The error is a sawtooth in the edge's phase against the sample clock. Each of its harmonics averages out
    only as fast as it beats with that clock, taken at the slowest that the period's uncertainty allows.
    """
    harmonics = np.arange(1, 257)
    turns = harmonics * period.nominal_value / edges.interval
    beat = np.abs(turns - np.round(turns)) - harmonics * 2 * period.std_dev / edges.interval
    left = 1 / np.maximum(1, pulses * np.sin(np.pi * np.maximum(beat, 0)))
    power = 6 / math.pi**2 * float(np.sum((left / harmonics) ** 2))
    # An error in the level shifts slow edges all alike, and no averaging removes that.
    sharp = abs(edges.jitter * UNIFORM / edges.interval - 1.01) < 0.02
    return min(1.0, math.sqrt(power + 1 / pulses + (0.02 if sharp else 0.3) ** 2))
