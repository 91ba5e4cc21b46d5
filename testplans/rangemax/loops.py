"""Functional checks that both control loops regulate, from their sense pins to the outputs.

A socket does not close the loops. Each amplifier then integrates its error, so the outputs run below the level at
which a closed loop would hold the sense pin, and stop above it.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from hil import SWEPT, Check, Need, Plan, current, drive, methods
from testplans.common.controller import OUTPUT_PROBES, all_low, all_run
from testplans.common.divider import Divider
from testplans.rangemax.amplifiers import discharge_current
from testplans.rangemax.board import LOCKED_OUT, R, RangeMax

# Volts of error. They cover a source's accuracy, and give the weakest amplifier the current of `settle_loops`.
BEYOND = 0.1
_COMP_LEVELS = (0.3, 0.9, 1.2, 1.5, 1.8, 2.1, 2.9)  # volts: from below the ramp to above it
_PARTLY = (0.15, 0.85)  # of the widest pulses
_WIDTH_SCATTER = 0.05  # of the widest pulses; sampling and jitter give a fifth of it
_LEAST_DISCHARGE = 100e-6  # amps: an eighth of the least that either table gives
VSNS_DIVIDER = Divider("VSNS", "BRITE", 2.32e3)  # 0.9 V at full brightness, and 1.5 V with 5 V on BRITE
_DIVIDER_ERROR = 0.03  # two resistors of 1 %, and their load on a generator's 50 ohms

Span = tuple[float, float]


def _judged(board: RangeMax, is_above: bool, when: str) -> Check:
    """The outputs must be off with a sense pin above its reference, and run with it below."""
    board.settle_loops()
    return (all_low if is_above else all_run)(board.look(), when)


def _around(span: Span) -> list[tuple[float, bool]]:
    """Return a level above `span` and one below it, each with whether it is above."""
    return [(span[1] + BEYOND, True), (max(0.0, span[0] - BEYOND), False)]


def add_current_loop_check(plan: Plan[R], spans: Mapping[float, Span]) -> None:
    """`spans` has, for levels on BRITE in analog dimming, the table's ends for the balance on ISNS."""
    needs = [*plan.board.lamp, *plan.board.analog, drive("BRITE"), drive("ISNS"), *OUTPUT_PROBES]

    @plan.checks("current_loop_regulates", "The lamp current is held at what BRITE asks for", needs=needs)
    def regulates(board: R) -> list[Check]:
        """The outputs must stop with ISNS 0.1 V above what the table allows for BRITE, and run with it 0.1 V below."""
        checks = []
        for brite, span in spans.items():
            board.run_at(brite)
            for level, is_above in _around(span):
                board.set("ISNS", level)
                checks.append(
                    _judged(board, is_above, f"with {level:.2f} V on ISNS and {brite:g} V on BRITE")
                )
        return checks


def add_current_loop_fallback(
    plan: Plan[R],
    divider: Divider,
    brites: Span,
    needs: Sequence[Need] = (),
    to_analog: Callable[[R], object] = lambda board: None,
) -> None:
    """The divider gives ISNS a fixed level. `brites` ask for surely less than that, and for surely more."""
    needs = [*plan.board.lamp, *needs, *divider.needs, drive("BRITE"), *OUTPUT_PROBES]

    @plan.measures("current_loop_regulates", needs=needs, supply=plan.power.usual, fallback=True)
    def regulates(board: R) -> list[Check]:
        """A divider holds ISNS at a fixed level. The outputs must stop when BRITE asks for less, and run without a
        gap when it asks for more."""
        board.light_lamp()
        to_analog(board)
        dim, bright = (
            f"with {divider.ratio * board.supply:.2f} V on ISNS and {v:g} V on BRITE" for v in brites
        )
        board.set("BRITE", brites[0])
        stops = _judged(board, True, dim)
        board.set("BRITE", brites[1])
        board.settle_loops()
        return [stops, board.runs_steadily(bright)]


def feed_vsns(board: RangeMax, volts: float, or_more: bool) -> None:
    """Put surely `volts` or more, or else surely no more, on VSNS through VSNS_DIVIDER."""
    board.set("BRITE", volts / VSNS_DIVIDER.ratio * (1 + _DIVIDER_ERROR * (1 if or_more else -1)))


def _strike_anew(board: RangeMax) -> None:
    if board.times_out:  # a time-out would pass for the loop's work
        board.disable()
    board.start()
    board.wait(board.start_time)


