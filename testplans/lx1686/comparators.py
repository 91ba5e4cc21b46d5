"""The two PWM comparators, with the ramp held still."""

import math
import statistics
from collections.abc import Callable, Sequence

from hil import (
    Reading,
    Uncertain,
    capacitor,
    current,
    drive,
    methods,
    probe,
    volts,
    wave,
    with_deviation,
    within,
)
from hil.methods import Search, dc_threshold
from testplans.common.outputs import OUTPUTS
from testplans.lx1686.part import Lx1686, plan
from testplans.rangemax.delays import COMP_HIGH, add_delay_to_output
from testplans.rangemax.propagation import delay_to_fall

_HELD_RAMP = (*Lx1686.lamp, current("RAMP_C"), *map(probe, OUTPUTS))
_REACH = 0.06  # of the search, to either side
_RESOLUTION = 0.0006
_STAIRS = 32  # trials, whose mean has a quarter of the comparator's noise
_SHORT_RUN = 1.5  # by which so few trials can understate their own spread
_QUIET_TRIALS = 6  # that must alternate for a comparator to count as free of noise


def begin_ramp(board: Lx1686) -> None:
    """Take RAMP_C past its peak and then its valley, as at the start of any pulse."""
    for level in (COMP_HIGH, 0.1):
        board.set("RAMP_C", level)


def noise_correction(board: Lx1686, ends_pulse: Callable[[float], bool]) -> Uncertain:
    """Return how far above RAMP_C's present level, where a search has ended, half of all trials end the pulse.

    Noise decides a search's last steps. A staircase, down after each flip and otherwise up, hovers about the middle.
    """
    found = board.setting("RAMP_C") + _RESOLUTION / 2
    level, step, levels = found - _RESOLUTION, 2 * _RESOLUTION, []
    has_flipped = True
    for trial in range(_STAIRS):
        if has_flipped:
            begin_ramp(board)
        has_flipped = ends_pulse(level)
        levels.append(level - found)
        level += -step if has_flipped else step
        if trial + 1 == _QUIET_TRIALS and max(levels) - min(levels) < 1.5 * step and levels[1] > 0:
            return within(0.0, step)
    settled = levels[_QUIET_TRIALS:]
    spread = statistics.stdev(settled)
    memory = 1 + (2 * spread / step) ** 2  # trials, for which a staircase stays near where it was
    error = _SHORT_RUN * spread * math.sqrt(memory / len(settled))
    return with_deviation(statistics.mean(settled), error)


def add_offset(row: str, pin: str, levels: Sequence[float]) -> None:
    method = (
        f"With {pin} at {' and '.join(f'{each:g}' for each in levels)} V, the SMU raises RAMP_C until the output "
        "falls, and steps it up and down there to average the noise; the meter reads both pins."
    )

    @plan.measures(
        row, needs=[*_HELD_RAMP, drive(pin), volts(pin), volts("RAMP_C")], supply=3.0, method=method
    )
    def offset(board: Lx1686) -> list[Reading]:
        def ends_pulse(level: float) -> bool:
            board.set("RAMP_C", level)
            return all(map(methods.is_low, board.capture_all(OUTPUTS, 1e-4, 1e-6).values()))

        board.light_lamp()
        readings = []
        for level in levels:
            board.set(pin, level)
            centre = board.volts(pin).nominal_value
            search = Search(
                "the output falls",
                centre - _REACH,
                centre + _REACH,
                _RESOLUTION,
                ends_pulse,
                lambda: begin_ramp(board),
            )
            offset = dc_threshold(board, "RAMP_C", search) - board.volts(pin)
            readings.append(Reading(offset + noise_correction(board, ends_pulse), f"{pin} at {level:g} V"))
        return readings


add_offset("vcmp_offset", "VCOMP", [1.25])
add_offset("icmp_offset", "ICOMP", [0.5, 2.25])
add_delay_to_output(plan, "vcomp_to_output_delay", "VCOMP", supply=3.0)


@plan.measures(
    "icomp_to_output_delay",
    needs=[
        *_HELD_RAMP,
        *Lx1686.analog,
        drive("BRITE"),
        wave("ICOMP"),
        capacitor("ICOMP", None),
        probe("ICOMP"),
    ],
    supply=3.0,
)
def icomp_delay(board: Lx1686) -> Reading:
    """With RAMP_C held at 2 V, ICOMP is stepped below it, and the scope times the output's fall."""
    board.run_at(1.25)
    begin_ramp(board)
    board.set("RAMP_C", 2.0)
    return Reading(delay_to_fall(board, "ICOMP", COMP_HIGH, False, OUTPUTS))
