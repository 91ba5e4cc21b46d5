"""Functional checks that both control loops regulate, from their sense pins to the outputs.

A socket does not close the loops. Each amplifier then integrates its error, so the outputs run below the level at
which a closed loop would hold the sense pin, and stop above it.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from hil import SWEPT, Check, Need, Plan, current, drive, methods
from testplans.common.controller import OUTPUT_PROBES, all_low, all_run
from testplans.rangemax.amplifiers import discharge_current
from testplans.rangemax.board import LOCKED_OUT, R, RangeMax

# Volts of error. They cover a source's accuracy, and give the weakest amplifier the current of `settle_loops`.
BEYOND = 0.1
_COMP_LEVELS = (0.3, 0.9, 1.2, 1.5, 1.8, 2.1, 2.9)  # volts: from below the ramp to above it
_PARTLY = (0.15, 0.85)  # of the widest pulses
_WIDTH_SCATTER = 0.05  # of the widest pulses; sampling and jitter give a fifth of it
_LEAST_DISCHARGE = 100e-6  # amps: an eighth of the least that either table gives

Span = tuple[float, float]


def _balances(board: RangeMax, pin: str, span: Span, when: str, start: Callable[[], object]) -> list[Check]:
    """The outputs must stop with `pin` above `span`, and run again with it below."""
    checks = []
    for level, is_above in ((span[1] + BEYOND, True), (max(0.0, span[0] - BEYOND), False)):
        start()
        board.set_sense(pin, level, or_more=is_above)
        board.settle_loops()
        judge = all_low if is_above else all_run
        checks.append(judge(board.look(), f"with {level:.2f} V on {pin} {when}"))
    return checks


def add_current_loop_check(
    plan: Plan[R], spans: Mapping[float, Span], needs: Sequence[Need] = (), supply: float | None = None
) -> None:
    """`spans` has, for levels on BRITE in analog dimming, the table's ends for the balance on ISNS."""
    needs = [*plan.board.lamp, *needs, drive("BRITE"), *plan.board.sensing("ISNS"), *OUTPUT_PROBES]

    @plan.checks(
        "current_loop_regulates",
        "The lamp current is held at what BRITE asks for",
        needs=needs,
        supply=supply,
    )
    def regulates(board: R) -> list[Check]:
        """The outputs must stop with ISNS 0.1 V above what the table allows for BRITE, and run with it 0.1 V below."""
        checks = []
        for brite, span in spans.items():
            board.run_analog(brite)
            checks += _balances(board, "ISNS", span, f"and {brite:g} V on BRITE", tuple)
        return checks


def add_voltage_loop_checks(plan: Plan[R], supply: float | None = None) -> None:
    limits = plan.rows["vsns_threshold"].limits(plan.power.usual)
    assert limits.low is not None and limits.high is not None
    span = limits.low, limits.high
    needs = [*plan.board.sensing("VSNS"), *OUTPUT_PROBES]

    @plan.checks(
        "voltage_loop_regulates",
        "The lamp voltage is held at the VSNS threshold in run mode",
        needs=[*plan.board.lamp, *needs],
        supply=supply,
    )
    def regulates(board: R) -> list[Check]:
        """The outputs must stop with VSNS 0.1 V above its threshold's limits, and run with it 0.1 V below them."""
        board.light_lamp()
        return _balances(board, "VSNS", span, "in run mode", tuple)

    @plan.checks(
        "voltage_loop_regulates_in_strike",
        "The open lamp's voltage is held at the VSNS threshold",
        needs=[*plan.board.no_lamp, *needs],
        supply=supply,
    )
    def regulates_in_strike(board: R) -> list[Check]:
        """As `voltage_loop_regulates`, with no lamp."""

        def strike() -> None:
            if board.times_out:  # a time-out would pass for the loop's work
                board.disable()
            board.start()
            board.wait(board.start_time)

        board.power_up()
        return _balances(board, "VSNS", span, "in the strike", strike)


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
