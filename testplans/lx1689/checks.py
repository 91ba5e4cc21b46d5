"""What the datasheet's prose promises."""

from hil import Check, Wave, drive, volts, wave
from testplans.common.divider import Divider
from testplans.common.outputs import add_overlap_check
from testplans.gen3.dimmer import run_at
from testplans.gen3.dimming_modes import (
    add_dimming_modes,
    add_external_dimming,
    external,
    lose_clock,
    run_from_clock,
)
from testplans.gen3.faults import add_fault_checks
from testplans.gen3.freeze import add_freeze_check, add_freeze_fallback
from testplans.gen3.outputs import add_output_checks
from testplans.gen3.overload import add_overload_check
from testplans.gen3.regulation import add_regulation_check
from testplans.gen3.starting import add_starting_checks
from testplans.lx1689.dimmer import DIVIDE_BY_2, DIVIDE_BY_8
from testplans.lx1689.part import Lx1689, plan

_FLAG = (volts("BRITE_C", or_scope=True), volts("VDD_A", or_scope=True))
_MOST_WITHOUT_FAULT = 1.2
# Volts on BRITE_IN, and those that are due on BRITE_C. BRITE_OUT mirrors it, so these are that pin's limits with
# 30 mV or more to spare.
_FILTERED = {0.45: (-0.03, 0.13), 2.05: (0.85, _MOST_WITHOUT_FAULT)}
_ANALOG_RAIL = (2.75, 3.15)  # volts
_PWM_ERROR = 0.15  # of the span. Levels that are not clipped would give all of it.
_OV_DIVIDER = Divider("OV_SNS", "DIM_CLK", 1e3)

add_dimming_modes(plan)
add_external_dimming(
    plan, "dimming_external_div2", "DIV_248 high divides the external clock by 2 x 64", 128, DIVIDE_BY_2
)
add_external_dimming(
    plan, "dimming_external_div8", "DIV_248 low divides the external clock by 8 x 64", 512, DIVIDE_BY_8
)
add_fault_checks(plan, drive("ENABLE"))


def _flag(board: Lx1689, is_due: bool, when: str) -> Check:
    level = board.volts("BRITE_C", source_ohms=200e3)
    least, most = (level.nominal_value + sign * 2 * level.std_dev for sign in (-1, 1))
    is_right = least >= 0.8 * board.volts("VDD_A").nominal_value if is_due else most <= _MOST_WITHOUT_FAULT
    due = "" if is_right else f", where {'VDD_A' if is_due else f'{_MOST_WITHOUT_FAULT} V at most'} is due"
    return Check(is_right, f"BRITE_C is at {level.nominal_value:.2f} V {when}{due}")


@plan.checks("fault_flag", "BRITE_C goes to VDD_A in a fault, and only then", needs=[*Lx1689.lamp, *_FLAG])
def fault_flag(board: Lx1689) -> list[Check]:
    """BRITE_C must be above 80 % of VDD_A after a failed strike and a lost lamp, and below 1.2 V in between."""
    board.remove_lamp()
    board.start()
    board.wait(board.start_time + 2 * board.strike_time)
    checks = [_flag(board, True, "after a failed strike")]
    board.set_wave("I_SNS", board.lit)
    board.restart()
    checks.append(_flag(board, False, "at full brightness"))
    board.remove_lamp()
    board.wait(2 * board.check_time)
    return [*checks, _flag(board, True, "with the lamp gone")]


@plan.checks(
    "clock_loss_flag", "Losing the external dimming clock raises BRITE_C", needs=[*external(Lx1689), *_FLAG]
)
def clock_loss_flag(board: Lx1689) -> list[Check]:
    """BRITE_C must be below 1.2 V while the clock runs, and above 80 % of VDD_A once it and the lamp stop."""
    run_from_clock(board)
    running = _flag(board, False, "with the clock running")
    lose_clock(board)
    return [_flag(board, True, "with the clock stopped"), running]


add_freeze_check(plan, "sweep_freezes_on_ov", "OV_SNS")
add_freeze_fallback(plan, "sweep_freezes_on_ov", _OV_DIVIDER, 5.3)
add_overlap_check(plan)
add_output_checks(plan)
add_starting_checks(plan)
add_regulation_check(plan, under=1.1, over=2.2)
add_overload_check(plan, _OV_DIVIDER, (3.0, 5.3))
add_overload_check(plan, Divider("OC_SNS", "ENABLE", 1.5e3), (4.0, 6.5))


@plan.checks(
    "brite_c_follows_brightness",
    "BRITE_C goes from about 50 mV to 1.05 V with BRITE_IN",
    needs=[*Lx1689.lamp, drive("BRITE_IN"), volts("BRITE_C", or_scope=True)],
)
def follows_brightness(board: Lx1689) -> list[Check]:
    """BRITE_C must be below 0.13 V at the least brightness, and from 0.85 to 1.2 V at the most."""
    run_at(board, min(_FILTERED))
    checks = []
    for brightness, (least, most) in _FILTERED.items():
        board.set("BRITE_IN", brightness)
        level = board.volts("BRITE_C", source_ohms=200e3)
        is_right = least - 2 * level.std_dev <= level.nominal_value <= most + 2 * level.std_dev
        checks.append(
            Check(is_right, f"BRITE_C is at {level.nominal_value:.2f} V with {brightness:g} V on BRITE_IN")
        )
    return checks


@plan.checks(
    "dimming_by_pwm",
    "A logic PWM on BRITE_IN sets the brightness by its duty, and not by its levels",
    needs=[*Lx1689.lamp, wave("BRITE_IN"), volts("BRITE_C")],
)
def by_pwm(board: Lx1689) -> Check:
    """With 0 to 5 V at 10 kHz and 50 %, BRITE_C's mean must be halfway between its ends, within 15 % of their span."""
    run_at(board, 0.0)
    dim = board.volts("BRITE_C").nominal_value
    board.set("BRITE_IN", 5.0)
    bright = board.volts("BRITE_C").nominal_value
    board.set_wave("BRITE_IN", Wave("pulse", 10e3, 0.0, 5.0))
    mean = board.volts("BRITE_C").nominal_value
    is_halfway = abs(mean - (dim + bright) / 2) < _PWM_ERROR * (bright - dim)
    return Check(is_halfway, f"BRITE_C is at {mean:.2f} V, between {dim:.2f} and {bright:.2f} V")


@plan.checks(
    "analog_rail_plausible",
    "With no load, VDD_A is not far from the table's 2.75 to 3.15 V",
    needs=[*Lx1689.lamp, volts("VDD_A", or_scope=True)],
)
def analog_rail(board: Lx1689) -> Check:
    """A meter or a scope reads VDD_A in run mode. It fails if that is outside the table's limits by more than U."""
    board.light_lamp()
    level = board.volts("VDD_A")
    least, most = _ANALOG_RAIL
    is_within = least - 2 * level.std_dev <= level.nominal_value <= most + 2 * level.std_dev
    return Check(is_within, f"VDD_A is at {level.nominal_value:.2f} V")
