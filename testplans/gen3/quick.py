"""The LX1689 or LX1691 at a station: no wait for a part that runs already, and a coarse record of its strike."""

from collections.abc import Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from hil import Board, Check, Outcome, PartFailure, QuickChecks, Reading, Record, Window, within
from testplans.common.controller import all_run
from testplans.common.quick import add_contact_check, add_enable_check, add_uvlo_check
from testplans.common.repeatability import WANDER
from testplans.gen3.board import Gen3
from testplans.gen3.starting import strike_length
from testplans.gen3.strike import record_strike
from testplans.gen3.timing import ignition_trial

_LEAST_LOCKOUT = 2.1  # volts, below which neither part runs
_LOOK_BURSTS = 2.6
_LOOK_SAMPLES = 7  # in a cycle
_BLOCKS_A_SWEEP = 100
_LEAST_JUMP = 0.2  # in the share of samples that differ from the one before
_UNEVENNESS = 3  # blocks by which the sweeps' lengths may differ
_SOFT_START = 35  # blocks in which the first pulses may still grow, which looks like a restart if it is quick


class QuickGen3(Gen3):
    _was_left_running = False

    def take_over(self, last: Board) -> None:
        super().take_over(last)
        self._was_left_running = self.is_powered and self._may_run()

    def _may_run(self) -> bool:
        is_asleep = self.can_drive("ENABLE") and not (self.is_on("ENABLE") and self.setting("ENABLE"))
        return not is_asleep and self.setting(self.power.pin) > _LEAST_LOCKOUT

    def light_lamp(self, supply: float | None = None) -> None:
        """If the last row did not leave the part running after all, this one fails and is measured anew."""
        self.offer_lamp()
        self.start(supply)
        if not self._was_left_running:
            self.wait(self.start_time)
        self._was_left_running = False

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


def _shut_down(board: Gen3) -> None:
    """Bring the part into a fault, unless the last row has left it in one. The lamp signal is on afterwards."""
    board.light_lamp()
    if board.is_switching():
        board.remove_lamp()
        board.wait(board.check_time)
        board.offer_lamp()
        if board.is_switching():
            raise PartFailure("AOUT still switches after the lamp was lost")


def quick_checks(board: type[QuickGen3]) -> QuickChecks:
    quick = QuickChecks(board)
    add_contact_check(quick)
    add_uvlo_check(quick, "uvlo_rising", "uvlo_falling")
    add_enable_check(quick, "enable_run_threshold", "enable_shutdown_threshold")
    quick.share_power("burst_duty_*", "burst_frequency", "burst_frequency_div4", "max_duty")
    quick.share_power("outputs_never_overlap", "outputs_match_*", "outputs_low_in_*")
    quick.share_power(
        "supply_current_not_excessive", "loop_regulates", "o?_sns_protects", "lamp_loss_shuts_down"
    )
    quick.share_power("power_on_delay_holds", "ignition_ends_sweep", "sweep_freezes_on_ov")

    @quick.checks("run_frequency", "run_frequency_25c")
    def frequency(board: Gen3, windows: Mapping[str, Window]) -> Reading:
        """A sine on I_SNS stands for the lit lamp, and the scope times some 1300 cycles of AOUT."""
        board.light_lamp()
        return Reading(board.run_frequency() * within(1.0, WANDER))

    @quick.checks("fault_clears_on_enable")
    def clears_on_enable(board: Gen3, windows: Mapping[str, Window]) -> Check:
        """After the lamp was lost, ENABLE alone is cycled with the lamp signal on, and the outputs must run."""
        _shut_down(board)
        board.restart()
        return all_run(board.look(), "after ENABLE is cycled")

    @quick.checks("fault_clears_on_supply")
    def clears_on_supply(board: Gen3, windows: Mapping[str, Window]) -> Check:
        """After the lamp was lost, the supply is cycled with the lamp signal on, and the outputs must run."""
        _shut_down(board)
        board.remove_supply()
        board.light_lamp()
        return all_run(board.look(), "after the supply is cycled")

    @quick.checks("ignite_cycles")
    def ignite_cycles(board: Gen3, windows: Mapping[str, Window]) -> Check:
        """A burst on I_SNS with the most cycles that the limits allow must end a strike. One with a cycle fewer than
        their least must not."""
        least, most = windows["ignite_cycles"].low, windows["ignite_cycles"].high
        if least is None or most is None or least < 2:
            return Check(False, "these limits cannot be tried")
        ignites = ignition_trial(board)
        return Check(ignites(round(most)) and not ignites(round(least) - 1), f"{most:g} cycles ignite it")

    @quick.checks("strike_sweeps", "strike_times_out")
    def sweeps(board: Gen3, windows: Mapping[str, Window]) -> Outcome:
        """With no lamp, the whole strike is recorded coarsely and timed. The restarts of its aliased sweep are
        counted."""
        record = record_strike(board, 1.2 * board.strike_time, 1 / board.near_frequency / 2.5)
        block = max(1, round(board.sweep_time / _BLOCKS_A_SWEEP / record.interval))
        count = count_aliased_sweeps(record.volts > board.logic_high / 2, block)
        return {"strike_sweeps": Reading(count), "strike_times_out": strike_length(board, record)}

    return quick
