"""Frequency, duty and bursts of a pulse train.

Sampling errors are not taken to average, except where the ratio of the period to the sample interval
shows that they must.
"""

import math
from dataclasses import dataclass

import numpy as np

from hil.basics.uncertain import Uncertain, with_deviation
from hil.waveform.edges import UNIFORM, Edges, pulse_widths
from hil.waveform.record import Floats, Indices, NotFound, Undersampled

# The uncertainty of the time between two edges, in jitters. Twice this is one whole sample, the most that
# two sharp edges can be off by, so it holds also for a signal locked to the sample clock.
BETWEEN_EDGES = math.sqrt(3)

TOO_NARROW = "the pulses or the spaces between them are one sample wide, so some may be missed: sample faster"


@dataclass(frozen=True)
class Bursts:
    """Bursts of pulses.

    Attributes:
        rate: In hertz.
        duty: From 0 to 1.
        count: How many whole burst periods were measured.
    """

    rate: Uncertain
    duty: Uncertain
    count: int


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
        long = self.lasts - self.firsts >= 6
        if not len(self.gaps) or not long.any():
            return self.firsts, self.lasts
        return self.firsts[long] + 1, self.lasts[long] - 1


def frequency(edges: Edges) -> Uncertain:
    """Return the frequency of the pulses in `edges`, in hertz, also when they come in bursts."""
    return 1 / carrier(edges)[1]


def duty(edges: Edges) -> Uncertain:
    """Return the width of the pulses in `edges` as a share of their period, from 0 to 1, within bursts."""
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
    sampling = BETWEEN_EDGES * edges.jitter * _left_after_averaging(edges, period, run)
    scatter = float(widths.std()) / math.sqrt(len(widths))
    return with_deviation(float(widths.mean()), math.hypot(sampling, scatter)) / period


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


def bursts(edges: Edges) -> Bursts:
    """Return the rate and duty of the bursts in `edges`, from whole burst periods. Duty counts whole pulses."""
    train, period = carrier(edges)
    marks = burst_marks(edges, train)
    count = len(marks) - 1
    # A burst shows only at its first pulse, up to a carrier period after its gate opens.
    mark_jitter = math.hypot(edges.jitter, train.period / UNIFORM)
    span = float(train.times[marks[-1]] - train.times[marks[0]])
    burst_period = with_deviation(span, BETWEEN_EDGES * mark_jitter) / count
    pulses = with_deviation(
        int(marks[-1] - marks[0]) / count, math.sqrt(2) / UNIFORM
    )  # a pulse at either end
    return Bursts(1 / burst_period, pulses * period / burst_period, count)


def burst_marks(edges: Edges, train: Train) -> Indices:
    """Return the edges that bound whole burst periods: each burst's first or, failing that, its last."""
    times, silence = train.times, 1.5 * train.period + edges.interval
    lead, tail = times[0] - edges.start, edges.end - times[-1]
    starts = np.concatenate([[0], train.gaps + 1]) if lead > silence else train.gaps + 1
    ends = np.concatenate([train.gaps, [len(times) - 1]]) if tail > silence else train.gaps
    marks = starts if len(starts) >= 2 else ends
    if not len(marks) and not len(starts):
        raise NotFound("the pulses have no gap, so there are no bursts")
    if len(marks) < 2:
        raise NotFound("the record holds no whole burst period")
    periods = np.diff(times[marks])
    usual = float(np.median(periods))
    slack = 1.1 * train.period + 2 * edges.interval + 0.05 * usual
    if np.abs(periods - usual).max() > slack:
        raise NotFound("the gaps between the pulses do not come at a steady rate")
    if max(lead, tail) > usual + slack:
        raise NotFound("the bursts do not last through the record")
    return marks


def carrier(edges: Edges) -> tuple[Train, Uncertain]:
    """Return the rising edges' train (the falling ones', if only they repeat) and the carrier's period."""
    directions = [times for times in (edges.rising, edges.falling) if len(times) >= 2]
    if not directions:
        some = len(edges.rising) or len(edges.falling)
        raise NotFound("the record holds no whole cycle" if some else "the record has no edges")
    for leading, trailing in ((edges.rising, edges.falling), (edges.falling, edges.rising)):
        widths = pulse_widths(leading, trailing)
        if len(widths) and np.mean(widths > 1.05 * edges.interval) < 0.02:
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
        raise NotFound("the edges do not repeat at one period")
    bounds = np.flatnonzero(np.diff(regular, prepend=False, append=False))
    return Train(times, period, bounds[::2], bounds[1::2], gaps, strays)


def _mean_period(train: Train, jitter: float) -> tuple[float, float]:
    firsts, lasts = train.inner_runs()
    cycles = int((lasts - firsts).sum())
    period = float((train.times[lasts] - train.times[firsts]).sum()) / cycles
    return period, BETWEEN_EDGES * jitter * len(firsts) / cycles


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
