"""What makes the LXMG1621 quick at a station: its lamps stay lit, and are warmed up once."""

from collections.abc import Mapping
from dataclasses import replace

from hil import Board, Check, QuickChecks, Uncertain, Window, set_inside
from testplans.common.lamp import HIDDEN_GAP
from testplans.lxmg1621.part import CARRIER, FREE_BURST, FULL, FULL_BRITE_AMPS, RUNS_FROM, Lxmg1621
from testplans.lxmg1621.vsync import locks_at_every_limit


class QuickLxmg1621(Lxmg1621):
    is_lit = False
    settling: Uncertain | None = None  # what `warm_up` has found, since the lamps were lit

    def take_over(self, last: Board) -> None:
        super().take_over(last)
        if self.is_powered and isinstance(last, QuickLxmg1621) and last.is_lit:
            self.lamps, self.is_lit, self.settling = last.lamps, True, last.settling

    def set(self, pin: str, volts: float, *, limit: float | None = None) -> None:
        if pin == "SLEEP" and volts < RUNS_FROM:
            self.is_lit, self.settling = False, None
        super().set(pin, volts, limit=limit)

    def warm_up(self) -> Uncertain:
        if self.settling is None:
            self.settling = super().warm_up()
        return self.settling

    def light_lamps(self) -> None:
        if self.is_lit:
            self.power_up()
            self.dim(FULL)
        else:
            super().light_lamps()
            self.is_lit = True


quick = QuickChecks(QuickLxmg1621)
quick.share_power("lamp_current_0?", "run_frequency", "burst_duty_range", "burst_runs_free")
quick.share_power("lamp_current_min", "dimming_keeps_current", "bursts_start_softly")
quick.share_power("regulated_over_supply", "runs_from_8_to_16v", "*_plausible", "*_not_excessive")
quick.share_power("sleep_high_level", "sleep_switches_both_lamps")


@quick.checks("brite_for_full_duty")
def full_duty(board: QuickLxmg1621, windows: Mapping[str, Window]) -> Check:
    """With BRITE at its guard-banded limit, neither lamp's current may have a gap."""
    window = windows["brite_for_full_duty"]
    if window.low is not None or window.high is None:
        return Check(False, "only an upper limit can be tried")
    highest = window.high * (1 - HIDDEN_GAP * FREE_BURST / CARRIER)
    board.light_lamps()
    level = set_inside(board, "BRITE", replace(window, high=highest), highest, draws=FULL_BRITE_AMPS)
    board.wait(0.1)
    return Check(not board.has_gaps(), f"the lamp current is continuous at {level:.3f} V")


@quick.checks(
    "vsync_high_level", "vsync_low_level", "vsync_pulse_width", "vsync_frequency", "burst_locks_to_vsync"
)
def locks(board: QuickLxmg1621, windows: Mapping[str, Window]) -> list[Check]:
    """Both lamps' bursts must lock to 150 Hz pulses of 25 us from 1 to 4 V, and to 49 Hz pulses of 250 us from
    -0.3 to 6.5 V."""
    return locks_at_every_limit(board)
