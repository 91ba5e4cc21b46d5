"""What makes the LXMG1621 quick at a station: its lamps are struck once."""

from collections.abc import Mapping
from dataclasses import replace

from hil import Board, Check, QuickChecks, Window, set_inside
from testplans.common.lamp import HIDDEN_GAP
from testplans.lxmg1621.part import BRITE_AMPS, CARRIER, FREE_BURST, FULL, Lxmg1621


class QuickLxmg1621(Lxmg1621):
    is_lit = False

    def take_over(self, last: Board) -> None:
        super().take_over(last)
        if self.is_powered and isinstance(last, QuickLxmg1621) and last.is_lit:
            self.lamps, self.is_lit = last.lamps, True

    def light_lamps(self) -> None:
        if self.is_lit:
            self.power_up()
            self.dim(FULL)
        else:
            super().light_lamps()
            self.is_lit = True


quick = QuickChecks(QuickLxmg1621)
quick.share_power("lamp_current_0?", "run_frequency", "burst_duty_range", "burst_runs_free")


@quick.checks("brite_for_full_duty")
def full_duty(board: QuickLxmg1621, windows: Mapping[str, Window]) -> Check:
    """With BRITE at its guard-banded limit, the lamp current must have no gap."""
    window = windows["brite_for_full_duty"]
    if window.low is not None or window.high is None:
        return Check(False, "only an upper limit can be tried")
    highest = window.high * (1 - HIDDEN_GAP * FREE_BURST / CARRIER)
    board.light_lamps()
    level = set_inside(board, "BRITE", replace(window, high=highest), highest, draws=BRITE_AMPS)
    board.wait(0.1)
    return Check(not board.has_gaps(), f"the lamp current is continuous at {level:.3f} V")
