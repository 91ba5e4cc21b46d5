"""Both outputs in each mode."""

from hil import optional, wave
from testplans.common.modes import add_fault_check
from testplans.lx1688.dimmer import HALF_BRIGHT, UNFILTERED
from testplans.lx1688.part import FAULT_LEVEL, Lx1688, plan
from testplans.rangemax.outputs import add_output_checks


def _halve(board: Lx1688) -> float:
    board.set_wave("BRITE", HALF_BRIGHT)
    return HALF_BRIGHT.frequency


add_output_checks(plan, [UNFILTERED, wave("BRITE")], _halve)
add_fault_check(plan, [*Lx1688.no_lamp, optional(FAULT_LEVEL)], Lx1688.strike_out)
