"""The ramp generator and the timing generator."""

from hil import Reading, probe
from testplans.gen3.board import TIMED
from testplans.gen3.oscillator import add_run_frequency
from testplans.gen3.strike import add_strike
from testplans.gen3.timing import add_fault_threshold, add_ignite_cycles, add_power_on_delay, check_interval
from testplans.lx1689.part import Lx1689, plan

add_run_frequency(plan, fast_i_r=10e3)
add_strike(plan)
add_power_on_delay(plan)
add_ignite_cycles(plan)
add_fault_threshold(plan)


@plan.measures("run_check_interval", needs=[*Lx1689.lamp, probe("AOUT"), TIMED])
def run_check_interval(board: Lx1689) -> Reading:
    """The lamp signal is removed later and later, and the run's length grows in steps of one interval."""
    return Reading(check_interval(board) / board.i_r_error)
