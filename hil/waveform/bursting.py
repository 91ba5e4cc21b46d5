"""Rate and duty of bursts of pulses."""

import logging
import math
from dataclasses import dataclass, replace

import numpy as np

from hil.basics.uncertain import Uncertain, with_deviation
from hil.waveform.edges import UNIFORM, Edges, pulse_widths
from hil.waveform.record import Indices, NotFound
from hil.waveform.scatter import error_of_mean
from hil.waveform.timing import BETWEEN_EDGES, Train, carrier, sample_before, unreadable

_log = logging.getLogger(__name__)

# Noise at a dimming comparator drops a few pulses at a burst's end, and lets a few more through.
_CHATTER_PULSES = 4
_CHATTER_PERIODS = 8  # from the pulse before such a gap to the pulse after it
_NARROWER = (
    0.75  # of the final width; a coarse record shows the first pulses one sample wide, and the last two
)
_JITTER = 0.01  # of its length; the most that one burst differs from the next
_MINOR = 1 / 3  # of the longest gap or burst; those of a steady rate differ by far less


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


def bursts(edges: Edges) -> Bursts:
    """Return the rate and duty of the bursts in `edges`, from whole burst periods. Duty counts whole pulses."""
    grown = _after_soft_start(edges)
    if grown is not None:
        try:
            return _measure(grown)
        except NotFound:
            _log.info("the record after the first wide pulse gives no bursts", exc_info=True)
    return _measure(edges)


def _starts_softly(edges: Edges) -> bool:
    """Tell whether the pulses start clearly narrower than they end, so that earlier ones may be too narrow to see."""
    widths = pulse_widths(edges.rising, edges.falling)
    return bool(widths[:_CHATTER_PULSES].mean() < _NARROWER * widths[len(widths) // 2 :].mean())


def _after_soft_start(edges: Edges) -> Edges | None:
    """Return the edges from the first pulse of two samples on, if narrower ones come first: some may be missed."""
    rising, falling = (sample_before(edges, times[:100_000]) for times in (edges.rising, edges.falling))
    wide = np.flatnonzero(pulse_widths(rising, falling) > 1)
    if not len(wide) or wide[0] < _CHATTER_PULSES:
        return None
    start = float(edges.rising[wide[0]])
    return replace(
        edges, rising=edges.rising[wide[0] :], falling=edges.falling[edges.falling > start], start=start
    )


def _measure(edges: Edges) -> Bursts:
    train, period = carrier(edges)
    marks = _marks(edges, train)
    periods, pulses = np.diff(train.times[marks]), np.diff(marks)
    count = len(periods)
    # A burst shows only at its first pulse, up to a carrier period after its gate opens.
    between_marks = BETWEEN_EDGES * math.hypot(edges.jitter, train.period / UNIFORM)
    period_error = max(between_marks / count, error_of_mean(periods))
    burst_period = with_deviation(float(periods.mean()), period_error)
    at_ends = math.sqrt(2) / UNIFORM  # a pulse at either end
    pulses_error = max(at_ends, error_of_mean(pulses * periods.mean() / periods, BETWEEN_EDGES * at_ends))
    # A burst that is late is also long, so the scatter of the periods does not count against the duty.
    duty_period = with_deviation(float(periods.mean()), between_marks / count)
    duty = with_deviation(float(pulses.mean()), pulses_error) * period / duty_period
    return Bursts(1 / burst_period, duty, count)


def _marks(edges: Edges, train: Train) -> Indices:
    """Return the edges that bound whole burst periods: each burst's first or, failing that, its last."""
    times, silence = train.times, 1.5 * train.period + edges.interval
    lead, tail = times[0] - edges.start, edges.end - times[-1]
    gaps = _without_chatter(train)
    has_start = lead > silence and not _begins_partway(train, gaps, lead)
    starts = np.concatenate([[0], gaps + 1]) if has_start else gaps + 1
    ends = np.concatenate([gaps, [len(times) - 1]]) if tail > silence else gaps
    marks = starts if len(starts) >= 2 else ends
    if not len(marks) and not len(starts):
        raise NotFound("the pulses have no gap, so there are no bursts")
    if len(marks) < 2:
        raise unreadable(edges, "the record holds no whole burst period")
    periods = np.diff(times[marks])
    usual = float(np.median(periods))
    slack = 1.1 * train.period + 2 * edges.interval + 0.05 * usual
    if np.abs(periods - usual).max() > slack:
        raise unreadable(edges, "the gaps between the pulses do not come at a steady rate")
    if tail > usual + slack or (lead > usual + slack and not _starts_softly(edges)):
        raise unreadable(edges, "the bursts do not last through the record")
    return marks


def _begins_partway(train: Train, gaps: Indices, lead: float) -> bool:
    """Tell whether the first pulse is in the chatter at a burst's end, or comes late in a soft start."""
    if not len(gaps):
        return False
    first, second = np.diff(gaps, prepend=-1, append=len(train.times) - 1)[:2]
    may_chatter = lead < _CHATTER_PERIODS * train.period and train.gaps[0] < _CHATTER_PULSES
    return bool(may_chatter or first < (1 - _JITTER) * second - _CHATTER_PULSES)


def _without_chatter(train: Train) -> Indices:
    """Return the gaps between bursts: not the short ones that are minor, or that only a few pulses follow."""
    gaps = train.gaps
    if len(gaps) < 2:
        return gaps
    lengths = train.times[gaps + 1] - train.times[gaps]
    pulses = np.diff(gaps, prepend=-1, append=len(train.times) - 1)
    is_minor = lengths < _MINOR * lengths.max()
    few_follow = pulses[1:] <= min(_CHATTER_PULSES, _MINOR * pulses.max())
    is_short = lengths <= _CHATTER_PERIODS * train.period
    return np.delete(gaps, is_short & (is_minor | few_follow))
