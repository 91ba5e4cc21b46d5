"""The lamp-strike sweep: a pulse train whose frequency climbs a staircase and then starts again."""

import logging
import math
from dataclasses import dataclass
from statistics import median_high

import numpy as np

from hil import Uncertain, with_deviation, within
from hil.waveform import Edges, NotFound, Undersampled
from testplans.gen3.pulses import (
    NEIGHBOURS,
    SILENT_PERIODS,
    Floats,
    clear_pulses,
    usual_periods,
    with_lost_pulses,
)

_log = logging.getLogger(__name__)

MISPLACED_PULSES = 2  # that a spike or a lost pulse at a restart can move from one sweep to the next
_UNIFORM = math.sqrt(12)  # the width of a uniform error over its standard deviation
_FEWEST_PULSES = 32  # in which a rise in frequency can be judged
_START_MISMATCH = 0.05  # of the period: a sweep that starts further from the others has lost pulses
_SOFT_START = 0.25  # of a sweep's pulses: the most that can be too narrow to see as the strike begins
_LEAST_RESTART = 0.1  # of the period: a restart lengthens it by more, and no step of a sweep does
_RESTART_BLURS = 1.9  # two periods that are equal can be sampled up to two blurs apart
_MOST_BEND = 0.08  # of the whole rise, by which a sweep may leave a straight line

_LONGEST_STEP = 128  # pulses; in a few sweeps, the lines of longer steps run into each other
_TREND_BLOCKS, _TREND_DEGREE = 32, 3  # a cubic follows a bent sweep, and none of its steps
_CLEAR_LINE = 10  # deviations of the noise that a line's height must be due to have, for it to be judged
_LINE_PRESENT = 0.6  # of its due height: 4 deviations below a line that is there, and 6 above one that is not
_NOISE_BAND = 0.25  # of a line's frequency, to each side: it holds no harmonic

_TOP_PIECES = 32  # of a sweep: in so short a piece the ramp is straight to 0.01 %
_LONGEST_HIDDEN_STEP = 64  # pulses; a longer step is also higher, and would show
_FEWEST_PIECE_PULSES = 16  # for a parabola's three terms


@dataclass(frozen=True, eq=False)
class Sweeps:
    times: list[Floats]  # of each sweep's pulses. The first may lack some, and the last may be cut short
    ended: bool  # the pulses stopped well before the record did
    jitter: float  # the standard uncertainty of one pulse's time

    @property
    def count(self) -> int:
        return len(self.times)

    @property
    def pulses(self) -> list[int]:
        return [len(each) for each in self.times]

    @property
    def finished(self) -> list[Floats]:
        """Those whose end was seen."""
        return self.times if self.ended else self.times[:-1]


def find_sweeps(edges: Edges) -> Sweeps:
    """Split a strike into its sweeps. A spike is no pulse, and a cycle whose pulse is lost counts all the same.

    The record must start in silence, and the period must jump by more than three samples at a restart.
    """
    times = clear_pulses(edges)
    blur = _UNIFORM * edges.jitter  # the most that one period is off by
    parts = [with_lost_pulses(part) for part in np.split(times, _restarts(np.diff(times), blur))]
    finished = parts[:-1] or parts
    usual = median_high(map(len, finished))
    for number, part in enumerate(parts, 1):
        if number <= len(finished) or len(part) >= max(usual / 4, _FEWEST_PULSES):
            _require_ramp(part, blur, number)
    slowest = _first_period(parts[0])
    if edges.rising[0] - edges.start < slowest + blur or edges.falling[0] < edges.rising[0]:
        raise NotFound("the record does not start in silence, so the first sweep may have begun before it")
    if np.searchsorted(edges.rising, times[0]) > _SOFT_START * len(parts[0]):
        raise Undersampled("the first pulses are too narrow to tell how the strike begins: sample faster")
    _require_one_start(parts[1:], blur)
    if any(slowest - _first_period(-part[::-1]) < 3 * blur for part in parts[:-1]):
        raise Undersampled("the sampling is too coarse to tell on which pulse a sweep restarts")
    return Sweeps(parts, ended=bool(edges.end - times[-1] > SILENT_PERIODS * slowest), jitter=edges.jitter)


