"""The dimmer. BRT has no pin of its own, and is read on CPWM1."""

from collections.abc import Sequence
from dataclasses import replace

from hil import (
    Check,
    Need,
    Outcome,
    PartFailure,
    Reading,
    Uncertain,
    Unmeasurable,
    Wave,
    capacitor,
    drive,
    probe,
    volts,
    wave,
    within,
)
from hil.methods import sweep_plot
from testplans.common.controller import OUTPUT_PROBES
from testplans.lx1688.part import ACTIVE_LOW, CONVENTIONAL, REVERSE, Lx1688, plan
from testplans.rangemax.dimming import add_analog_dimming, burst_check

UNFILTERED = capacitor("CPWM1", None)
HALF_BRIGHT = Wave("pulse", 150.0, 0.0, 3.0, duty=0.5)
BRT_NEEDS = (*Lx1688.lamp, drive("BRITE"), volts("CPWM1"))
_CLAMPS, _NEAR_CLAMP = (
    (0.5, 2.5),
    0.15,
)  # volts, to which BRITE is clamped: 0.1 V in the table, and BRT's own 0.05 V
_DARKEST = 0.05  # volts; the most that the table allows BRT in darkness


def brt(board: Lx1688) -> Uncertain:
    source_ohms = 100e3
    board.wait(12 * source_ohms * board.capacitance("CPWM1").nominal_value)
    return board.volts("CPWM1", source_ohms=source_ohms)


def brt_ends(board: Lx1688, dark: float, full: float) -> tuple[Uncertain, Uncertain]:
    """Return CPWM1's levels with the volts `dark` and then `full` on BRITE."""
    board.set("BRITE", dark)
    lowest = brt(board)
    board.set("BRITE", full)
    return lowest, brt(board)


def brt_shift(board: Lx1688, dark: float, full: float) -> Uncertain:
    """Return how far CPWM1 lies above BRT. The datasheet leaves open whether it carries BRT or the clamped BRITE.

    A bad BRT is off at one end; only the clamped BRITE is 0.5 V higher at both.
    """
    ends = brt_ends(board, dark, full)
    if all(abs(end.nominal_value - clamp) < _NEAR_CLAMP for end, clamp in zip(ends, _CLAMPS, strict=True)):
        return ends[0] - within(0.0, _DARKEST)
    return within(0.0, 0.0)


def add_knees(lower_row: str, upper_row: str, polarity: Sequence[Need], point: str) -> None:
    @plan.measures(lower_row, upper_row, needs=[*BRT_NEEDS, *polarity, volts("BRITE")])
    def knees(board: Lx1688) -> Outcome:
        """The line through BRT at two middle levels of BRITE is extended to where it meets BRT's end levels."""
        board.light_lamp()
        points = []
        for level in (0.0, 1.1, 1.8, 3.3):
            board.set("BRITE", level)
            points.append((board.volts("BRITE"), brt(board)))
        shown = {"CPWM1": [(brite.nominal_value, each.nominal_value) for brite, each in points]}
        board.plots.append(sweep_plot("BRT against BRITE", ("BRITE", "V"), ("BRT", "V"), shown))
        (_, first), (v0, b0), (v1, b1), (_, last) = points
        if (b1 - b0).nominal_value * (1 if polarity is CONVENTIONAL else -1) < 0.1:
            raise PartFailure(f"BRT does not follow BRITE as it should with {point}")
        lower, upper = (v0 + (end - b0) * (v1 - v0) / (b1 - b0) for end in (first, last))
        return {lower_row: Reading(lower, point), upper_row: Reading(upper, point)}


def add_brt(row: str, brite: float) -> None:
    method = f"The meter reads BRT on CPWM1, with BEPOL low and {brite:g} V on BRITE."

    @plan.measures(row, needs=[*BRT_NEEDS, *ACTIVE_LOW], method=method)
    def level(board: Lx1688) -> Reading:
        board.light_lamp()
        if brt_shift(board, dark=2.8, full=0.2).nominal_value:
            raise Unmeasurable("CPWM1 carries BRITE's own 0.5 to 2.5 V, so no pin shows BRT")
        board.trim("BRITE", brite)
        return Reading(brt(board))


add_knees("brite_conventional_min", "brite_conventional_max", CONVENTIONAL, "BEPOL high")
add_knees("brite_reverse_max", "brite_reverse_min", REVERSE, "BEPOL open")
add_knees("brite_reverse_max", "brite_reverse_min", ACTIVE_LOW, "BEPOL low")
add_brt("brt_full", 0.4)
add_brt("brt_dark", 2.6)
add_analog_dimming(
    plan, "dimming_analog_conventional", "BEPOL high: lamp current rises with BRITE", True, CONVENTIONAL
)
add_analog_dimming(
    plan, "dimming_analog_reverse", "BEPOL open: lamp current falls with BRITE", False, REVERSE
)
add_analog_dimming(
    plan, "dimming_analog_active_low", "BEPOL low: lamp current falls with BRITE", False, ACTIVE_LOW
)


@plan.checks(
    "burst_duty",
    "Digital dimming: the bursts follow a slow PWM signal on BRITE",
    needs=[*Lx1688.lamp, UNFILTERED, wave("BRITE"), probe("AOUT")],
)
def burst_duty(board: Lx1688) -> list[Check]:
    """With 90 Hz at 10 % and 320 Hz at 80 % on BRITE, AOUT's bursts must match within 2 % and 3 points of duty.

    The duty may be lower by the time that a weak amplifier takes to recharge ICOMP.
    """
    board.light_lamp()
    checks = []
    for rate, duty in ((90.0, 0.1), (320.0, 0.8)):
        board.set_wave("BRITE", Wave("pulse", rate, 0.0, 3.0, duty))
        board.settle_loops()
        check, _ = burst_check(board, rate, duty, tolerance=0.03, rate_tolerance=0.02)
        checks.append(check)
    return checks


@plan.checks(
    "dimming_filtered_pwm",
    "Analog dimming from a fast PWM signal: its duty counts, and not its amplitude",
    needs=[*BRT_NEEDS, wave("BRITE"), replace(capacitor("CPWM1", 100e-9), to="CPWM2"), *OUTPUT_PROBES],
)
def filtered_pwm(board: Lx1688) -> list[Check]:
    """With CPWM fitted and 1 kHz on BRITE, BRT must be the duty times 2 V within 0.1 V, and the outputs have no gap."""
    board.light_lamp()
    shift = brt_shift(board, dark=0.0, full=2.8)
    checks = []
    for duty, top in ((0.4, 2.75), (0.8, board.supply)):
        board.set_wave("BRITE", Wave("pulse", 1e3, 0.1, top, duty))
        level = (brt(board) - shift).nominal_value
        checks.append(Check(abs(level - 2.0 * duty) < 0.1, f"BRT is {level:.2f} V at a duty of {duty:.0%}"))
        checks.append(board.runs_steadily(f"at a duty of {duty:.0%}"))
    return checks
