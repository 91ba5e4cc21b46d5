"""The LX1686 on an assembled inverter."""

from hil import Uncertain, high
from testplans.common.assembled import add_board_uvlo, add_lamp_check, add_lamp_frequency
from testplans.lx1686 import part
from testplans.lx1686.dimmer import add_burst_duty
from testplans.rangemax.assembled import RangeMaxOnBoard


class Lx1686OnBoard(RangeMaxOnBoard, part.Lx1686):
    def as_in_table(self, hertz: Uncertain) -> Uncertain:
        """The row is the ramp's frequency below the level at which TRI_C starts to sweep it: that of run mode."""
        return 2 * hertz * self.i_r_error * self.ramp_c_error


plan = part.plan.assembled(Lx1686OnBoard, defaults=[high("VDD_P", heavy=True), high("ENABLE", or_open=True)])
add_lamp_check(plan)
add_board_uvlo(plan)
add_lamp_frequency(plan, "ramp_frequency", needs=part.RAMP_TIMED)
_DIGITAL = high("DIG_DIM", or_open=True)
add_burst_duty(plan, "conventional", True, [_DIGITAL, high("BRT_POS", or_open=True)])
add_burst_duty(plan, "reverse", False, [_DIGITAL, part.REVERSE])
