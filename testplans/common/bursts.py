"""The dimming bursts of AOUT."""

import logging

from hil import Check, PartFailure, Uncertain, methods
from testplans.common.controller import Controller

_log = logging.getLogger(__name__)

_LONGER = 4  # times the usual record, whose two or three periods tell little of their scatter


def half_bright_rate(board: Controller, near: float) -> Uncertain:
    rate, _ = methods.bursts(board, "AOUT", board.near_frequency, near)
    if rate is None:
        raise PartFailure("AOUT does not burst at half brightness")
    return rate


def bursts_with(
    board: Controller, rate: float, duty: float, tolerance: float, rate_tolerance: float
) -> Check:
    """`tolerance` is on the duty, and `rate_tolerance` a share of the rate."""
    due = f"{duty:.0%} at {rate:.4g} Hz is due"
    for slowest in (rate, rate / _LONGER):
        found_rate, found_duty = methods.bursts(
            board, "AOUT", board.near_frequency, slowest, board.points_a_cycle
        )
        if found_rate is None or isinstance(found_duty, int):
            return Check(False, f"AOUT does not burst, where {due}")
        seen = f"AOUT bursts for {found_duty.nominal_value:.1%} at {found_rate.nominal_value:.4g} Hz"
        margins = [
            (allowed - abs(found.nominal_value - wanted), 2 * found.std_dev)
            for found, wanted, allowed in (
                (found_duty, duty, tolerance),
                (found_rate, rate, rate * rate_tolerance),
            )
        ]
        is_right = all(margin >= uncertainty for margin, uncertainty in margins)
        if is_right or any(margin < -uncertainty for margin, uncertainty in margins):
            break
        _log.info("%s, which is too uncertain to judge", seen)
    return Check(is_right, f"{seen}; {due}")