def _first_period(times: Floats) -> float:
    return float(np.diff(times[: NEIGHBOURS + 1]).mean())


def _restarts(periods: Floats, blur: float) -> list[int]:
    """Return the first pulse of each sweep after the first: where the usual period jumps up."""
    usual = usual_periods(periods)
    least = np.maximum(_RESTART_BLURS * blur, _LEAST_RESTART * usual)
    # Over two cycles, since the period between two sweeps can be part of each.
    jumps = np.flatnonzero(usual[2:] - usual[:-2] > least[:-2]) + 1
    restarts = []
    for index in jumps[np.diff(jumps, append=math.inf) > NEIGHBOURS].tolist():
        after = min(index + 2, len(usual) - 1)
        is_between = abs(periods[index] - usual[after]) > least[after]  # as a pause is, too
        restarts.append(index + 1 if is_between else index)
    return restarts


def _require_one_start(parts: list[Floats], blur: float) -> None:
    """`parts` are the sweeps after the first, whose start a soft start can hide."""
    periods = [_first_period(part) for part in parts if len(part) > NEIGHBOURS]
    for number, period in enumerate(periods, 2):
        if abs(period - periods[0]) > _START_MISMATCH * periods[0] + blur / 2:
            raise NotFound(f"sweep {number} does not start at the frequency of sweep 2")


