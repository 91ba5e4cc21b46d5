"""The gaps of an alternating carrier, and its power along a record."""

import numpy as np

from hil.waveform.record import Floats, Indices, Sampled, Volts

_LOUD = 0.45  # of the peak; the carrier passes this twice a cycle
_GAP_CYCLES = 0.75  # more than lies between two crests
_FEWEST_CYCLES = 1.0  # less is a stray sample, or one crest of a soft edge that happens to be loud
_FLICKER_CYCLES = 3  # on a soft edge, crests are loud and quiet by turns for no longer than this
_MINOR = 1 / 3  # of the longest gap; those of a steady rate differ by far less
_DIP = 0.8  # of the usual power over two cycles; noise and coarse sampling take less than a tenth
_MOST_DIPS = 0.1  # of the record; more is a carrier that beats or sweeps, or true gaps


class Energy:
    """The running sums of a record, which give its power between any two places. Places are in samples."""

    def __init__(self, volts: Volts) -> None:
        # They are made in place, since a record can be very long.
        self._sums = np.zeros(len(volts) + 1)
        self._sums[1:] = volts
        self._sums[1:] -= volts.mean(dtype=np.float64)
        self._squares = np.square(self._sums)
        for each in (self._sums, self._squares):
            np.cumsum(each, out=each)

    def power(self, first: Floats, last: Floats) -> Floats:
        """Return each stretch's mean square about its own mean, which leaves out offset and most of the hum."""
        mean, square = (
            (_read_between(each, last) - _read_between(each, first)) / (last - first)
            for each in (self._sums, self._squares)
        )
        return square - mean**2


def gaps(wave: Sampled, carrier: float, peak: float) -> tuple[Indices, Indices]:
    """Return the samples at which each gap of an alternating carrier begins, and those at which each ends.

    Where bursts have soft edges, a short gap is only a dip. It counts if it takes a fifth of the power.

    Args:
        wave: The record. A gap of under one cycle can hide in it, or under two with edges of eight cycles.
        carrier: Its frequency, in hertz.
        peak: Its amplitude, in volts.
    """
    cycle = 1 / carrier / wave.interval
    is_loud = np.abs(wave.volts - wave.volts.mean()) > _LOUD * peak
    begins, ends = _quiet_stretches(np.flatnonzero(is_loud), len(is_loud), cycle)
    if (ends - begins).sum() < _MOST_DIPS * len(is_loud):
        for middle in _dips(wave.volts, cycle):
            is_loud[round(middle - cycle / 2) : round(middle + cycle / 2)] = False
        begins, ends = _quiet_stretches(np.flatnonzero(is_loud), len(is_loud), cycle)
    lengths = ends - begins
    is_inside = (begins > 0) & (ends < len(is_loud))
    is_flicker = is_inside & (lengths < min(_FLICKER_CYCLES * cycle, _MINOR * lengths.max(initial=0)))
    return begins[~is_flicker], ends[~is_flicker]


def _quiet_stretches(loud: Indices, length: int, cycle: float) -> tuple[Indices, Indices]:
    loud = np.concatenate(([-1], loud, [length]))
    before = np.flatnonzero(np.diff(loud) > _GAP_CYCLES * cycle)
    begins, ends = loud[before] + 1, loud[before + 1]
    too_short = np.flatnonzero(begins[1:] - ends[:-1] < _FEWEST_CYCLES * cycle)
    return np.delete(begins, too_short + 1), np.delete(ends, too_short)


def _dips(volts: Volts, cycle: float) -> Floats:
    """Return places, half a cycle apart, at which a carrier that is otherwise steady is weak."""
    middles = np.arange(cycle, len(volts) - cycle, cycle / 2, dtype=np.float64)
    if not len(middles):
        return middles
    powers = Energy(volts).power(middles - cycle, middles + cycle)
    is_weak = powers < _DIP * np.median(powers)
    is_inside = np.logical_or.accumulate(~is_weak) & np.logical_or.accumulate(~is_weak[::-1])[::-1]
    return middles[is_weak & is_inside] if is_weak.mean() < _MOST_DIPS else middles[:0]


def _read_between(values: Floats, places: Floats) -> Floats:
    before = np.clip(places.astype(np.intp), 0, len(values) - 2)
    return np.asarray(values[before] + (places - before) * (values[before + 1] - values[before]))
