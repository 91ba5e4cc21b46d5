"""The LX1689 or LX1691 at a station: no wait for a part that runs already, and a coarse record of its strike."""

from collections.abc import Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from hil import Board, PartFailure, QuickChecks, Reading, Record, Window, within
from testplans.common.quick import add_contact_check, add_enable_check, add_uvlo_check
from testplans.common.repeatability import WANDER
from testplans.gen3.board import Gen3
from testplans.gen3.strike import record_strike

_LOOK_BURSTS = 2.6
_LOOK_SAMPLES = 7  # in a cycle
_BLOCKS_A_SWEEP = 100
_LEAST_JUMP = 0.2  # in the share of samples that differ from the one before
_UNEVENNESS = 3  # blocks by which the sweeps' lengths may differ
_SOFT_START = 35  # blocks in which the first pulses may still grow, which looks like a restart if it is quick


class QuickGen3(Gen3):
    _was_left_powered = False

    def take_over(self, last: Board) -> None:
        super().take_over(last)
        self._was_left_powered = self.is_powered

    def light_lamp(self, supply: float | None = None) -> None:
        """If the last row did not leave the part running after all, this one fails and is measured anew."""
        self.offer_lamp()
        self.start(supply)
        if not self._was_left_powered:
            self.wait(self.start_time)
        self._was_left_powered = False

    def capture(
        self, pin: str, duration: float, interval: float, *, window: tuple[float, float] | None = None
    ) -> Record:
        """Every short look is the same one, since changing the scope's timebase takes longer than a record.

        It resolves only wide pulses, which the open loop gives. Narrower ones leave the row to its own procedure.
        """
        if duration <= (usual := _LOOK_BURSTS / self.burst_rate):
            duration, interval = usual, 1 / self.near_frequency / _LOOK_SAMPLES
        return super().capture(pin, duration, interval, window=window)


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
    # The rate dips for a moment where the pulses pass a simple fraction of the sampling rate.
    rate = np.median(sliding_window_view(np.pad(rate, 2, "edge"), 5), axis=1)
    jumps = np.flatnonzero(np.abs(rate[2:] - rate[:-2]) > _LEAST_JUMP) + 1  # a restart can split a block
    jumps = jumps[jumps > _SOFT_START]
    restarts = jumps[np.diff(jumps, prepend=-_UNEVENNESS) > _UNEVENNESS]
    lengths = np.diff([0, *restarts, len(rate)])
    if np.ptp(lengths) > _UNEVENNESS or lengths.min() < _BLOCKS_A_SWEEP * 0.7:
        raise PartFailure("the record does not show sweeps of one length")
    return len(lengths)


def quick_checks(board: type[QuickGen3]) -> QuickChecks:
    quick = QuickChecks(board)
    add_contact_check(quick)
    add_uvlo_check(quick, "uvlo_rising", "uvlo_falling")
    add_enable_check(quick, "enable_run_threshold", "enable_shutdown_threshold")
    quick.share_power("burst_duty_*", "outputs_never_overlap")

    @quick.checks("run_frequency", "run_frequency_25c")
    def frequency(board: Gen3, windows: Mapping[str, Window]) -> Reading:
        """A sine on I_SNS stands for the lit lamp, and the scope times some 1300 cycles of AOUT."""
        board.light_lamp()
        return Reading(board.run_frequency() * within(1.0, WANDER))

    @quick.checks("strike_sweeps")
    def sweeps(board: Gen3, windows: Mapping[str, Window]) -> Reading:
        """With no lamp, the whole strike is recorded coarsely, and the restarts of its aliased sweep are counted."""
        record = record_strike(board, 1.2 * board.strike_time, 1 / board.near_frequency / 2.5)
        block = max(1, round(board.sweep_time / _BLOCKS_A_SWEEP / record.interval))
        return Reading(count_aliased_sweeps(record.volts > board.logic_high / 2, block))

    return quick
