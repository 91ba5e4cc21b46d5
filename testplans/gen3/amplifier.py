"""The error amplifier and the PWM ramp."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic

from hil import Need, Outcome, PartFailure, Plan, Reading, Uncertain, current, drive, probe, volts
from hil.methods import pulses
from hil.methods.evidence import sweep_plot
from testplans.gen3.board import G, Gen3

MID_RAIL = 1.25  # where the SMU holds EA_OUT while it reads the current


@dataclass(frozen=True)
class Inputs(Generic[G]):
    """How a part's amplifier inputs are reached. BRITE_OUT, the non-inverting one, is driven directly."""

    needs: Sequence[Need]
    # Brings the part into run mode with about this level at the inverting input, and returns the true level.
    start: Callable[[G, float], Uncertain]


def output_current(board: Gen3, reference: float) -> Uncertain:
    board.set("BRITE_OUT", reference)
    return board.amps("EA_OUT")


def null_reference(board: Gen3) -> Uncertain:
    """Return the level on BRITE_OUT at which the amplifier's output current changes sign."""
    board.set("EA_OUT", MID_RAIL)
    below, above = 0.0, 3.0
    while above - below > 0.03:
        middle = (below + above) / 2
        below, above = (middle, above) if output_current(board, middle).nominal_value > 0 else (below, middle)
    (i0, v0), (i1, v1) = (
        (output_current(board, level), board.volts("BRITE_OUT")) for level in (below, above)
    )
    if not i0.nominal_value >= 0 >= i1.nominal_value or i0.nominal_value == i1.nominal_value:
        raise PartFailure("no level from 0 to 3 V on BRITE_OUT balances the error amplifier")
    return v0 + (v1 - v0) * i0 / (i0 - i1)


def add_amplifier(plan: Plan[G], inputs: Inputs[G], step: float) -> None:
    """`step` is an input difference that is well inside the amplifier's linear range."""
    needs = [*inputs.needs, drive("BRITE_OUT"), volts("BRITE_OUT")]
    forced = [*needs, current("EA_OUT")]

    @plan.measures("ea_transconductance", needs=forced)
    def transconductance(board: G) -> Reading:
        """The SMU holds EA_OUT mid-rail and reads its current as BRITE_OUT steps across the null."""
        inputs.start(board, 1.0)
        null = null_reference(board).nominal_value
        (i0, v0), (i1, v1) = (
            (output_current(board, null + each), board.volts("BRITE_OUT")) for each in (-step, step)
        )
        return Reading((i0 - i1) / (v1 - v0))

    @plan.measures("ea_offset", needs=forced)
    def offset(board: G) -> Reading:
        """With 1 V at the inverting input, BRITE_OUT is moved until the current out of EA_OUT is nil."""
        level = inputs.start(board, 1.0)
        return Reading(null_reference(board) - level)

    def add_limit(row: str, inverting: float, reference: float) -> None:
        @plan.measures(row, needs=forced)
        def output_limit(board: G) -> Reading:
            """The SMU holds EA_OUT mid-rail and reads its current with the inputs 2.5 V apart."""
            inputs.start(board, inverting)
            board.set("EA_OUT", MID_RAIL)
            return Reading(output_current(board, reference))

    def add_swing(row: str, difference: float) -> None:
        @plan.measures(row, needs=[*needs, volts("EA_OUT")])
        def swing(board: G) -> Reading:
            """The meter reads EA_OUT with the inputs 50 mV apart."""
            board.trim("BRITE_OUT", inputs.start(board, 1.0).nominal_value + difference)
            board.wait(0.01)  # a few microamps have to charge the meter's cable
            return Reading(board.volts("EA_OUT"))

    add_limit("ea_source_current", 0.3, 2.8)
    add_limit("ea_sink_current", 2.5, 0.0)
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
        if not points:
            raise PartFailure("AOUT does not switch at any level of EA_OUT")
        most = points[0][1]
        sloped = [point for point in points[1:] if point[1].nominal_value < 0.97 * most.nominal_value]
        if len(sloped) < 2 or sloped[0][1].nominal_value <= sloped[-1][1].nominal_value:
            raise PartFailure("AOUT's duty does not follow EA_OUT")
        (v1, d1), (v0, d0) = sloped[0], sloped[-1]
        volts_per_duty = (v1 - v0) / (d1 - d0)
        return {
            "ramp_valley": Reading(v0 - d0 * volts_per_duty),
            "ramp_peak": Reading(v1 + (most - d1) * volts_per_duty),
        }
