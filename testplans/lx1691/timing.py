"""The ramp generator and the timing generator."""

from hil import Reading, probe
from testplans.gen3.oscillator import add_run_frequency
from testplans.gen3.strike import add_strike
from testplans.gen3.timing import (
    add_fault_threshold,
    add_ignite_cycles,
    add_power_on_delay,
    check_interval,
    peak_threshold,
)
from testplans.lx1691.part import Lx1691, plan

add_run_frequency(plan, fast_i_r=20e3)
add_strike(plan)
add_power_on_delay(plan)
add_ignite_cycles(plan)
add_fault_threshold(plan)


@plan.measures("run_check_interval", needs=[*Lx1691.lamp, probe("AOUT")])
def run_check_interval(board: Lx1691) -> Reading:
    """The lamp signal is removed later and later; the run's length grows in steps, counted in cycles of AOUT."""
    board.light_lamp()
    frequency = board.run_frequency() / board.i_r_error
    return Reading(check_interval(board) * frequency)


@plan.measures("strike_validation_threshold", needs=[*Lx1691.lamp, probe("AOUT")])
def strike_validation_threshold(board: Lx1691) -> Reading:
    """A strike for each peak of the sine on I_SNS; bisection finds the least that leaves AOUT running after it."""

    def strikes() -> bool:
        board.restart()
        board.wait(2 * board.strike_time)
        return board.is_switching()

    board.start()
    return peak_threshold(board, "the lamp counts as lit", (0.05, 1.5), strikes, lambda: None)
