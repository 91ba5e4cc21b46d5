"""The lamp feedback inputs, and the error amplifier and PWM that they lead to."""

from hil import BenchError, Reading, Uncertain, drive, volts
from testplans.gen3.amplifier import Inputs, add_amplifier
from testplans.gen3.protection import add_protection_thresholds, add_sense_currents
from testplans.gen3.ramp import add_ramp
from testplans.lx1689.part import Lx1689, plan


def _run_with_reference(board: Lx1689, _wanted: float) -> Uncertain:
    """BRITE_OUT is left at the 1 V that it gives at full brightness."""
    board.light_lamp()
    return board.volts("BRITE_OUT")


# At the limit of 5 uA, an amplifier of twice the typical gain is linear to 14 mV.
add_amplifier(plan, Inputs("EA_IN", -1, [*Lx1689.lamp, volts("BRITE_OUT")], _run_with_reference), step=0.012)
add_ramp(plan)
add_protection_thresholds(plan)
add_sense_currents(plan, 10.0)


def _add_rectifier(row: str, level: float) -> None:
    method = f"With {level:g} V on I_SNS, the meter reads EA_IN after ENABLE and before the strike runs out."

    @plan.measures(
        row,
        needs=[drive("I_SNS", span=(min(level, 0), max(level, 0))), volts("I_SNS"), volts("EA_IN")],
        method=method,
    )
    def rectifier(board: Lx1689) -> Reading:
        board.start()
        excess = board.trim("I_SNS", level) / level * abs(level) - abs(level)
        board.disable()  # DC is no lamp, so the part only works until it faults
        began = board.now()
        board.enable()
        board.wait(0.02)
        output = board.volts("EA_IN", source_ohms=100e3)
        if (taken := board.now() - began) > 0.6 * board.strike_time:
            raise BenchError(f"reading EA_IN took {taken:.2g} s, by when the part may have shut down")
        return Reading(output - excess)


_add_rectifier("rectifier_positive_low", 0.3)
_add_rectifier("rectifier_positive_high", 2.0)
_add_rectifier("rectifier_negative_low", -0.3)
_add_rectifier("rectifier_negative_high", -2.0)
