"""The strike at a station: its sweeps counted in a tenth of the points that it takes to resolve its pulses."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from hil import PartFailure, Reading
from hil.quick import QuickChecks, Window
from testplans.gen3.board import Gen3
from testplans.gen3.strike import record_strike

_BLOCKS_A_SWEEP = 100
_LEAST_JUMP = 0.2  # in the share of samples that differ from the one before
_UNEVENNESS = 3  # blocks by which the sweeps' lengths may differ


def count_aliased_sweeps(is_high: NDArray[np.bool_], block: int) -> int:
    """Count the sweeps in a record that is too coarse for their pulses, `block` samples at a time.

    How often a sample differs from the last goes with the aliased frequency, so it moves smoothly through a
    sweep and jumps at each restart. Where the sampling rate hides that jump, the record looks like one sweep.
    """
    high = np.flatnonzero(is_high)
    if len(high) < 10 * block or high[-1] > len(is_high) - 5 * block:
        raise PartFailure("the record does not hold a whole strike")
    changes = np.diff(is_high[high[0] : high[-1] + 1])
    rate = changes[: len(changes) // block * block].reshape(-1, block).mean(axis=1)
    jumps = np.flatnonzero(np.abs(rate[2:] - rate[:-2]) > _LEAST_JUMP) + 1  # a restart can split a block
    restarts = jumps[np.diff(jumps, prepend=-_UNEVENNESS) > _UNEVENNESS]
    lengths = np.diff([0, *restarts, len(rate)])
    if np.ptp(lengths) > _UNEVENNESS or lengths.min() < _BLOCKS_A_SWEEP * 0.7:
        raise PartFailure("the record does not show sweeps of one length")
    return len(lengths)


def add_strike_check(quick: QuickChecks) -> None:
    @quick.checks("strike_sweeps")
    def sweeps(board: Gen3, windows: Mapping[str, Window]) -> Reading:
        """With no lamp, the whole strike is recorded coarsely, and the restarts of its aliased sweep are counted."""
        record = record_strike(board, 1.2 * board.strike_time, 1 / board.near_frequency / 2.5)
        block = max(1, round(board.sweep_time / _BLOCKS_A_SWEEP / record.interval))
        return Reading(count_aliased_sweeps(record.volts > board.logic_high / 2, block))
