"""The lamp-strike sweep: a pulse train whose frequency climbs a staircase and then starts again."""

import math
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from hil import Uncertain, with_deviation
from hil.waveform import Edges, NotFound, Undersampled, pulse_widths

Floats = NDArray[np.float64]

_UNIFORM = math.sqrt(12)  # the width of a uniform error over its standard deviation
_FEWEST_PULSES = 32  # in which a rise in frequency can be judged
_START_MISMATCH = 0.05  # of the period: a sweep that starts further from the first one has lost pulses
_SILENT_PERIODS = 10  # after the last pulse, from which the strike has ended; a restart pauses for less
_LEAST_RESTART = 0.1  # of the period: a restart lengthens it by more, and no step of a sweep does
_RESTART_BLURS = 1.9  # two periods that are equal can be sampled up to two blurs apart
_LEAST_STEP_BLURS = 1.2  # a smaller step in the period could come from sampling alone
_SAMPLING_RMS = (
    0.55  # of a blur: the most RMS that sampling gives the periods, which is a half, with some room
)
_STEP_RMS = 1 / 6  # of a step: a smooth ramp differs from a staircase by 1/3.5 of one
_CLEARLY_BETTER = 20  # variances by which the best step length must fit better than the next: 4.5 sigma
_AS_GOOD = 36  # variances within which another staircase fits as well: 6 sigma
_MOST_BEND = 0.08  # of the whole rise, by which a sweep may leave a straight line
_ONE_SAMPLE = 1.05  # intervals: a pulse that is no wider was seen in one sample only
_BLOCK_PULSES = 256  # so many pulses in a row that are all one sample wide mean that others are missed


@dataclass(frozen=True)
class Sweeps:
    count: int  # with a last sweep that was cut short
    pulses: list[int]
    top_frequency: Uncertain  # of whole sweeps; of the last step seen where the record holds none
    ended: bool  # the pulses stopped well before the record did


def find_sweeps(edges: Edges) -> Sweeps:
    """Count the sweeps and their pulses, and fit the frequency of the last step.

    The record must start in silence, and the period must jump by more than three samples at a restart.
    """
    times = edges.rising
    if len(times) < _FEWEST_PULSES:
        raise NotFound(f"the record holds {len(times)} pulses, too few for a sweep")
    _require_every_pulse(edges)
    blur = _UNIFORM * edges.jitter  # the most that one period is off by
    parts = np.split(times, _restarts(np.diff(times), blur))
    finished = parts[:-1] or parts
    usual = Counter(map(len, finished)).most_common(1)[0][0]
    for number, part in enumerate(parts, 1):
        if number <= len(finished) or len(part) >= max(usual / 4, _FEWEST_PULSES):
            _require_ramp(part, blur, number)
    slowest = float(times[4] - times[0]) / 4
    if times[0] - edges.start < slowest + blur or edges.falling[0] < times[0]:
        raise NotFound("the record does not start in silence, so the first sweep may have begun before it")
    for number, part in enumerate(parts, 1):
        if len(part) > 4 and abs((part[4] - part[0]) / 4 - slowest) > _START_MISMATCH * slowest + blur / 2:
            raise NotFound(f"sweep {number} does not start at the first one's frequency: pulses are missing")
    last_periods = [float(np.diff(part[-5:]).mean()) if len(part) > 1 else slowest for part in parts]
    if len(parts) > 1 and slowest - max(last_periods[:-1]) < 3 * blur:
        raise Undersampled("the sampling is too coarse to tell on which pulse a sweep restarts")
    whole = np.array([part - part[0] for part in parts if len(part) == usual])
    return Sweeps(
        count=len(parts),
        pulses=[len(part) for part in parts],
        top_frequency=_top_frequency(whole, edges.jitter),
        ended=bool(edges.end - times[-1] > _SILENT_PERIODS * slowest),
    )


