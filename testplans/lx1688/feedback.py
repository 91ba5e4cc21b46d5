"""The two control loops."""

from hil import Reading, current, drive, magnitude, volts
from testplans.common.divider import Divider
from testplans.lx1688.dimmer import brt, brt_shift
from testplans.lx1688.part import Lx1688, plan
from testplans.rangemax import amplifiers, loops
from testplans.rangemax.amplifiers import IAMP, VAMP
from testplans.rangemax.delays import add_delay_to_output, add_delays_to_icomp

amplifiers.add_vsns_threshold(plan)
amplifiers.add_transconductance(plan, "iamp_transconductance", IAMP, step=0.2)
amplifiers.add_transconductance(plan, "vamp_transconductance", VAMP, step=0.1)
for amplifier in (VAMP, IAMP):
    amplifiers.add_current_limit(plan, "amp_source_current", amplifier, sinks=False, at=0.0)
    amplifiers.add_current_limit(plan, "amp_sink_current", amplifier, sinks=True, at=None)
amplifiers.add_vcomp_discharge(plan)
amplifiers.add_voltage_loop_check(plan)
# BRT is 1 V, give or take 0.1, and 1.9 to 2.05 V. The loop holds ISNS 0.15 to 0.55 V below it.
loops.add_current_loop_check(plan, {1.5: (0.35, 0.95), 2.6: (1.35, 1.9)})
loops.add_current_loop_fallback(plan, Divider("ISNS", "VDDSW", 9.09e3), (0.85, 1.9))
loops.add_voltage_loop_checks(plan)
loops.add_soft_start_check(plan)
for amplifier in (VAMP, IAMP):
    loops.add_pulse_width_check(plan, amplifier.output)
    amplifiers.add_output_leak_check(plan, amplifier)
add_delays_to_icomp(plan)
add_delay_to_output(plan, "icomp_to_output_delay", "ICOMP")


@plan.measures(
    "isns_threshold_commercial",
    "isns_threshold_industrial",
    needs=[*IAMP.forced(Lx1688), volts("ISNS"), volts("CPWM1")],
)
def isns_threshold(board: Lx1688) -> Reading:
    """ISNS is moved until the current of ICOMP is nil; the built-in offset is its distance from BRT there."""
    board.light_lamp()
    shift = brt_shift(board, dark=0.0, full=3.0)
    board.run_at(1.8)
    return magnitude(IAMP.balance(board) - (brt(board) - shift))


@plan.measures("icomp_discharge_current", needs=[*Lx1688.lamp, drive("BRITE"), current("ICOMP")])
def icomp_discharge(board: Lx1688) -> Reading:
    """With the lamp lit and BRITE dark, the SMU holds ICOMP at 0.5 V and reads the current."""
    board.run_at(0.0)
    return Reading(amplifiers.discharge_current(board, "ICOMP"))
