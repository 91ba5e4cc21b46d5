"""The brightness input, and the pins that choose its polarity and its mode."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from hil import Check, Need, Plan, Reading, Unmeasurable, drive, high, probe, volts
from hil.methods import Search, dc_threshold
from testplans.common.controller import OUTPUT_PROBES
from testplans.lx1686.part import REVERSE, Lx1686, plan
from testplans.rangemax.dimming import add_analog_dimming, brite_for, burst_check, is_between

_DIMMED = (*Lx1686.lamp, drive("BRITE"))
_BRT_OHMS = 10e3
_DIM, _BRIGHT = 0.4, 0.8  # of BRITE's range; a dimmer burst could be over before ICOMP is recharged
_DUTY_TOLERANCE = 0.12  # the datasheet gives no curve, and the VCO's ends are typical figures
L = TypeVar("L", bound=Lx1686)


def add_brt(row: str, brite: float, is_conventional: bool, polarity: Sequence[Need]) -> None:
    method = f"The meter reads BRT in analog dimming, with {brite:g} V on BRITE."

    @plan.measures(row, needs=[*_DIMMED, *Lx1686.analog, *polarity, volts("BRT")], method=method)
    def brt(board: Lx1686) -> Reading:
        board.light_lamp()
        # What is unknown of the level on BRITE is unknown of BRT too.
        excess = board.trim("BRITE", brite, draws=1e-6) - brite
        return Reading(board.volts("BRT", source_ohms=_BRT_OHMS) - excess * (1 if is_conventional else -1))


def add_polarity(name: str, is_conventional: bool, polarity: Sequence[Need]) -> None:
    add_brt(f"brt_full_{name}", brite_for(2.5, is_conventional), is_conventional, polarity)
    add_brt(f"brt_dark_{name}", brite_for(0.5, is_conventional), is_conventional, polarity)
    trend = f"{'rises' if is_conventional else 'falls'} with BRITE"
    add_analog_dimming(
        plan,
        f"dimming_analog_{name}",
        f"Analog dimming, {name}: lamp current {trend}",
        is_conventional,
        polarity,
    )
    add_burst_duty(plan, name, is_conventional, polarity)


def add_burst_duty(to: Plan[L], name: str, is_conventional: bool, polarity: Sequence[Need]) -> None:
    trend = f"{'rises' if is_conventional else 'falls'} with BRITE"

    @to.checks(
        f"burst_duty_{name}",
        f"Digital dimming, {name}: the burst duty {trend}",
        needs=[*to.board.lamp, drive("BRITE"), *polarity, probe("AOUT")],
    )
    def burst_duty(board: L) -> list[Check]:
        """At 40 and 80 % of BRITE's range, the burst duty must be that share within 12 points, and so must its rise.

        Each duty may be lower by the time that the weakest amplifier takes to recharge ICOMP.
        """
        checks, duties = [], []
        for share in (_DIM, _BRIGHT):
            board.run_at(brite_for(0.5 + 2.0 * share, is_conventional))
            check, duty = burst_check(board, board.burst_rate, share, _DUTY_TOLERANCE, rate_tolerance=0.5)
            checks.append(check)
            duties.append(duty)
        rise, due = duties[1] - duties[0], _BRIGHT - _DIM
        follows = is_between(rise, due - _DUTY_TOLERANCE, due + _DUTY_TOLERANCE)
        return [*checks, Check(follows, f"the duty rises by {rise.nominal_value:.0%}; {due:.0%} is due")]


add_polarity("conventional", True, [])
add_polarity("reverse", False, [REVERSE])
# These two rows are for BRT_POS high as well as open.
add_brt("brt_full_conventional", 2.5, True, [high("BRT_POS")])
add_brt("brt_dark_conventional", 0.5, True, [high("BRT_POS")])


@plan.measures("brite_range", needs=[*_DIMMED, *OUTPUT_PROBES])
def brite_range(board: Lx1686) -> list[Check]:
    """In digital dimming, the outputs must be low with 0 V on BRITE, and run without a gap with the supply on it."""
    if board.has_resistor("VSNS", "BRITE"):
        raise Unmeasurable("the resistor from VSNS to BRITE would stop the outputs at the top of the range")
    board.run_at(0.0)
    dark = board.stays_low(0.0, 0.015, "with BRITE at 0 V")
    board.run_at(board.supply)
    return [dark, board.runs_steadily("with BRITE at the supply")]


def falling_threshold(board: Lx1686, pin: str, what: str, has_changed: Callable[[], bool]) -> Reading:
    def changes(level: float) -> bool:
        board.set(pin, level)
        board.settle_loops()
        return has_changed()

    search = Search(what, board.supply, 0.0, 0.01, changes, lambda: board.set(pin, board.supply))
    return Reading(board.at_nominal_supply(dc_threshold(board, pin, search)))


@plan.measures("brt_pos_threshold", needs=[*_DIMMED, *Lx1686.analog, drive("BRT_POS"), volts("BRT")])
def brt_pos_threshold(board: Lx1686) -> Reading:
    """With BRITE dim, bisection finds the falling level on BRT_POS at which BRT jumps to bright."""
    board.run_at(0.7)
    return falling_threshold(
        board, "BRT_POS", "the polarity reverses", lambda: board.volts("BRT").nominal_value > 1.5
    )


@plan.measures("dig_dim_threshold", needs=[*_DIMMED, drive("DIG_DIM"), probe("AOUT")])
def dig_dim_threshold(board: Lx1686) -> Reading:
    """At half brightness, bisection finds the falling level on DIG_DIM at which AOUT stops bursting."""
    board.run_at(1.5)
    return falling_threshold(board, "DIG_DIM", "AOUT stops bursting", lambda: board.runs_steadily("").passed)


@plan.checks("dark_stops_outputs", "The outputs stop with BRITE at 0 V", needs=[*_DIMMED, *OUTPUT_PROBES])
def dark_stops(board: Lx1686) -> Check:
    """In digital dimming, both outputs must stay low with 0 V on BRITE."""
    board.run_at(0.0)
    return board.stays_low(0.0, 0.015, "with BRITE at 0 V")
