"""The error amplifier."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Generic

from hil import (
    Need,
    PartFailure,
    Plan,
    Reading,
    Uncertain,
    Unmeasurable,
    current,
    drive,
    probe,
    volts,
    within,
)
from testplans.common.amplifier import MID_RAIL, Amplifier
from testplans.gen3.board import G, Gen3

TOP_OF_RANGE = 2.0  # volts: the most that the datasheets give either input
_NULL_STEP = 0.006
_NEAR_GROUND = 0.2  # volts on the input that stands still, for the other to be far above it
_LESS_DRIVE = 0.7  # from here on, the current of a soft limit grows by more than it has left to grow after


@dataclass(frozen=True)
class Inputs(Generic[G]):
    """How a part's amplifier inputs are reached: a source drives one, and the other stands still."""

    driven: str
    sign: int  # 1 if that is the non-inverting input, or else -1
    needs: Sequence[Need]
    # Brings the part into run mode, with the other input as near to a level as it can be. Returns its true level.
    start: Callable[[G, float], Uncertain]
    # The volts that a rectifier between the other pin and the amplifier may be off by, or 0 if there is none.
    rectifier_error: float = 0.0
    break_share: float = 0.0  # of the time, for which `start` has the other input leave its level

    @property
    def amplifier(self) -> Amplifier:
        return Amplifier(self.driven, "EA_OUT", self.sign)

    def null(self, board: G, highest: float = TOP_OF_RANGE) -> Uncertain:
        return self.amplifier.null(board, highest, _NULL_STEP)

    @contextmanager
    def running(self, board: G, level: float) -> Iterator[Uncertain]:
        """Give the other input's true level. What is read counts only if the part still runs afterwards."""
        actual = self.start(board, level)
        try:
            yield actual
        except PartFailure:
            self._require_running(board)
            raise
        self._require_running(board)

    def _require_running(self, board: G) -> None:
        if not is_running(board, self.driven, self.sign):
            raise Unmeasurable("the part shut down while its amplifier was read")


def is_running(board: Gen3, driven: str, sign: int) -> bool:
    """Raise EA_OUT, by its source or by the `driven` input, and look for pulses. A fault would have latched."""
    if board.can_drive("EA_OUT"):
        board.set("EA_OUT", MID_RAIL)
    else:
        board.set(driven, TOP_OF_RANGE if sign > 0 else 0.0)
    return board.is_switching()


def add_amplifier(plan: Plan[G], inputs: Inputs[G], step: float) -> None:
    """`step` is an input difference that is inside the linear range of any amplifier that is within its limits."""
    pin, sign = inputs.driven, inputs.sign
    needs = [*inputs.needs, drive(pin), volts(pin), probe("AOUT")]
    forced = [*needs, current("EA_OUT")]

    method = (
        f"The SMU holds EA_OUT mid-rail and reads its current as {pin} steps across the null. "
        "Steps of two sizes take out the bend towards the current limit."
    )

    @plan.measures("ea_transconductance", needs=forced, method=method)
    def transconductance(board: G) -> Reading:
        with inputs.running(board, 1.0):
            null = inputs.null(board)
            wide = inputs.amplifier.transconductance(board, null, step)
            narrow = inputs.amplifier.transconductance(board, null, step / 2)
        return Reading(narrow + (narrow - wide) / 3)  # the bend goes with the square of the step

    method = f"With about 1 V at the other input, {pin} is moved until the current out of EA_OUT is nil."
    if inputs.rectifier_error:
        method += " The mean over both polarities takes out an offset at the rectifier's input, but no other."

    @plan.measures("ea_offset", needs=forced, method=method)
    def offset(board: G) -> Reading:
        offsets = []
        for wanted in (1.0, -1.0) if inputs.rectifier_error else (1.0,):
            with inputs.running(board, wanted) as level:
                offsets.append(sign * (inputs.null(board) - level))
        return Reading(sum(offsets[1:], offsets[0]) / len(offsets))

    def add_limit(row: str, is_sourcing: bool) -> None:
        @plan.measures(row, needs=forced)
        def output_limit(board: G) -> Reading:
            """The SMU holds EA_OUT mid-rail and reads its current with the inputs far apart, within 0 to 2 V."""
            other, driven = (_NEAR_GROUND, TOP_OF_RANGE) if is_sourcing == (sign > 0) else (TOP_OF_RANGE, 0.0)
            with inputs.running(board, other) as level:
                board.set("EA_OUT", MID_RAIL)
                nearer = level.nominal_value + _LESS_DRIVE * (driven - level.nominal_value)
                before = inputs.amplifier.amps(board, nearer)
                amps = inputs.amplifier.amps(board, driven)
            left = (amps - before).nominal_value
            in_breaks = within(
                inputs.break_share / 2, inputs.break_share / 2
            )  # the limit may not be reached there
            return Reading(amps * (1 + in_breaks) + within(0.0, abs(left)))

    def add_swing(row: str, direction: int) -> None:
        method = "The meter reads EA_OUT with the inputs 50 mV apart."
        if inputs.rectifier_error:
            method += (
                f" The pins are {inputs.rectifier_error * 1e3:g} mV further apart, for the rectifier's error."
            )
        difference = direction * (0.05 + inputs.rectifier_error)

        @plan.measures(row, needs=[*needs, volts("EA_OUT")], method=method)
        def swing(board: G) -> Reading:
            with inputs.running(board, 1.0) as level:
                board.trim(pin, level.nominal_value + sign * difference)
                board.volts("EA_OUT")  # connects the meter, whose cable a few microamps have to charge
                return Reading(board.volts("EA_OUT"))

    add_limit("ea_source_current", True)
    add_limit("ea_sink_current", False)
    add_swing("ea_high_voltage", 1)
    add_swing("ea_low_voltage", -1)
