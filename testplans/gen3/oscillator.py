"""The ramp generator in run mode."""

from hil import SWEPT, Plan, Reading, magnitude, power, probe, resistor, within
from testplans.common.repeatability import WANDER
from testplans.gen3.board import DESIGN_CONSTANT, TIMED, G


def add_run_frequency(plan: Plan[G], fast_i_r: float) -> None:
    needs = [*plan.board.lamp, probe("AOUT")]

    def run_frequency(board: G) -> Reading:
        """A sine on I_SNS stands for the lit lamp, and the scope times 150 cycles of AOUT."""
        board.light_lamp()
        return Reading(board.run_frequency() * within(1.0, WANDER))

    plan.measures("run_frequency", "run_frequency_25c", needs=[*needs, TIMED])(run_frequency)
    for row in ("run_frequency", "run_frequency_25c"):
        plan.formulas[row] = lambda board: DESIGN_CONSTANT / board.resistance("I_R").nominal_value

    @plan.measures("run_frequency_max", needs=[*needs, resistor("I_R", fast_i_r)])
    def fastest(board: G) -> Reading:
        """With the row's I_R and a sine on I_SNS for the lit lamp, the scope times 150 cycles of AOUT."""
        board.light_lamp()
        board.wait(2 * board.start_time)  # a good part can be at half of the design formula's frequency here
        return Reading(board.run_frequency() * within(1.0, WANDER))

    @plan.measures(
        "run_frequency_regulation", needs=[*needs, power(plan.power.pin, up_to=plan.power.high)], supply=SWEPT
    )
    def regulation(board: G) -> Reading:
        """The change in run frequency between the two ends of the supply range, over their mean.

        The low end is read before and after the high one, which shows the oscillator's drift.
        """
        board.light_lamp(board.power.low)
        before = board.run_frequency(cycles=1500)
        board.power_up(board.power.high)
        at_high = board.run_frequency(cycles=1500)
        board.power_up(board.power.low)
        after = board.run_frequency(cycles=1500)
        at_low = (before + after) / 2 + within(0.0, abs((after - before).nominal_value) / 2)
        change = 2 * (at_high - at_low) / (at_high + at_low)
        return magnitude(change)
