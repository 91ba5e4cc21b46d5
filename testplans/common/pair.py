"""AOUT against BOUT, from a record of both while they switch.

The tables give no limits for this, so the tolerances here are ours. The samples may be further apart than an edge
is long. They fall on another part of each cycle, so that means over many cycles still give widths and edge times.
"""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from hil import Check, PartFailure, Record, Uncertain, methods, waveform, within
from testplans.common.controller import activity
from testplans.common.doubt import exceeds

# Of the rail. A gate is no DC load, so a driver gets to its rail; but the LX1689's rail may itself be 5 % off.
_OFF_RAIL = 0.10
_HIGHEST_LOW = 0.3  # volts: half of the level at which a power FET starts to conduct
# Of the larger one. Both drivers work from one rail, so only the scope's channels should tell them apart.
_SWING_MISMATCH = 0.05
# Of the wider one. One ramp times both. Unequal volt-seconds walk a push-pull transformer's core towards saturation,
# and the drop in its FETs and windings, a few percent of the supply, is all that works against that.
_WIDTH_MISMATCH = 0.05
# The slower edge over the faster one. Two like drivers on one die match to some 10 %, and probes differ as much again.
_EDGE_RATIO = 1.5
_EDGE_BAND = (0.3, 0.7)  # of the swing. Ringing stays outside it.
_SURE_SAMPLES = 3  # in a pulse; the pulse beside a narrower one can fall between two samples
_GAP_CYCLES = 2.5  # with no pulse on either output: more than a lost pulse leaves, even on a slow part
_CHATTER_CYCLES = 8  # to each side of a gap, in which noise at the dimmer's comparator drops single pulses
_SIGMAS = 4  # of a mean's sampling error. A unit has some twenty such means, and none may fail by chance.
_FINEST_TIME = 2e-9  # seconds: half a sample of the finest record, which no averaging is sure to remove
_FEWEST_ON_EDGES = 10  # samples; with fewer, chance can hide an edge that is three times as long


Floats = NDArray[np.float64]


class Output:
    """The pulses of one output."""

    def __init__(self, record: Record) -> None:
        self.pin = record.pin
        self.record = record
        self.levels = waveform.levels(record)
        self.edges = waveform.find_edges(record)
        self.widths = waveform.pulse_widths(self.edges.rising, self.edges.falling)
        self.starts = self.edges.rising[: len(self.widths)]

    @property
    def swing(self) -> Uncertain:
        return self.record.span(self.levels.high - self.levels.low)

    def edge_samples(self, rising: bool) -> Floats:
        """Return how many samples each edge has in the middle of the swing."""
        shares = (self.record.volts - self.levels.low) / (self.levels.high - self.levels.low)
        outside = np.flatnonzero((shares < _EDGE_BAND[0]) | (shares > _EDGE_BAND[1]))
        is_high = shares[outside] > _EDGE_BAND[1]
        is_edge = (is_high[1:] == rising) & (is_high[:-1] != rising)
        return np.asarray(np.diff(outside)[is_edge] - 1, np.float64)

    def edge_current(self, farads: Uncertain, rising: bool) -> Uncertain:
        """Return about the amps with which it takes a load through the middle of its swing."""
        samples = max(1.0, float(self.edge_samples(rising).mean()))
        charge = farads * (_EDGE_BAND[1] - _EDGE_BAND[0]) * self.swing
        return charge / (within(samples, 1.0) * self.record.interval)

    @property
    def shows_edges(self) -> bool:
        return all(self.edge_samples(rising).sum() >= _FEWEST_ON_EDGES for rising in (True, False))


def outputs_in(records: Mapping[str, Record], when: str) -> tuple[Output, Output]:
    """One that has no pulses fails the part."""
    for record in records.values():
        if not methods.has_pulses(record):
            raise PartFailure(f"{record.pin} does not run {when}: it {activity(record)}")
    return Output(records["AOUT"]), Output(records["BOUT"])


def full_swing(output: Output, rail: float, when: str) -> Check:
    low, high = (output.record.level(volts) for volts in (output.levels.low, output.levels.high))
    is_off_rail = any(exceeds(sign * (high - rail), _OFF_RAIL * rail) for sign in (1, -1))
    seen = f"{output.pin} swings from {low.nominal_value:.2f} to {high.nominal_value:.2f} V {when}"
    return Check(not is_off_rail and not exceeds(low, _HIGHEST_LOW), f"{seen}; 0 to {rail:.3g} V is due")


