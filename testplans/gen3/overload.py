"""Functional checks: an overload on OV_SNS or OC_SNS cuts the pulses, and in time shuts the LX1691 down."""

import numpy as np

from hil import Check, Plan, drive
from testplans.common.controller import OUTPUT_PROBES
from testplans.common.divider import Divider
from testplans.gen3.board import G, Gen3
from testplans.gen3.regulation import full_share, high_share

# Shares of the pulses' width. A pulse that is reset still lasts for the comparator's delay.
_CUT_SHORT, _WHOLE = 0.25, 0.75
_OVERLOAD = 3.0  # volts: the most that either datasheet calls linear
_PATIENCE = 2  # times the datasheet's time-out, which it gives as approximate
_POINTS, _BLOCKS = 20_000, 20  # of the record of a time-out, which so fills several blocks


def _widest_until_time_out(board: Gen3, time_out: float) -> float:
    """Start the overloaded part anew, and return its largest `high_share`. A look could come after the time-out."""
    duration, enabled = board.start_time + _PATIENCE * time_out, []

    def enable() -> None:
        board.enable()
        enabled.append(board.now())

    record = board.capture_all(["AOUT"], duration, duration / _POINTS, prepare=board.disable, fire=enable)[
        "AOUT"
    ]
    board.wait(max(0.0, enabled[-1] + duration - board.now()))
    is_high = record.volts > board.logic_high / 2
    return max(float(block.mean()) for block in np.array_split(is_high, _BLOCKS))


def _protects(
    board: Gen3, pin: str, source: str, levels: tuple[float, float], time_out: float | None
) -> list[Check]:
    """`levels` are the usual volts on the pin `source`, and those that overload `pin`."""
    usual, overload = levels
    board.offer_lamp()
    board.start()
    board.set(source, usual)
    full = full_share(board)
    board.set(source, overload)
    width = (_widest_until_time_out(board, time_out) if time_out else high_share(board)) / full
    checks = [Check(width < _CUT_SHORT, f"with {pin} overloaded, the pulses have {width:.0%} of their width")]
    board.set(source, usual)
    if time_out:  # the watch is long enough to show a part that starts anew
        when = f"after {_PATIENCE * time_out:g} s of overload on {pin}"
        checks.append(board.stays_low(0.0, board.start_time, when))
    if time_out or high_share(board) < _WHOLE * full:  # no datasheet forbids a shutdown
        board.restart()
        width = high_share(board) / full
        checks.append(Check(width > _WHOLE, f"after a restart they have {width:.0%}"))
    return checks


def add_overload_check(
    plan: Plan[G], divider: Divider, levels: tuple[float, float], time_out: float | None = None
) -> None:
    """`levels` are the volts on the divider's feed that leave its pin below 1.6 V, and that take it to 2.6 V.

    `time_out` is for a part that promises one.
    """
    pin, name = divider.pin, f"{divider.pin.lower()}_protects"
    promise = f"More than 2 V on {pin} cuts the pulses short{', and ends in a shutdown' if time_out else ''}"
    needs = [*plan.board.lamp, *OUTPUT_PROBES]

    @plan.checks(name, promise, needs=[*needs, drive(pin)])
    def protects(board: G) -> list[Check]:
        """With 3 V on the pin, the pulses must shrink to a quarter or less. Where there is a time-out, it must
        latch within twice its time. With the overload gone, the part must be able to run."""
        return _protects(board, pin, pin, (0.0, _OVERLOAD), time_out)

    fed = [*needs, *divider.needs, drive(divider.feed)]

    @plan.measures(name, needs=fed, supply=plan.power.usual, fallback=True)
    def protects_when_fed(board: G) -> list[Check]:
        """Another pin's source is raised, and overloads the pin through a divider. The pulses must shrink to a
        quarter or less, and any time-out must latch."""
        return _protects(board, pin, divider.feed, levels, time_out)
