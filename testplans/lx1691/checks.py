"""What the datasheet's prose promises."""

from hil import Check, Wave, drive, probe, wave
from testplans.common.bursts import bursts_with
from testplans.common.outputs import add_overlap_check
from testplans.gen3.dimming_modes import add_dimming_modes
from testplans.gen3.faults import add_fault_checks
from testplans.gen3.freeze import add_freeze_check
from testplans.gen3.outputs import add_output_checks
from testplans.lx1691.part import Lx1691, plan

add_dimming_modes(plan)


@plan.checks(
    "dimming_analog_with_pwm",
    "Analog dimming with direct PWM: the bursts follow DD_CLK",
    needs=[*Lx1691.lamp, *Lx1691.analog, wave("DD_CLK"), drive("ENABLE"), probe("AOUT")],
)
def analog_with_pwm(board: Lx1691) -> Check:
    """With 200 Hz at 30 % on DD_CLK, AOUT's bursts must have that rate within 2 % and that duty within 2 points."""
    board.power_up()
    board.set_wave("DD_CLK", Wave("pulse", 200.0, 0.0, 3.0, duty=0.3))
    board.light_lamp()
    return bursts_with(board, 200.0, 0.3, tolerance=0.02, rate_tolerance=0.02)


add_fault_checks(plan)
add_freeze_check(plan, "sweep_freezes_on_ov", "OV_SNS")
add_freeze_check(plan, "sweep_freezes_on_oc", "OC_SNS")
add_overlap_check(plan)
add_output_checks(plan)