def same_swing(first: Output, second: Output, when: str) -> Check:
    smaller, larger = sorted((first.swing, second.swing), key=lambda swing: swing.nominal_value)
    seen = " and ".join(f"{each.pin} swings {each.swing.nominal_value:.2f} V" for each in (first, second))
    return Check(not exceeds(1 - smaller / larger, _SWING_MISMATCH), f"{seen} {when}")


def _is_longer(times: Floats, factor: float, others: Floats, must_be_sure: bool) -> bool:
    """Tell whether the mean of `times` is above `factor` times that of `others`."""
    excess = float(times.mean() - factor * others.mean())
    if not must_be_sure:
        return excess > 0
    deviation = math.sqrt(times.var() / len(times) + factor**2 * others.var() / len(others))
    return excess > _SIGMAS * deviation + (1 + factor) * _FINEST_TIME


def same_width(first: Output, second: Output, when: str, *, must_be_sure: bool) -> Check:
    """With `must_be_sure`, a mismatch counts only if sampling cannot explain it."""
    narrower, wider = sorted((first.widths, second.widths), key=lambda widths: float(widths.mean()))
    differ = _is_longer(wider, 1 / (1 - _WIDTH_MISMATCH), narrower, must_be_sure)
    widths = " and ".join(f"{each.widths.mean() * 1e6:.2f} us on {each.pin}" for each in (first, second))
    return Check(not differ, f"the pulses last {widths} {when}")


def strong_edge(
    output: Output, other: Output, loads: Uncertain, rising: bool, when: str, *, must_be_sure: bool
) -> Check:
    """`loads` is the capacitance on `output` over that on `other`. `must_be_sure` is as for `same_width`."""
    own, others = (each.edge_samples(rising) * each.record.interval for each in (output, other))
    load_error = 2 * loads.std_dev if must_be_sure else 0.0
    is_weak = _is_longer(own, _EDGE_RATIO * (loads.nominal_value + load_error), others, must_be_sure)
    seen = (
        f"{output.pin} takes {own.mean() * 1e9:.0f} ns to {'rise' if rising else 'fall'} through the middle "
        f"of its swing {when}, and {other.pin} {others.mean() * 1e9:.0f} ns"
    )
    return Check(not is_weak, f"a weak driver: {seen}" if is_weak else seen)


def take_turns(first: Output, second: Output, period: float, when: str) -> Check:
    """Two pulses in a row on one output show that the other has lost one. `period` is about that of a cycle."""
    starts = np.concatenate((first.starts, second.starts))
    order = np.argsort(starts)
    starts, is_second = starts[order], order >= len(first.starts)
    is_wide = np.concatenate((first.widths, second.widths))[order] >= _SURE_SAMPLES * first.record.interval
    gaps = np.flatnonzero(np.diff(starts) > _GAP_CYCLES * period)
    burst_ends = starts[np.concatenate(([0, -1], gaps, gaps + 1))]
    repeats = np.flatnonzero((is_second[1:] == is_second[:-1]) & is_wide[1:] & is_wide[:-1])
    to_an_end = np.abs(starts[repeats, None] - burst_ends).min(axis=1)
    repeats = repeats[to_an_end > _CHATTER_CYCLES * period]
    if not len(repeats):
        return Check(True, f"{first.pin} and {second.pin} take turns {when}")
    by_second = int(np.count_nonzero(is_second[repeats]))
    lost, lacking, other = (
        (by_second, first, second)
        if 2 * by_second > len(repeats)
        else (len(repeats) - by_second, second, first)
    )
    return Check(
        False, f"{lacking.pin} lacks {lost} pulses, beside {len(other.starts)} of {other.pin}, {when}"
    )


def longest_gap(first: Output, second: Output, period: float) -> tuple[float, float] | None:
    """Return the start and end of the longest time in which either output starts no pulse, less its chatter."""
    gaps = []
    for output in (first, second):
        times = np.concatenate(([output.edges.start], output.edges.rising, [output.edges.end]))
        longest = int(np.diff(times).argmax())
        gaps.append((float(times[longest]), float(times[longest + 1])))
    start, end = max(gaps, key=lambda gap: gap[1] - gap[0])
    margin = _CHATTER_CYCLES * period
    return (start + margin, end - margin) if end - start > 3 * margin else None
