"""Functional check: the pulses narrow when the lamp current is above its reference."""

import numpy as np

from hil import Check, PartFailure, Plan, probe
from testplans.gen3.board import G, Gen3, lamp_of

# Shares of the pulses' full width. With only 100 pF on it, EA_OUT moves within each half cycle of the lamp.
_WHOLE, _NARROWED = 0.75, 0.5
_SETTLING = 0.005  # seconds: four times what the weakest amplifier needs to swing the largest capacitor, 5 nF
_LEAST_FULL = 0.1  # of the time; a quarter of the typical duty
_CYCLES, _SAMPLES_A_CYCLE = 400, 7


def high_share(board: Gen3) -> float:
    """Return the share of the time for which AOUT is high. The samples fall on another part of each cycle."""
    record = board.capture(
        "AOUT", _CYCLES / board.near_frequency, 1 / board.near_frequency / _SAMPLES_A_CYCLE
    )
    return float(np.mean(record.volts > board.logic_high / 2))


def full_share(board: Gen3) -> float:
    """Light the lamp, and return the `high_share` of whole pulses."""
    board.light_lamp()
    share = high_share(board)
    if share < _LEAST_FULL:
        raise PartFailure(f"AOUT is high for {share:.0%} of the time, though the lamp current is too low")
    return share


def add_regulation_check(plan: Plan[G], under: float, over: float) -> None:
    """`under` and `over` are peaks of sines whose rectified means are 30 % or more to each side of the reference."""
    needs = [*plan.board.lamp, *plan.board.digital, probe("AOUT")]

    @plan.checks(
        "loop_regulates", "The pulses narrow while the lamp current is above its reference", needs=needs
    )
    def regulates(board: G) -> list[Check]:
        """The sine on I_SNS goes well above the reference, then well below. AOUT's pulses must shrink to less than
        half, and come back. Half a rectifier would not get above the reference."""
        full = full_share(board)
        checks = []
        for peak in (over, under):
            board.set_wave("I_SNS", lamp_of(peak))
            board.wait(_SETTLING)
            width = high_share(board) / full
            if (
                width < _NARROWED
            ):  # a generator that changes its range can drop out for long enough to cause a fault
                board.restart()
                width = high_share(board) / full
            is_right = width < _NARROWED if peak == over else width > _WHOLE
            checks.append(
                Check(is_right, f"with {peak:g} V peak on I_SNS, the pulses have {width:.0%} of their width")
            )
        return checks