def _add_voltage_loop_check(
    plan: Plan[R], name: str, promise: str, needs: Sequence[Need], start: Callable[[R], object], when: str
) -> None:
    limits = plan.rows["vsns_threshold"].limits(plan.power.usual)
    assert limits.low is not None and limits.high is not None
    levels = _around((limits.low, limits.high))

    def balances(board: R, apply: Callable[[float, bool], None]) -> list[Check]:
        board.power_up()
        checks = []
        for level, is_above in levels:
            start(board)
            apply(level, is_above)
            checks.append(_judged(board, is_above, f"with {level:.2f} V on VSNS {when}"))
        return checks

    @plan.checks(name, promise, needs=[*needs, drive("VSNS"), *OUTPUT_PROBES])
    def regulates(board: R) -> list[Check]:
        """The outputs must stop with VSNS 0.1 V above its threshold's limits, and run with it 0.1 V below them."""
        return balances(board, lambda level, _: board.set("VSNS", level))

    fed = [*needs, *VSNS_DIVIDER.needs, drive("BRITE"), *OUTPUT_PROBES]

    @plan.measures(name, needs=fed, supply=plan.power.usual, fallback=True)
    def regulates_when_fed(board: R) -> list[Check]:
        """BRITE is raised past full brightness, and takes VSNS through a divider to 0.1 V above its threshold's
        limits, where the outputs must stop, and to 0.1 V below them."""

        return balances(board, partial(feed_vsns, board))


def add_voltage_loop_checks(plan: Plan[R]) -> None:
    _add_voltage_loop_check(
        plan,
        "voltage_loop_regulates",
        "The lamp voltage is held at the VSNS threshold in run mode",
        plan.board.lamp,
        lambda board: board.light_lamp(),
        "in run mode",
    )
    _add_voltage_loop_check(
        plan,
        "voltage_loop_regulates_in_strike",
        "The open lamp's voltage is held at the VSNS threshold",
        plan.board.no_lamp,
        _strike_anew,
        "in the strike",
    )


def high_share(board: RangeMax, duration: float) -> float:
    """Return the share of the time for which AOUT is high."""
    record = board.capture("AOUT", duration, 1 / board.near_frequency / 36)
    return 0.0 if methods.is_low(record) else float(np.mean(record.volts > board.logic_high / 2))


def add_pulse_width_check(plan: Plan[R], pin: str) -> None:
    """`pin` is VCOMP or ICOMP."""

    @plan.checks(
        f"pulse_width_follows_{pin.lower()}",
        f"The pulses widen steadily as {pin} rises",
        needs=[*plan.board.lamp, drive(pin), *OUTPUT_PROBES],
    )
    def follows(board: R) -> Check:
        """The pin is stepped from 0.3 to 2.9 V. AOUT's duty must rise from nothing, never fall by over 5 % of its
        most, and somewhere lie between 15 and 85 % of that. These limits are ours."""
        board.light_lamp()
        duties = []
        for level in _COMP_LEVELS:
            board.set(pin, level)
            duties.append(high_share(board, 50 / board.near_frequency))
        most = max(duties)
        never_falls = min(np.diff(duties)) >= -_WIDTH_SCATTER * most
        is_gradual = any(_PARTLY[0] * most < duty < _PARTLY[1] * most for duty in duties)
        seen = ", ".join(
            f"{duty:.0%} at {level:g} V" for level, duty in zip(_COMP_LEVELS, duties, strict=True)
        )
        return Check(bool(duties[0] == 0 and never_falls and is_gradual), f"AOUT's duty is {seen} on {pin}")


def add_soft_start_check(plan: Plan[R]) -> None:
    @plan.checks(
        "lockout_resets_soft_start",
        "A lockout discharges VCOMP, so that the next start is soft",
        needs=[*plan.board.lamp, current("VCOMP")],
        supply=SWEPT,
    )
    def resets(board: R) -> Check:
        """The supply falls to 2.4 V. The SMU holds VCOMP at 0.5 V, and it must take 100 uA, a limit of ours."""
        board.light_lamp(plan.power.usual)
        board.power_up(LOCKED_OUT)
        amps = discharge_current(board, "VCOMP").nominal_value
        return Check(amps > _LEAST_DISCHARGE, f"VCOMP takes {amps * 1e6:.0f} uA in lockout")
