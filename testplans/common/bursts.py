"""The dimming bursts of AOUT."""

from hil import Check, PartFailure, Uncertain, methods
from testplans.common.controller import Controller


def half_bright_rate(board: Controller, near: float) -> Uncertain:
    rate, _ = methods.bursts(board, "AOUT", board.near_frequency, near)
    if rate is None:
        raise PartFailure("AOUT does not burst at half brightness")
    return rate


def bursts_with(
    board: Controller, rate: float, duty: float, tolerance: float, rate_tolerance: float
) -> Check:
    """`tolerance` is on the duty, and `rate_tolerance` a share of the rate."""
    found_rate, found_duty = methods.bursts(board, "AOUT", board.near_frequency, rate, board.points_a_cycle)
    due = f"{duty:.0%} at {rate:.4g} Hz is due"
    if found_rate is None or isinstance(found_duty, int):
        return Check(False, f"AOUT does not burst, where {due}")
    is_right = all(
        abs(found.nominal_value - wanted) + 2 * found.std_dev <= allowed
        for found, wanted, allowed in (
            (found_duty, duty, tolerance),
            (found_rate, rate, rate * rate_tolerance),
        )
    )
    return Check(
        is_right,
        f"AOUT bursts for {found_duty.nominal_value:.1%} at {found_rate.nominal_value:.4g} Hz; {due}",
    )
