"""The count of the strike's sweeps as AOUT alone shows it, for a bench that has no probe on TRI_C."""

import math

import numpy as np
from numpy.typing import NDArray

from hil import PartFailure, Reading, Record, methods, probe
from testplans.lx1688.part import Lx1688, plan
from testplans.lx1688.timing import SWEEPS
from testplans.rangemax.sweeps import PERIOD_ERROR, sweep_rate

_BLOCKS_A_SWEEP, _SAMPLES_A_BLOCK = 200, 12  # of the long record
_MULTIPLES = (1, 2, 4, 8, 16)  # of the period, each of which is searched for around twice the last
_FIRST_HALF = 0.25  # of a sweep: it counts once it has passed the middle of its rise, as on TRI_C


def count_sweeps(is_high: NDArray[np.bool_], period: float) -> int:
    """Count the sweeps in samples that begin and end with the strike. `period` is theirs within 2 %, in samples.

    The samples are too far apart for the pulses. But how often one differs from the last goes with the aliased
    frequency, and so repeats with each sweep. The lag at which it does so gives the period to a part in 1000.
    """
    block = max(1, round(period / _BLOCKS_A_SWEEP))
    changes = np.diff(is_high)
    rate = changes[: len(changes) // block * block].reshape(-1, block).mean(axis=1)
    rate -= rate.mean()
    blocks = period / block
    reach = math.ceil(1.5 * PERIOD_ERROR * blocks)
    for multiple in (each for each in _MULTIPLES if 2 * each * blocks < len(rate)):
        due = round(multiple * blocks)
        lags = range(due - reach, due + reach + 1)
        blocks = max(lags, key=lambda lag: float(rate[lag:] @ rate[:-lag])) / multiple
    return math.ceil(len(is_high) / (blocks * block) - _FIRST_HALF)


def _whole_strike(board: Lx1688, period: float) -> Record:
    for length in (1.1, 4.0):
        duration = board.start_time + length * SWEEPS * period
        interval = period / _BLOCKS_A_SWEEP / _SAMPLES_A_BLOCK
        record = board.capture_all(["AOUT"], duration, interval, prepare=board.disable, fire=board.start)[
            "AOUT"
        ]
        end = record.start + len(record.volts) * record.interval
        if methods.is_low(record.between(end - period, end)):
            return record
    raise PartFailure(f"AOUT still switches after {duration:.0f} s with no lamp")


@plan.measures("strike_sweeps", needs=[*Lx1688.no_lamp, probe("AOUT")], fallback=True)
def sweeps(board: Lx1688) -> Reading:
    """With no lamp, the sweeps of AOUT's frequency are timed. Then the whole strike is recorded coarsely, and they
    are counted until AOUT stops."""
    period = 1 / sweep_rate(board).nominal_value
    record = _whole_strike(board, period)
    is_high = record.volts > 0.7 * board.logic_high  # above stray samples
    pulses = np.flatnonzero(is_high)
    if not len(pulses):
        raise PartFailure("AOUT does not get to its high level in the strike")
    return Reading(count_sweeps(is_high[pulses[0] : pulses[-1] + 1], period / record.interval))
