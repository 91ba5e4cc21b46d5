"""The error amplifier."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic

from hil import Need, Plan, Reading, Uncertain, current, drive, volts
from testplans.common.amplifier import MID_RAIL, Amplifier
from testplans.gen3.board import G

_NULL_STEP = 0.006


@dataclass(frozen=True)
class Inputs(Generic[G]):
    """How a part's amplifier inputs are reached: a source drives one, and the other stands still."""

    driven: str
    sign: int  # 1 if that is the non-inverting input, or else -1
    needs: Sequence[Need]
    # Brings the part into run mode, with the other input as near to a level as it can be. Returns its true level.
    start: Callable[[G, float], Uncertain]

    @property
    def amplifier(self) -> Amplifier:
        return Amplifier(self.driven, "EA_OUT", self.sign)

    def null(self, board: G) -> Uncertain:
        return self.amplifier.null(board, 3.0, _NULL_STEP)


def add_amplifier(plan: Plan[G], inputs: Inputs[G], step: float) -> None:
    """`step` is an input difference that is inside the linear range of any amplifier that is within its limits."""
    pin, sign = inputs.driven, inputs.sign
    needs = [*inputs.needs, drive(pin), volts(pin)]
    forced = [*needs, current("EA_OUT")]

    method = f"The SMU holds EA_OUT mid-rail and reads its current as {pin} steps across the null."

    @plan.measures("ea_transconductance", needs=forced, method=method)
    def transconductance(board: G) -> Reading:
        inputs.start(board, 1.0)
        return Reading(inputs.amplifier.transconductance(board, inputs.null(board), step))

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
            return Reading(inputs.amplifier.amps(board, driven))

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
