"""The lamp feedback inputs, and the error amplifier and PWM that they lead to."""

import logging
import math

from hil import PartFailure, Reading, Uncertain, Unmeasurable, Wave, current, drive, low, probe, volts, within
from testplans.gen3.amplifier import TOP_OF_RANGE, Inputs, add_amplifier, is_running
from testplans.gen3.protection import add_protection_thresholds, add_sense_currents
from testplans.gen3.ramp import add_ramp
from testplans.lx1691.part import Lx1691, plan

_log = logging.getLogger(__name__)

_SPIKE = 1.5  # volts; twice the typical strike threshold
_BREAK_SHARE = 0.002  # 2 us in each millisecond: six time constants of a rectifier that reaches 500 kHz
_APERTURE_SHARE = 2e-4  # of the break's height: the meter's aperture can hold one more or less than its share
_RECTIFIER_ERROR = 0.05  # volts; the table gives none, and this is the LX1689's limit at +2 V
_RECTIFIER_GAIN_ERROR = 0.05  # the LX1689's typical one at -2 V
_BELOW_FAULT_THRESHOLD = 0.25  # volts; at the typical threshold of 0.3 V, noise would decide what is counted
_HIGHEST_REFERENCE = 3.0  # volts; within BRITE_OUT's rating at any supply


def _break_levels(level: float) -> tuple[float, ...]:
    """Return the levels to which I_SNS can leave `level` so that the lamp comparator may change its state."""
    if abs(level) <= _BELOW_FAULT_THRESHOLD:
        return (_SPIKE,)
    # A comparator that sees only the positive half takes a negative level for no lamp.
    return (0.0,) if level > 0 else (0.0, _SPIKE)


def _apply(board: Lx1691, setting: float, brief: float) -> Uncertain:
    """Put a level on I_SNS that is broken by a `brief` one, and return its true volts."""
    duty = 1 - _BREAK_SHARE if setting > brief else _BREAK_SHARE
    board.set_wave("I_SNS", Wave("pulse", 1e3, min(setting, brief), max(setting, brief), duty))
    of_breaks = within(_BREAK_SHARE * brief, _APERTURE_SHARE * abs(setting - brief))
    return (board.volts("I_SNS") - of_breaks) / (1 - _BREAK_SHARE)


def hold_lamp_at(board: Lx1691, level: float) -> Uncertain:
    """Bring the part into run mode with what is all but DC on I_SNS. Returns the magnitude of that level.

    Run mode ends 31 ms after the last lamp cycle, which is less than an SMU reading takes. So the level is
    broken each millisecond by one on the other side of the lamp's threshold, which the counter takes for cycles.
    """
    for brief in _break_levels(level):
        if board.is_powered:
            board.remove_supply()
        error = _apply(board, level, brief).nominal_value - level
        actual = _apply(board, level - error, brief)
        board.start()
        board.wait(board.start_time + 2 * board.strike_time)  # a strike that sees no lamp has pulses too
        if is_running(board, "BRITE_OUT", 1):
            # The amplifier sees the breaks too, but for what its current limit takes off them.
            pull = _BREAK_SHARE * (brief - abs(level))
            return (actual if level > 0 else -actual) + within(0.6 * pull, 0.4 * abs(pull))
        _log.info("the part does not run with %g V on I_SNS that is broken by %g V", level, brief)
    raise Unmeasurable(f"the part takes {level:g} V on I_SNS for a lamp that is out, even with breaks in it")


# In digital mode BRITE_OUT is a plain input of the amplifier.
INPUTS = Inputs(
    "BRITE_OUT",
    1,
    [*Lx1691.lamp, low("DIM_MODE"), volts("I_SNS")],
    hold_lamp_at,
    _RECTIFIER_ERROR,
    _BREAK_SHARE,
)

add_amplifier(plan, INPUTS, step=0.1)
add_ramp(plan)
add_protection_thresholds(plan)
add_sense_currents(plan, 2.5)


def _add_rectifier(row: str, level: float) -> None:
    is_high = abs(level) > TOP_OF_RANGE
    held = level if is_high else math.copysign(_BELOW_FAULT_THRESHOLD, level)
    method = f"With {held:g} V on I_SNS, BRITE_OUT is moved until the current out of EA_OUT is nil."
    if held != level:
        method += f" The rest of the way to {level:g} V, which is the lamp's threshold, is added."
    needs = [*INPUTS.needs, drive("BRITE_OUT"), volts("BRITE_OUT"), current("EA_OUT"), probe("AOUT")]

    @plan.measures(row, needs=needs, method=method)
    def rectifier(board: Lx1691) -> Reading:
        with INPUTS.running(board, held) as actual:
            null = _null_above_range(board) if is_high else INPUTS.null(board)
        return Reading(null + (abs(level) - actual) * within(1.0, _RECTIFIER_GAIN_ERROR))


def _null_above_range(board: Lx1691) -> Uncertain:
    try:
        return INPUTS.null(board, _HIGHEST_REFERENCE)
    except PartFailure as failure:
        raise Unmeasurable(f"{failure}, and the amplifier need not follow BRITE_OUT above 2 V") from failure


_add_rectifier("rectifier_positive_low", 0.3)
_add_rectifier("rectifier_positive_high", 2.5)
_add_rectifier("rectifier_negative_low", -0.3)
_add_rectifier("rectifier_negative_high", -2.5)
