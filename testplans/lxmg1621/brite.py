"""The BRITE input, and the burst duty that it sets."""

from collections.abc import Callable
from itertools import pairwise

from hil import (
    Check,
    Outcome,
    PartFailure,
    Plot,
    Reading,
    Uncertain,
    Unmeasurable,
    current,
    drive,
    waveform,
    within,
)
from hil.methods import Search, dc_threshold, sweep_plot
from testplans.common.lamp import HIDDEN_GAP
from testplans.lxmg1621.part import BRITE_AMPS, CARRIER, FREE_BURST, FULL, LAMPS, SURELY_FULL, Lxmg1621, plan

_LOWEST = -0.25  # volts; the rating is -0.3
_DIM = 0.5  # volts: the bursts are still long enough to reach the full current
_NOISE = 0.006  # volts at the dimmer's comparator, twice its RMS, by which single bursts differ
_DESCENT = 3  # the most that one step divides the duty by, so that none goes far past its aim
_NEAR = 0.002  # volts that may be left to go, along the slope
_SLOPE_STEP = 0.015  # volts; over less, noise on the duty would spoil its slope
_MOST_STEPS = 12


@plan.measures("brite_current", needs=[*LAMPS, current("BRITE")])
def brite_current(board: Lxmg1621) -> Reading:
    """The SMU holds BRITE at 0 V, with the lamps lit, and reads the current."""
    board.light_lamps()
    board.set("BRITE", 0.0)
    board.wait(0.2)
    return Reading(board.amps("BRITE"))


@plan.measures("brite_for_full_duty", needs=LAMPS)
def full_duty(board: Lxmg1621) -> Reading:
    """BRITE is bisected for the least level at which the lamp current has no gap or dip."""

    def is_continuous(volts: float) -> bool:
        board.set("BRITE", volts)
        board.wait(0.1)
        return not board.has_gaps()

    board.light_lamps()
    search = Search("the lamp current has no gap", 1.0, 4.0, 0.003, is_continuous, lambda: None)
    found = dc_threshold(board, "BRITE", search, draws=BRITE_AMPS)
    unseen = found.nominal_value * HIDDEN_GAP * FREE_BURST / CARRIER
    return Reading(found + within(unseen / 2, unseen / 2) + within(0.0, _NOISE))


def _level_for(aim: float) -> Callable[[Lxmg1621], Outcome]:
    def duty_at(board: Lxmg1621, volts: float, full_amps: Uncertain) -> Uncertain:
        board.set("BRITE", volts)
        board.wait(0.1)
        try:
            return board.low_duty(full_amps)
        except waveform.NotFound as cause:
            raise Unmeasurable(f"{cause} at {volts:.3f} V on BRITE: the module may be restriking") from cause

    def measure(board: Lxmg1621) -> Reading:
        """BRITE is stepped down along the slope of the first lamp's duty, until the bursts have that duty by
        energy. It never goes far below, where the module restrikes."""
        board.light_lamps()
        board.dim(_DIM)
        first = board.lamp_current()
        level, duty, slope = board.setting("BRITE"), first.duty, 1 / FULL
        curve = [(level, 100 * duty.nominal_value)]
        slope_level, slope_duty = level, duty  # where the slope was last taken
        for _ in range(_MOST_STEPS):
            change = max(aim, duty.nominal_value / _DESCENT) - duty.nominal_value
            duty = duty_at(board, min(FULL, max(_LOWEST, level + change / slope)), first.in_burst)
            level = board.setting("BRITE")
            curve.append((level, 100 * duty.nominal_value))
            board.plots[:] = [_dimming_plot(curve)]
            if abs(level - slope_level) >= _SLOPE_STEP:
                slope = (duty - slope_duty).nominal_value / (level - slope_level)
                slope_level, slope_duty = level, duty
            if slope <= 0:
                raise PartFailure("the burst duty does not rise with BRITE")
            to_go = (aim - duty) / slope
            if abs(to_go.nominal_value) <= max(_NEAR, 2 * to_go.std_dev):
                return Reading(board.volts("BRITE", draws=BRITE_AMPS) + to_go)
        raise PartFailure(f"no level from {_LOWEST:g} to {FULL:g} V on BRITE gives a duty of {aim:.1%}")

    return measure


def _dimming_plot(curve: list[tuple[float, float]]) -> Plot:
    return sweep_plot("Dimming curve", ("BRITE", "V"), ("burst duty", "%"), {"lamp 1": curve})


for _row, _duty in (("brite_for_2pct_duty", 0.02), ("brite_for_half_pct_duty", 0.005)):
    plan.measures(_row, needs=[*LAMPS, drive("BRITE", span=(_LOWEST, FULL))])(_level_for(_duty))


@plan.checks("burst_duty_range", "BRITE takes the burst duty from 2 to 100 %", needs=LAMPS)
def duty_range(board: Lxmg1621) -> Check:
    """The duty must be 1 to 3 % at 0 V, gain 10 points or more with each 0.5 V, and be 100 % at 2.6 V."""
    board.light_lamps()
    board.dim(_DIM)
    dim = board.lamp_current()
    board.dim(0.0)
    least = board.low_duty(dim.in_burst)
    points = [(0.0, least), (_DIM, dim.duty)]
    for volts in (1.0, 1.5, 2.0, SURELY_FULL):
        board.dim(volts)
        has_gaps = board.has_gaps()
        if has_gaps and volts > FULL:
            return Check(False, f"the lamp current still has gaps at {volts:g} V")
        points.append((volts, board.lamp_current().duty if has_gaps else within(1.0, 0.0)))
    curve = [(volts, 100 * duty.nominal_value) for volts, duty in points]
    board.plots[:] = [_dimming_plot(curve)]
    is_low = abs(least.nominal_value - 0.02) + 2 * least.std_dev <= 0.01
    rises = all(after - before >= 10 for (_, before), (_, after) in pairwise(curve))
    return Check(bool(is_low) and rises, ", ".join(f"{duty:.3g} % at {volts:g} V" for volts, duty in curve))
