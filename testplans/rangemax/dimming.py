"""Functional checks of the dimming modes."""

import logging
from collections.abc import Sequence

from hil import Check, Need, PartFailure, Plan, Uncertain, drive, methods, waveform
from testplans.common.controller import OUTPUT_PROBES
from testplans.rangemax.board import R, RangeMax

_log = logging.getLogger(__name__)

_LONGER = 4  # times the first record, for bursts whose jitter leaves the verdict open
_FIRST_PULSES = 1.1  # volts on ICOMP: the ramp's valley, and enough above it for pulses that a record shows
_USUAL_ICOMP = 10e-9  # farads, for a bench file that states less or none


def brite_for(level: float, is_conventional: bool) -> float:
    """Return the BRITE that is as bright as `level` is in conventional polarity."""
    return level if is_conventional else 3.0 - level


def is_between(found: Uncertain, low: float, high: float) -> bool:
    """Raises Undersampled if an end lies within its uncertainty."""
    if min(abs(found.nominal_value - end) for end in (low, high)) < 2 * found.std_dev:
        raise waveform.Undersampled(
            f"the bursts give {found:.2u}, too near an end of {low:.3g} to {high:.3g}"
        )
    return bool(low < found.nominal_value < high)


def burst_check(
    board: RangeMax, rate: float, duty: float, tolerance: float, rate_tolerance: float
) -> tuple[Check, Uncertain]:
    """Judge AOUT's bursts, and return their duty too. `tolerance` is on that, and `rate_tolerance` a share of the rate.

    A burst may start late, by the time that the weakest good amplifier takes to recharge ICOMP after a gap.
    """
    farads = board.capacitance("ICOMP")
    most_farads = max(_USUAL_ICOMP, farads.nominal_value + 2 * farads.std_dev)
    recharge = most_farads * _FIRST_PULSES / board.weakest_iamp

    def judge(near: float) -> tuple[Check, Uncertain]:
        hertz, found = methods.bursts(board, "AOUT", board.near_frequency, near, board.points_a_cycle)
        if hertz is None or isinstance(found, int):
            raise PartFailure(f"AOUT does not burst, where {duty:.0%} at {rate:.4g} Hz is due")
        least, most = max(0.0, duty - tolerance - recharge * hertz.nominal_value), duty + tolerance
        is_on_rate = is_between(hertz, rate * (1 - rate_tolerance), rate * (1 + rate_tolerance))
        detail = (
            f"AOUT bursts for {found.nominal_value:.1%} at {hertz.nominal_value:.4g} Hz; "
            f"{least:.0%} to {most:.0%} at {rate:.4g} Hz is due"
        )
        return Check(is_on_rate and is_between(found, least, most), detail), found

    try:
        return judge(rate)
    except waveform.Undersampled:
        _log.info("two periods of the bursts do not decide, so more are recorded", exc_info=True)
        return judge(rate / _LONGER)


def add_analog_dimming(
    plan: Plan[R], name: str, promise: str, is_conventional: bool, needs: Sequence[Need]
) -> None:
    needs = [*plan.board.lamp, *plan.board.analog, *needs, drive("BRITE"), drive("ISNS"), *OUTPUT_PROBES]

    @plan.checks(name, promise, needs=needs)
    def analog_dimming(board: R) -> list[Check]:
        """With 1.4 V on ISNS, the outputs must run when bright and stop when dim; with none, they must run when dim."""
        bright, dim = (brite_for(level, is_conventional) for level in (2.5, 1.15))
        board.power_up()
        board.set("ISNS", 1.4)
        board.run_at(bright)
        checks = [board.runs_steadily(f"with BRITE at {bright:g} V and ISNS at 1.4 V")]
        board.set("BRITE", dim)
        board.settle_loops()
        checks.append(board.stays_low(0.0, 0.015, f"with BRITE at {dim:g} V and ISNS at 1.4 V"))
        board.set("ISNS", 0.0)
        board.settle_loops()
        return [*checks, board.runs_steadily(f"with BRITE at {dim:g} V and ISNS at 0 V")]
