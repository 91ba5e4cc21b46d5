"""The lamp feedback inputs, and the error amplifier and PWM that they lead to."""

from hil import Reading, Uncertain, Wave, current, drive, low, volts, within
from testplans.gen3.amplifier import Inputs, add_amplifier
from testplans.gen3.protection import add_protection_thresholds, add_sense_currents
from testplans.gen3.ramp import add_ramp
from testplans.lx1691.part import Lx1691, plan

_SPIKE = 1.5  # volts
_SPIKE_SHARE = 0.002  # 2 us in each millisecond


def hold_lamp_at(board: Lx1691, level: float) -> Uncertain:
    """Bring the part into run mode with what is all but DC on I_SNS. Returns the magnitude of that level.

    Run mode ends 31 ms after the last lamp cycle, which is less than an SMU reading takes. So the level is
    broken by a short spike to the other polarity each millisecond, which the lamp counter takes for cycles.
    """
    spike = -_SPIKE if level > 0 else _SPIKE

    def apply(setting: float) -> Uncertain:
        low_end, high_end = sorted((setting, spike))
        duty = 1 - _SPIKE_SHARE if level > 0 else _SPIKE_SHARE
        board.set_wave("I_SNS", Wave("pulse", 1e3, low_end, high_end, duty))
        # The meter's aperture can hold one spike more or less than its share.
        return (board.volts("I_SNS") - within(_SPIKE_SHARE * spike, 5e-4)) / (1 - _SPIKE_SHARE)

    actual = apply(2 * level - apply(level).nominal_value)
    board.start()
    board.wait(board.start_time)
    # The amplifier sees the spikes too, unless they take it into its current limit.
    pull = _SPIKE_SHARE * (_SPIKE - abs(level))
    return (actual if level > 0 else -actual) + within(0.7 * pull, 0.3 * pull)


# In digital mode BRITE_OUT is a plain input of the amplifier.
INPUTS = Inputs("BRITE_OUT", 1, [*Lx1691.lamp, low("DIM_MODE"), volts("I_SNS")], hold_lamp_at)

add_amplifier(plan, INPUTS, step=0.1)
add_ramp(plan)
add_protection_thresholds(plan)
add_sense_currents(plan, 2.5)


def _add_rectifier(row: str, level: float) -> None:
    method = f"With {level:g} V on I_SNS, BRITE_OUT is moved until the current out of EA_OUT is nil."

    @plan.measures(
        row, needs=[*INPUTS.needs, drive("BRITE_OUT"), volts("BRITE_OUT"), current("EA_OUT")], method=method
    )
    def rectifier(board: Lx1691) -> Reading:
        excess = hold_lamp_at(board, level) - abs(level)
        return Reading(INPUTS.null(board) - excess)


_add_rectifier("rectifier_positive_low", 0.3)
_add_rectifier("rectifier_positive_high", 2.5)
_add_rectifier("rectifier_negative_low", -0.3)
_add_rectifier("rectifier_negative_high", -2.5)
