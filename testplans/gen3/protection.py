"""The sense pins: their currents, and the over-voltage and over-current comparators."""

import numpy as np

from hil import Plan, Reading, current, magnitude, probe, wave
from hil.methods import Search
from testplans.common.pins import add_pin_currents
from testplans.gen3.board import G, Gen3, comparator_threshold

_WELL_UNDER, _WELL_OVER = 0.6, 3.0
_RESOLUTION = 0.005  # volts; about the comparator's noise, below which a trial tells nothing
_CUT_SHORT = 0.25  # of their width; a pulse that is reset still lasts for the comparator's delay


def add_sense_currents(plan: Plan[G], volts: float) -> None:
    for pin, rows in (("I_SNS", "i_sns"), ("OV_SNS", "ov"), ("OC_SNS", "oc")):
        add_pin_currents(plan, pin, {f"{rows}_current_positive": volts, f"{rows}_current_negative": -volts})


def _high_share(board: Gen3) -> float:
    """Return the share of the time for which AOUT is high. Stray samples are too few to move it."""
    record = board.capture("AOUT", 12 / board.near_frequency, 1 / board.near_frequency / 60)
    return float(np.mean(record.volts > board.logic_high / 2))


def _threshold(board: Gen3, pin: str, sign: int, is_falling: bool) -> Reading:
    board.light_lamp()
    board.require_running()
    usual = _high_share(board)

    def is_cut() -> bool:
        return _high_share(board) < _CUT_SHORT * usual

    def cuts(level: float) -> bool:
        if is_falling:  # anew for each trial, since an overload that lasts latches a fault
            board.set(pin, sign * _WELL_OVER)
        board.set(pin, level)
        return is_cut()

    def run() -> None:
        board.set(pin, 0.0)
        if is_cut():
            board.restart()
            board.require_running()

    what = "AOUT's pulses stay cut short" if is_falling else "AOUT's pulses are cut short"
    search = Search(what, sign * _WELL_UNDER, sign * _WELL_OVER, _RESOLUTION, cuts, run)
    return magnitude(comparator_threshold(board, pin, search), "positive" if sign > 0 else "negative")


def add_protection_thresholds(plan: Plan[G]) -> None:
    def add(name: str, pin: str, sign: int) -> None:
        needs = [*plan.board.lamp, probe("AOUT")]

        @plan.measures(f"{name}_high_threshold", needs=[*needs, wave(pin)])
        def high_threshold(board: G) -> Reading:
            """A DC level of each polarity is stepped up from 0 V; bisection finds where AOUT's pulses collapse."""
            return _threshold(board, pin, sign, is_falling=False)

        # A generator falls to 0 V while its attenuator switches, which would reset the comparator on the way down.
        @plan.measures(f"{name}_low_threshold", needs=[*needs, current(pin)])
        def low_threshold(board: G) -> Reading:
            """The SMU steps down from 3 V of each polarity; bisection finds where AOUT's pulses are whole again."""
            return _threshold(board, pin, sign, is_falling=True)

    for name in ("ov", "oc"):
        for sign in (1, -1):
            add(name, f"{name.upper()}_SNS", sign)
