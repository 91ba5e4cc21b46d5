"""Both outputs in each mode. The LX1686 has no fault mode."""

from hil import drive
from testplans.lx1686.part import Lx1686, plan
from testplans.rangemax.outputs import add_output_checks

_HALF_BRIGHT = 1.5  # volts on BRITE


def _halve(board: Lx1686) -> float:
    board.set("BRITE", _HALF_BRIGHT)
    return board.burst_rate


add_output_checks(plan, [drive("BRITE")], _halve)
