"""Both outputs in each mode."""

from hil import Wave, wave
from testplans.common.modes import add_fault_check
from testplans.lx1688.dimmer import UNFILTERED
from testplans.lx1688.part import FAULT_LEVEL, Lx1688, plan
from testplans.rangemax.outputs import add_output_checks

_HALF_BRIGHT = Wave("pulse", 150.0, 0.0, 3.0, duty=0.5)


def _halve(board: Lx1688) -> float:
    board.set_wave("BRITE", _HALF_BRIGHT)
    return _HALF_BRIGHT.frequency


def _time_out(board: Lx1688) -> None:
    """At a station, the row before may have left the part in its fault already."""
    was_powered = board.is_powered
    board.start()
    if not (was_powered and board.shows_fault()):
        board.await_fault()


add_output_checks(plan, [UNFILTERED, wave("BRITE")], _halve)
add_fault_check(plan, [*Lx1688.no_lamp, FAULT_LEVEL], _time_out)
