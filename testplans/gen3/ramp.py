"""The PWM ramp, as AOUT's duty shows it."""

from hil import Outcome, PartFailure, Plan, Reading, drive, methods, probe, within
from hil.methods import sweep_plot
from testplans.gen3.board import G


def add_ramp(plan: Plan[G]) -> None:
    needs = [*plan.board.lamp, probe("AOUT")]

    @plan.measures("max_duty", needs=needs)
    def max_duty(board: G) -> Reading:
        """The lamp signal is below the reference, so EA_OUT sits high; the scope reads AOUT's duty."""
        board.light_lamp()
        return Reading(methods.duty(board, "AOUT", board.near_frequency))

    @plan.measures("ramp_valley", "ramp_peak", needs=[*needs, drive("EA_OUT")])
    def ramp(board: G) -> Outcome:
        """EA_OUT is forced to several levels, and AOUT's duty is extrapolated to nothing and to its maximum."""
        board.light_lamp()
        points = []
        for level in (2.9, 1.8, 1.5, 1.2, 0.9, 0.6):
            board.set("EA_OUT", level)
            if board.is_switching():
                points.append((board.volts("EA_OUT"), methods.duty(board, "AOUT", board.near_frequency)))
        shown = {"AOUT": [(level.nominal_value, duty.nominal_value) for level, duty in points]}
        board.plots.append(sweep_plot("Duty against EA_OUT", ("EA_OUT", "V"), ("duty", ""), shown))
        if not points or points[0][0].nominal_value < 2.5:
            raise PartFailure("AOUT does not switch with EA_OUT high")
        most = points[0][1]
        sloped = [point for point in points[1:] if point[1].nominal_value < 0.97 * most.nominal_value]
        if len(sloped) < 2 or sloped[0][1].nominal_value <= sloped[-1][1].nominal_value:
            raise PartFailure("AOUT's duty does not follow EA_OUT")
        (v1, d1), (v0, d0) = sloped[0], sloped[-1]
        volts_per_duty = (v1 - v0) / (d1 - d0)
        # A ramp that bends between the points bends beyond them too.
        bend = max(abs((v0 + (d - d0) * volts_per_duty - v).nominal_value) for v, d in sloped)
        return {
            "ramp_valley": Reading(v0 - d0 * volts_per_duty + within(0.0, bend)),
            "ramp_peak": Reading(v1 + (most - d1) * volts_per_duty + within(0.0, bend)),
        }