def step_length(edges: Edges) -> int:
    """Count the pulses in one step, from a finely sampled record of at least three steps."""
    _require_every_pulse(edges)
    blur = _UNIFORM * edges.jitter
    periods = np.diff(edges.rising[:500])
    restarts = _restarts(periods, blur)
    # The first pulse may be cut short, and the period before a restart may be a pause.
    periods = periods[1 : restarts[0] - 1 if restarts else None]
    if len(periods) < 9:
        raise NotFound("the record holds too few pulses to show the steps")
    # Lengths too long to be accepted compete as well, or the longest one tried would stand in for them.
    fits = sorted((*_fit_steps(periods, length), length) for length in range(1, len(periods) // 2 + 3))
    (misfit, step, length), runner_up = fits[0], fits[1][0]
    if step < _LEAST_STEP_BLURS * blur:
        raise Undersampled("the period does not shrink in steps that this sampling can resolve")
    variance = misfit / len(periods)
    if length > len(periods) // 3 + 1 or math.sqrt(variance) > max(_SAMPLING_RMS * blur, _STEP_RMS * step):
        raise NotFound("the record does not hold three or more steps of equal length")
    if runner_up - misfit < _CLEARLY_BETTER * max(variance, 2 * edges.jitter**2):
        raise Undersampled("more than one step length fits the record: sample faster or for longer")
    return length


def _fit_steps(periods: Floats, length: int) -> tuple[float, float]:
    """Fit steps of `length` pulses at their best offset. Return the sum of squares and the period's step."""
    steps = (np.arange(len(periods)) + np.arange(length)[:, None]) // length
    centred = steps - steps.mean(axis=1, keepdims=True)
    slopes = centred @ (1 / periods) / (centred**2).sum(axis=1)
    fitted = 1 / (np.mean(1 / periods) + slopes[:, None] * centred)
    misfits = ((fitted - periods) ** 2).sum(axis=1)
    best = int(misfits.argmin())
    return float(misfits[best]), float(slopes[best] * periods.mean() ** 2)


def _require_every_pulse(edges: Edges) -> None:
    for leading, trailing in ((edges.rising, edges.falling), (edges.falling, edges.rising)):
        wide = pulse_widths(leading, trailing) > _ONE_SAMPLE * edges.interval
        if len(wide) and not all(
            part.any() for part in np.array_split(wide, max(1, len(wide) // _BLOCK_PULSES))
        ):
            raise Undersampled("the pulses or the spaces between them are one sample wide: sample faster")


def _restarts(periods: Floats, blur: float) -> list[int]:
    """Return the first pulse of each sweep after the first: where the period jumps up."""
    change = np.diff(periods)
    jumps = np.abs(change) > np.maximum(_RESTART_BLURS * blur, _LEAST_RESTART * periods[:-1])
    restarts = set()
    for index in np.flatnonzero(jumps & (change > 0)).tolist():
        # A period unlike both of its neighbours lies between two sweeps: a pause, or part of each.
        between = index + 1 < len(jumps) and jumps[index + 1]
        restarts.add(index + 2 if between else index + 1)
    return sorted(restarts)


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


def _top_frequency(whole: Floats, jitter: float) -> Uncertain:
    """Fit the mean of the sweeps with every likely step length. Equally good fits widen the result."""
    times = whole.mean(axis=0)
    count = len(times)
    lengths = [length for length in range(1, count // 4 + 1) if length <= 64 or count % length == 0]
    fits = [_fit_staircase(times, length, jitter) for length in lengths]
    least = min(fit.misfit for fit in fits)
    variance = max(least / count, jitter**2 / len(whole))
    likely = [fit for fit in fits if fit.misfit <= least + _AS_GOOD * variance]
    lowest, highest = min(fit.top for fit in likely), max(fit.top for fit in likely)
    fitting = max(fit.uncertainty for fit in likely)
    return with_deviation((lowest + highest) / 2, math.hypot(fitting, (highest - lowest) / _UNIFORM))


@dataclass(frozen=True, eq=False)
class _Staircase:
    misfit: float  # sum of squares
    top: float  # the last step's frequency
    uncertainty: float


def _fit_staircase(times: Floats, length: int, jitter: float) -> _Staircase:
    """Fit the pulse times by Gauss-Newton, for a frequency that is linear in the step number."""
    count = len(times)
    climbed = (np.arange(count - 1) // length) / ((count - 1) // length)
    shares = np.array([1 - climbed, climbed])
    marks = np.linspace(0, count - 1, min(32, count // 8) + 1).astype(np.intp)
    spans = np.diff(times[marks])
    rates = np.diff(marks) / spans
    block_shares = np.array([shares[:, first:last].mean(axis=1) for first, last in pairwise(marks)])
    ends = np.linalg.lstsq(block_shares, rates, rcond=None)[0].astype(np.float64)
    for _ in range(3):  # with einsum, since BLAS spends longer on waking its threads than on sums so small
        periods = 1 / np.einsum("i,ij->j", ends, shares)
        residuals = times[1:] - np.cumsum(periods)
        residuals -= residuals.mean()
        slopes = -np.cumsum(shares * periods**2, axis=1)
        slopes -= slopes.mean(axis=1, keepdims=True)
        inverse = np.linalg.inv(np.einsum("ik,jk->ij", slopes, slopes))
        ends = ends + inverse @ np.einsum("ij,j->i", slopes, residuals)
    misfit = float(np.square(residuals).sum())
    # The edges' errors are taken not to average, as near a frequency locked to the sample clock.
    sampling = math.sqrt(inverse[1, 1] * max(misfit, count * jitter**2))
    # A real ramp bends. What the last block differs from the fit by, beyond sampling, is an error of the fit.
    fitted_spans = np.add.reduceat(periods, marks[:-1])
    bend = np.maximum(0, np.abs(fitted_spans - spans) - _UNIFORM * jitter) / spans * rates
    return _Staircase(misfit, float(ends[1]), math.hypot(sampling, bend[-1]))
