"""The BRITE input, and the burst duty that it sets."""

import logging
from collections.abc import Callable
from itertools import pairwise

from hil import Check, Outcome, PartFailure, Reading, current, drive, waveform, within
from hil.methods import Search, dc_threshold, sweep_plot
from testplans.lxmg1621.part import CARRIER, FREE_BURST, FULL, LAMPS, Lxmg1621, plan

_log = logging.getLogger(__name__)

_DRAWS = 10e-6
_LOWEST = -0.25  # volts; the rating is -0.3
_STEP = 0.025  # volts, over which the slope of the duty is taken


@plan.measures("brite_current", needs=[*LAMPS, current("BRITE")])
def brite_current(board: Lxmg1621) -> Reading:
    """The SMU holds BRITE at 0 V, with the lamps lit, and reads the current."""
    board.light_lamps()
    board.set("BRITE", 0.0)
    board.wait(0.2)
    return Reading(board.amps("BRITE"))


@plan.measures("brite_for_full_duty", needs=LAMPS)
def full_duty(board: Lxmg1621) -> Reading:
    """BRITE is bisected for the least level at which the lamp current has no gap."""

    def is_continuous(volts: float) -> bool:
        board.set("BRITE", volts)
        board.wait(0.1)
        return not board.has_gaps()

    board.light_lamps()
    search = Search("the lamp current has no gap", 1.0, 4.0, 0.003, is_continuous, lambda: None)
    found = dc_threshold(board, "BRITE", search, draws=_DRAWS)
    unseen = found.nominal_value * FREE_BURST / CARRIER  # a gap of under one cycle can hide
    return Reading(found + within(unseen / 2, unseen / 2))


def _level_for(duty: float) -> Callable[[Lxmg1621], Outcome]:
    def measure(board: Lxmg1621) -> Reading:
        """BRITE is bisected for the level at which the first lamp's bursts have that duty."""

        def is_dimmer(volts: float) -> bool:
            board.set("BRITE", volts)
            board.wait(0.1)
            try:
                found = board.lamp_current().duty
            except waveform.NotFound:
                _log.info("no bursts at %g V", volts, exc_info=True)
                return True  # too few cycles are left to call them bursts
            finally:
                board.plots.clear()
            return bool(found.nominal_value < duty)

        board.light_lamps()
        search = Search(f"the duty is below {duty:.1%}", 0.3, _LOWEST, 0.001, is_dimmer, lambda: None)
        level = dc_threshold(board, "BRITE", search, draws=_DRAWS)
        search_plot = board.plots[-1]
        here = board.lamp_current().duty
        board.set("BRITE", board.setting("BRITE") + _STEP)
        board.wait(0.1)
        slope = (board.lamp_current().duty - here).nominal_value / _STEP
        board.plots[:] = [search_plot]
        if slope <= 0:
            raise PartFailure("the burst duty does not rise with BRITE")
        return Reading(level + (here - here.nominal_value) / slope)  # which adds only the duty's uncertainty

    return measure


for _row, _duty in (("brite_for_2pct_duty", 0.02), ("brite_for_half_pct_duty", 0.005)):
    plan.measures(_row, needs=[*LAMPS, drive("BRITE", span=(_LOWEST, FULL))])(_level_for(_duty))


@plan.checks("burst_duty_range", "BRITE takes the burst duty from 2 to 100 %", needs=LAMPS)
def duty_range(board: Lxmg1621) -> Check:
    """The duty must be 1 to 3 % at 0 V, gain 10 points or more with each 0.5 V, and be 100 % at 2.6 V."""
    board.light_lamps()
    points = []
    for volts in (0.0, 0.5, 1.0, 1.5, 2.0, 2.6):
        board.dim(volts)
        has_gaps = board.has_gaps()
        if has_gaps and volts > FULL:
            return Check(False, f"the lamp current still has gaps at {volts:g} V")
        points.append((volts, board.lamp_current().duty if has_gaps else within(1.0, 0.0)))
    curve = [(volts, 100 * duty.nominal_value) for volts, duty in points]
    board.plots[:] = [sweep_plot("Dimming curve", ("BRITE", "V"), ("burst duty", "%"), {"lamp 1": curve})]
    least = points[0][1]
    is_low = abs(least.nominal_value - 0.02) + 2 * least.std_dev <= 0.01
    rises = all(after - before >= 10 for (_, before), (_, after) in pairwise(curve))
    return Check(bool(is_low) and rises, ", ".join(f"{duty:.3g} % at {volts:g} V" for volts, duty in curve))