def _require_ramp(times: Floats, blur: float, number: int) -> None:
    if len(times) < _FEWEST_PULSES:
        raise NotFound(f"the period jumps after only {len(times)} pulses of sweep {number}")
    marks = np.linspace(0, len(times) - 1, min(32, len(times) // 8) + 1).astype(np.intp)
    spans = np.diff(times[marks])
    rates = np.diff(marks) / spans
    slack = rates * blur / spans
    rise = rates[-1] - rates[0]
    if rise < 2 * (slack[0] + slack[-1]) + 0.01 * rates[0]:
        where = "" if number == 1 else f" in sweep {number}"
        raise NotFound(f"the frequency does not rise{where}: it is near {rates.mean():.4g} Hz")
    middles = (marks[:-1] + marks[1:]) / 2
    line = np.polyval(np.polyfit(middles, rates, 1), middles)
    if (np.abs(rates - line) > _MOST_BEND * rise + 2 * slack).any():
        raise Undersampled(
            f"the frequency does not rise evenly in sweep {number}, or the record is undersampled"
        )


def step_length(found: Sweeps, due: int) -> int:
    """Count the pulses in one step. `due` is the datasheet's count, which only decides what no steps at all mean.

    A step can be smaller than the jitter of one cycle. But a staircase leaves its own smooth trend by a sawtooth,
    which has a line in the spectrum of the periods: at one cycle a step, and as high as the trend's slope demands.
    """
    ripple = _ripple(found)
    spectrum = np.abs(np.fft.rfft(ripple))
    heights, clear = {}, []
    for length in range(2, min(_LONGEST_STEP, math.isqrt(len(ripple))) + 1):
        due_height = 1 / (2 * math.sin(math.pi / length))
        if due_height < _CLEAR_LINE * _noise(spectrum, len(ripple) / length):
            continue
        clear.append(length)
        folded = np.bincount(np.arange(len(ripple)) % length, ripple)
        height = abs(np.fft.rfft(folded)[1])
        if height > _LINE_PRESENT * due_height:
            heights[length] = height
    if heights:
        return max(heights, key=heights.__getitem__)  # the others are its harmonics
    if 2 in clear:
        return 1
    if due in clear:
        raise NotFound(f"the frequency does not rise in steps of {due} pulses")
    raise Undersampled("jitter and sampling hide the steps, which more sweeps or faster sampling may resolve")


def _ripple(found: Sweeps) -> Floats:
    """Return how far each period is off the trend, weighted by the trend's slope there.

    It is scaled so that a sum over all cycles is in units of what the trend changes by in one.
    """
    pieces, weight = [], 0.0
    for times in found.times:
        if len(times) < _TREND_BLOCKS * NEIGHBOURS:
            continue
        marks = np.linspace(0, len(times) - 1, _TREND_BLOCKS + 1).astype(np.intp)
        middles = (marks[:-1] + marks[1:] - 1) / 2
        trend = np.polynomial.Polynomial.fit(middles, np.diff(marks) / np.diff(times[marks]), _TREND_DEGREE)
        numbers = np.arange(len(times) - 1)
        rates = trend(numbers)
        slopes = trend.deriv()(numbers) / rates
        pieces += [slopes * (np.diff(times) * rates - 1), np.zeros(1)]  # the last cycle may end in a pause
        weight += float(np.square(slopes).sum())
    if not pieces:
        raise Undersampled("the sweeps have too few pulses to resolve their steps")
    return np.concatenate(pieces) / weight


def _noise(spectrum: Floats, line: float) -> float:
    """Return the standard deviation of a line's height, from the median of the bins around it."""
    near = spectrum[round(line * (1 - _NOISE_BAND)) : round(line * (1 + _NOISE_BAND)) + 1]
    return float(np.median(near)) / math.sqrt(2 * math.log(2))  # of Rayleigh's distribution


def sweep_steps(found: Sweeps, length: int) -> list[int]:
    """Return each number of steps of `length` pulses that a sweep has. The first sweep may have lost its start."""
    first, *counts = map(len, found.finished)
    if not counts:
        raise Undersampled("the strike has only one whole sweep, whose first pulses may not have been seen")
    slack = min(MISPLACED_PULSES, (length - 1) // 2)
    steps = [round(count / length) for count in counts]
    if any(abs(count - each * length) > slack for count, each in zip(counts, steps, strict=True)):
        raise NotFound(f"sweeps of {sorted(set(counts))} pulses are not made of steps of {length}")
    if not (1 - _SOFT_START) * counts[0] <= first <= counts[0] + 2 * MISPLACED_PULSES:
        raise NotFound(f"the first sweep has {first} pulses, and the second {counts[0]}")
    return sorted(set(steps))


def top_frequency(found: Sweeps, due: int) -> Uncertain:
    """Return the frequency of the last step. `due` is as for `step_length`.

    The upper half of the mean sweep is fitted piece by piece. Jitter, sampling and uneven steps put the last piece's
    end off by as much as they put any other's, which shows in how well the pieces meet.
    """
    finished = found.finished
    if not finished:
        raise NotFound("the record holds no whole sweep")
    try:
        length = within(step_length(found, due), 0.0)
    except NotFound:
        _log.info("the steps do not show, so the length of the last is not known", exc_info=True)
        length = within(_LONGEST_HIDDEN_STEP / 2, _LONGEST_HIDDEN_STEP / 2)
    pulses = max(map(len, finished))
    kept = min(map(len, finished))
    times = np.mean([each[-kept:] - each[-1] for each in finished], axis=0)
    size = max(_FEWEST_PIECE_PULSES, pulses // _TOP_PIECES)
    count = min(_TOP_PIECES // 2, kept // size)
    pieces = times[-count * size :].reshape(count, size)
    numbers = np.arange(size)
    rates = [np.polynomial.Polynomial.fit(piece, numbers, 2).deriv() for piece in pieces]
    joints = zip(rates, rates[1:], pieces[1:, 0], strict=False)
    misfits = [after(time) / before(time) - 1 for before, after, time in joints]
    end = float(rates[-1](times[-1]))
    scatter = math.sqrt(np.square(misfits).mean() / 2)  # each misfit is that of two ends
    # The smooth ramp passes the last step's frequency in its middle. The last pulse rises a cycle before its end.
    slope = float(end - rates[0](pieces[0, 0])) / (count * size)
    # Sampling errors do not average near a frequency that is locked to the sample clock.
    locked = 2 * found.jitter / float(pieces[-1, -1] - pieces[-1, 0])
    curvature = (slope * size / end) ** 2 / 6  # of frequency against time, which the parabola leaves out
    return with_deviation(end, end * math.hypot(scatter, locked, curvature)) - slope * (length / 2 - 1)
