"""The cycles of a strike, from a record in which some pulses are lost and some edges are spikes."""

import logging

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from hil.waveform import Edges, NotFound, Undersampled, pulse_widths

_log = logging.getLogger(__name__)

Floats = NDArray[np.float64]

NEIGHBOURS = 7  # to each side of a period: their median outvotes three spikes, or seven lost pulses
SILENT_PERIODS = 10  # after the last pulse, from which the strike has ended; a restart pauses for less
_FEWEST_PULSES = 32  # that are a strike and not a few spikes
_ONE_SAMPLE = 1.05  # intervals: a pulse that is no wider was seen in one sample only
_WIDE_RUN = 16  # pulses in a row that are wider, after which a soft start hides no more
_BLOCK_PULSES = 256  # so many pulses in a row that are all one sample wide mean that others are missed
_SPLIT_CYCLE = 1.4  # periods: two that add up to less are one cycle with a spike in it
_LOST_CYCLE = 1.6  # periods: a longer one is two cycles
_MOST_LOST = 0.01  # of the pulses; more than that are not lost by chance


def usual_periods(periods: Floats) -> Floats:
    """Return the running median, which keeps a jump where it is."""
    windows = sliding_window_view(np.pad(periods, NEIGHBOURS, "reflect"), 2 * NEIGHBOURS + 1)
    return np.asarray(np.sort(windows, axis=1)[:, NEIGHBOURS])


def clear_pulses(edges: Edges) -> Floats:
    """Return when each pulse rises, from where a soft start has made them wide enough to be seen. No spike is left."""
    if len(edges.rising) < _FEWEST_PULSES:
        raise NotFound(f"the record holds {len(edges.rising)} pulses, too few for a sweep")
    is_wide = pulse_widths(edges.rising, edges.falling) > _ONE_SAMPLE * edges.interval
    is_spaced = pulse_widths(edges.falling, edges.rising) > _ONE_SAMPLE * edges.interval
    first = _first_clear(edges.rising, is_wide)
    times = _without_stragglers(edges.rising[first:])
    last = first + len(times)
    for is_seen in (is_wide[first:last], is_spaced[first:last]):
        blocks = np.array_split(is_seen, max(1, len(is_seen) // _BLOCK_PULSES))
        if len(times) < _FEWEST_PULSES or not all(block.any() for block in blocks):
            raise Undersampled("the pulses or the spaces between them are one sample wide: sample faster")
    return _without_spikes(times)


def _first_clear(times: Floats, is_wide: NDArray[np.bool_]) -> int:
    """Return the pulse after the last one that was lost for being narrow."""
    wide = int(sliding_window_view(is_wide, _WIDE_RUN).all(axis=1).argmax())
    period = np.median(np.diff(times[wide : wide + _WIDE_RUN]))
    gaps = np.flatnonzero(np.diff(times[: wide + 1]) > _LOST_CYCLE * period)
    return int(gaps[-1]) + 1 if len(gaps) else 0


def _without_stragglers(times: Floats) -> Floats:
    """Drop the lone edges that come in the silence after the last pulse."""
    periods = np.diff(times)
    is_close = periods < SILENT_PERIODS * np.median(periods)
    ends = np.flatnonzero(sliding_window_view(is_close, NEIGHBOURS).all(axis=1))
    return times[: ends[-1] + NEIGHBOURS + 1] if len(ends) else times[:0]


def _without_spikes(times: Floats) -> Floats:
    """Drop each edge that splits a cycle. Of two such neighbours, the spike leaves the better period behind."""
    usual = usual_periods(np.diff(times))
    merged = (times[2:] - times[:-2]) / np.minimum(usual[:-1], usual[1:])
    suspects = np.flatnonzero(merged < _SPLIT_CYCLE)
    spikes: set[int] = set()
    for index in (suspects[np.argsort(np.abs(merged[suspects] - 1))] + 1).tolist():
        if spikes.isdisjoint((index - 1, index + 1)):
            spikes.add(index)
    if spikes:
        _log.info("%d of %d edges are taken for spikes", len(spikes), len(times))
    return np.delete(times, sorted(spikes))


def with_lost_pulses(times: Floats) -> Floats:
    """Put a pulse into each cycle that shows none. The period of `times` must not jump."""
    if len(times) < _FEWEST_PULSES:
        return times
    periods = np.diff(times)
    cycles = np.maximum(1, np.rint(periods / usual_periods(periods))).astype(np.intp)
    lost = int(cycles.sum()) - len(cycles)
    if not lost:
        return times
    if cycles.max() > SILENT_PERIODS:
        raise NotFound(f"the pulses stop for {periods.max():.2g} s in the midst of the strike")
    if lost > max(1, _MOST_LOST * len(times)):
        raise Undersampled(f"{lost} cycles show no pulse, beside {len(times)} that do")
    _log.info("%d cycles show no pulse, and are counted by the time that they take", lost)
    numbers = np.concatenate(([0], np.cumsum(cycles)))
    return np.asarray(np.interp(np.arange(numbers[-1] + 1), numbers, times))
