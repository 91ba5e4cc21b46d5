"""What the datasheet's prose promises."""

from hil import Check, drive, volts
from testplans.common.outputs import add_overlap_check
from testplans.gen3.dimming_modes import (
    add_dimming_modes,
    add_external_dimming,
    external,
    lose_clock,
    run_from_clock,
)
from testplans.gen3.faults import add_fault_checks
from testplans.gen3.freeze import add_freeze_check
from testplans.gen3.outputs import add_output_checks
from testplans.lx1689.dimmer import DIVIDE_BY_2, DIVIDE_BY_8
from testplans.lx1689.part import Lx1689, plan

_FLAG = (volts("BRITE_C", or_scope=True), volts("VDD_A", or_scope=True))
_MOST_WITHOUT_FAULT = 1.2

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
add_overlap_check(plan)
add_output_checks(plan)
