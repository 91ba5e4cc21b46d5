"""The BRITE input, and the burst duty that it sets."""

from collections.abc import Callable, Mapping, Sequence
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
from testplans.common.leakage import add_leakage_check
from testplans.lxmg1621.part import (
    BRITE_AMPS,
    CARRIER,
    FREE_BURST,
    FULL,
    FULL_BRITE_AMPS,
    HALF_BRIGHT,
    LAMPS,
    SURELY_FULL,
    Lxmg1621,
    plan,
)

_LOWEST = -0.25  # volts; the rating is -0.3
_DIM = 0.5  # volts: the bursts are still long enough to reach the full current
_NOISE = 0.006  # volts at the dimmer's comparator, twice its RMS, by which single bursts differ
_DESCENT = 3  # the most that one step divides the duty by, so that none goes far past its aim
_NEAR = 0.002  # volts that may be left to go, along the slope
_SLOPE_STEP = 0.015  # volts; over less, noise on the duty would spoil its slope
_MOST_STEPS = 12
_LEVELS = (0.0, _DIM, 1.0, 1.5, 2.0, SURELY_FULL)  # volts, of the dimming curve
_SAME_CURRENT = 0.1  # of the full current: the widest tolerance that the table gives it
_MOST_OVERSHOOT = 0.2  # the datasheet promises none, and the makers of panels allow 10 to 20 %

Curve = list[tuple[float, float]]  # volts on BRITE, and the duty in percent


@plan.measures("brite_current", needs=[*LAMPS, current("BRITE")])
def brite_current(board: Lxmg1621) -> Reading:
    """The SMU holds BRITE at 0 V, with the lamps lit, and reads the current."""
    board.light_lamps()
    board.set("BRITE", 0.0)
    board.wait(0.2)
    return Reading(board.amps("BRITE"))


add_leakage_check(plan, "BRITE", FULL, 1.5 * BRITE_AMPS, "1.5 times the table's most at 0 V")


@plan.measures("brite_for_full_duty", needs=LAMPS)
def full_duty(board: Lxmg1621) -> Reading:
    """BRITE is bisected for the least level at which neither lamp's current has a gap or a dip."""

    def is_continuous(volts: float) -> bool:
        board.set("BRITE", volts)
        board.wait(0.1)
        return not board.has_gaps()

    board.light_lamps()
    search = Search("the lamp current has no gap", 1.0, 4.0, 0.003, is_continuous, lambda: None)
    found = dc_threshold(board, "BRITE", search, draws=FULL_BRITE_AMPS)
    unseen = found.nominal_value * HIDDEN_GAP * FREE_BURST / CARRIER
    return Reading(found + within(unseen / 2, unseen / 2) + within(0.0, _NOISE))


def _duties_at(board: Lxmg1621, volts: float, full_amps: Sequence[Uncertain]) -> list[Uncertain]:
    board.set("BRITE", volts)
    board.wait(0.1)
    try:
        return board.low_duties(full_amps)
    except waveform.NotFound as cause:
        raise Unmeasurable(f"{cause} at {volts:.3f} V on BRITE: the module may be restriking") from cause


def _level_for(aim: float) -> Callable[[Lxmg1621], Outcome]:
    def measure(board: Lxmg1621) -> list[Reading]:
        """BRITE is stepped down along the slope of the first lamp's duty, until its bursts have that duty by
        energy. The second lamp's level follows from that slope. It never goes far below, where the module restrikes."""
        board.light_lamps()
        board.dim(_DIM)
        dim = board.lamp_currents()
        full_amps = [each.in_burst for each in dim]
        level, duty, slope = board.setting("BRITE"), dim[0].duty, 1 / FULL
        curve = [(level, 100 * duty.nominal_value)]
        slope_level, slope_duty = level, duty  # where the slope was last taken
        for _ in range(_MOST_STEPS):
            change = max(aim, duty.nominal_value / _DESCENT) - duty.nominal_value
            duties = _duties_at(board, min(FULL, max(_LOWEST, level + change / slope)), full_amps)
            level, duty = board.setting("BRITE"), duties[0]
            curve.append((level, 100 * duty.nominal_value))
            board.plots[:] = [_dimming_plot({"lamp 1": curve})]
            if abs(level - slope_level) >= _SLOPE_STEP:
                slope = (duty - slope_duty).nominal_value / (level - slope_level)
                slope_level, slope_duty = level, duty
            if slope <= 0:
                raise PartFailure("the burst duty does not rise with BRITE")
            to_go = [(aim - each) / slope for each in duties]
            if abs(to_go[0].nominal_value) <= max(_NEAR, 2 * to_go[0].std_dev):
                volts = board.volts("BRITE", draws=BRITE_AMPS)
                return [Reading(volts + each, f"lamp {number}") for number, each in enumerate(to_go, 1)]
        raise PartFailure(f"no level from {_LOWEST:g} to {FULL:g} V on BRITE gives a duty of {aim:.1%}")

    return measure


