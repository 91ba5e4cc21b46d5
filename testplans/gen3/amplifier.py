"""The error amplifier and the PWM ramp."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic

from hil import Need, Outcome, PartFailure, Plan, Reading, Uncertain, current, drive, probe, volts, within
from hil.methods import pulses
from hil.methods.evidence import sweep_plot
from testplans.gen3.board import G

MID_RAIL = 1.25  # where the SMU holds EA_OUT while it reads the current
_NULL_STEP = 0.006


@dataclass(frozen=True)
class Inputs(Generic[G]):
    """How a part's amplifier inputs are reached: a source drives one, and the other stands still."""

    driven: str
    sign: int  # 1 if that is the non-inverting input, or else -1
    needs: Sequence[Need]
    # Brings the part into run mode, with the other input as near to a level as it can be. Returns its true level.
    start: Callable[[G, float], Uncertain]

    def output_current(self, board: G, level: float) -> Uncertain:
        board.set(self.driven, level)
        return board.amps("EA_OUT")

    def across(self, board: G, centre: float, step: float) -> list[tuple[Uncertain, Uncertain]]:
        """Return the output current and the driven input's level, a step to the sinking side and to the other."""
        levels = (centre - self.sign * step, centre + self.sign * step)
        return [(self.output_current(board, level), board.volts(self.driven)) for level in levels]

    def null(self, board: G) -> Uncertain:
        """Return the level on the driven input at which the amplifier's output current changes sign."""
        board.set("EA_OUT", MID_RAIL)
        below, above = 0.0, 3.0
        while above - below > _NULL_STEP:
            middle = (below + above) / 2
            is_below = self.sign * self.output_current(board, middle).nominal_value > 0
            below, above = (middle, above) if is_below else (below, middle)
        # A whole step to either side, since noise decides the sign of a reading at the null itself.
        (i0, v0), (i1, v1) = self.across(board, (below + above) / 2, _NULL_STEP)
        if not i0.nominal_value > 0 > i1.nominal_value:
            raise PartFailure(f"no level from 0 to 3 V on {self.driven} balances the error amplifier")
        return v0 + (v1 - v0) * i0 / (i0 - i1)


def add_amplifier(plan: Plan[G], inputs: Inputs[G], step: float) -> None:
    """`step` is an input difference that is inside the linear range of any amplifier that is within its limits."""
    pin, sign = inputs.driven, inputs.sign
    needs = [*inputs.needs, drive(pin), volts(pin)]
    forced = [*needs, current("EA_OUT")]

    method = f"The SMU holds EA_OUT mid-rail and reads its current as {pin} steps across the null."

    @plan.measures("ea_transconductance", needs=forced, method=method)
    def transconductance(board: G) -> Reading:
        inputs.start(board, 1.0)
        (i0, v0), (i1, v1) = inputs.across(board, inputs.null(board).nominal_value, step)
        return Reading(sign * (i0 - i1) / (v1 - v0))

    method = f"With about 1 V at the other input, {pin} is moved until the current out of EA_OUT is nil."

    @plan.measures("ea_offset", needs=forced, method=method)
    def offset(board: G) -> Reading:
        level = inputs.start(board, 1.0)
        return Reading(sign * (inputs.null(board) - level))

    def add_limit(row: str, is_sourcing: bool) -> None:
        @plan.measures(row, needs=forced)
        def output_limit(board: G) -> Reading:
            """The SMU holds EA_OUT mid-rail and reads its current with the inputs far apart."""
            other, driven = (0.3, 2.8) if is_sourcing == (sign > 0) else (2.5, 0.0)
            inputs.start(board, other)
            board.set("EA_OUT", MID_RAIL)
            return Reading(inputs.output_current(board, driven))

    def add_swing(row: str, difference: float) -> None:
        @plan.measures(row, needs=[*needs, volts("EA_OUT")])
        def swing(board: G) -> Reading:
            """The meter reads EA_OUT with the inputs 50 mV apart."""
            board.trim(pin, inputs.start(board, 1.0).nominal_value + sign * difference)
            board.volts("EA_OUT")  # connects the meter, whose cable a few microamps have to charge
            return Reading(board.volts("EA_OUT"))

    add_limit("ea_source_current", True)
    add_limit("ea_sink_current", False)
    add_swing("ea_high_voltage", 0.05)
    add_swing("ea_low_voltage", -0.05)


def add_ramp(plan: Plan[G]) -> None:
    needs = [*plan.board.lamp, probe("AOUT")]

    @plan.measures("max_duty", needs=needs)
    def max_duty(board: G) -> Reading:
        """The lamp signal is below the reference, so EA_OUT sits high; the scope reads AOUT's duty."""
        board.light_lamp()
        return Reading(pulses.duty(board, "AOUT", board.near_frequency))

    @plan.measures("ramp_valley", "ramp_peak", needs=[*needs, drive("EA_OUT")])
    def ramp(board: G) -> Outcome:
        """EA_OUT is forced to several levels, and AOUT's duty is extrapolated to nothing and to its maximum."""
        board.light_lamp()
        points = []
        for level in (2.9, 1.8, 1.5, 1.2, 0.9, 0.6):
            board.set("EA_OUT", level)
            if board.is_switching():
                points.append((board.volts("EA_OUT"), pulses.duty(board, "AOUT", board.near_frequency)))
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