def _dimming_plot(curves: Mapping[str, Curve]) -> Plot:
    return sweep_plot("Dimming curve", ("BRITE", "V"), ("burst duty", "%"), curves)


for _row, _duty in (("brite_for_2pct_duty", 0.02), ("brite_for_half_pct_duty", 0.005)):
    plan.measures(_row, needs=[*LAMPS, drive("BRITE", span=(_LOWEST, FULL))])(_level_for(_duty))


@plan.checks("burst_duty_range", "BRITE takes the burst duty from 2 to 100 %", needs=LAMPS)
def duty_range(board: Lxmg1621) -> list[Check]:
    """Each lamp's duty must be 1 to 3 % at 0 V, gain 10 points or more with each 0.5 V, and be 100 % at 2.6 V."""
    board.light_lamps()
    board.dim(_DIM)
    dim = board.lamp_currents()
    board.dim(0.0)
    by_level = [board.low_duties([each.in_burst for each in dim]), [each.duty for each in dim]]
    for volts in _LEVELS[2:-1]:
        board.dim(volts)
        by_level.append([each.duty for each in board.lamp_currents()])
    board.dim(SURELY_FULL)
    if board.has_gaps():
        return [Check(False, f"the lamp current still has gaps at {SURELY_FULL:g} V")]
    by_level.append([within(1.0, 0.0)] * len(dim))
    checks, curves = [], {}
    for number, duties in enumerate(zip(*by_level, strict=True), 1):
        curve = [(volts, 100 * duty.nominal_value) for volts, duty in zip(_LEVELS, duties, strict=True)]
        curves[f"lamp {number}"] = curve
        is_low = abs(duties[0].nominal_value - 0.02) + 2 * duties[0].std_dev <= 0.01
        rises = all(after - before >= 10 for (_, before), (_, after) in pairwise(curve))
        points = ", ".join(f"{duty:.3g} % at {volts:g} V" for volts, duty in curve)
        checks.append(Check(bool(is_low) and rises, f"lamp {number}: {points}"))
    board.plots[:] = [_dimming_plot(curves)]
    return checks


@plan.checks("dimming_keeps_current", "Dimming changes the duty, and not the current in a burst", needs=LAMPS)
def keeps_current(board: Lxmg1621) -> list[Check]:
    """With 0.5 V on BRITE, each lamp's current within a burst must be within 10 % of that with 2 V."""
    board.light_lamps()
    board.dim(2.0)  # not 2.5 V, where a gap may be too short to be measured
    bright = board.lamp_currents()
    board.dim(_DIM)
    checks = []
    for number, (dim, full) in enumerate(zip(board.lamp_currents(), bright, strict=True), 1):
        share = dim.in_burst.nominal_value / full.in_burst.nominal_value
        checks.append(
            Check(abs(share - 1) <= _SAME_CURRENT, f"lamp {number} keeps {share:.0%} of its current")
        )
    return checks


@plan.checks("bursts_start_softly", "A burst starts with no overshoot of the lamp current", needs=LAMPS)
def starts_softly(board: Lxmg1621) -> list[Check]:
    """At half brightness, no four cycles of a lamp's current may be more than 20 % above the RMS of the burst."""
    board.light_lamps()
    board.dim(HALF_BRIGHT)
    return [
        Check(each.overshoot <= _MOST_OVERSHOOT, f"lamp {number} overshoots by {each.overshoot:.0%}")
        for number, each in enumerate(board.lamp_currents(), 1)
    ]
