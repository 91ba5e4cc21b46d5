"""The sense pins: their currents, and the over-voltage and over-current comparators."""

from hil import Plan, Reading, magnitude, probe, wave
from hil.methods import Search, dc_threshold
from testplans.common.pins import add_pin_currents
from testplans.gen3.board import G

_WELL_OVER = 3.0


def add_sense_currents(plan: Plan[G], volts: float) -> None:
    for pin, rows in (("I_SNS", "i_sns"), ("OV_SNS", "ov"), ("OC_SNS", "oc")):
        add_pin_currents(plan, pin, {f"{rows}_current_positive": volts, f"{rows}_current_negative": -volts})


def add_protection_thresholds(plan: Plan[G]) -> None:
    def add(name: str, pin: str, sign: int) -> None:
        needs = [*plan.board.lamp, wave(pin), probe("AOUT")]
        point = "positive" if sign > 0 else "negative"

        def run(board: G) -> None:
            board.set(pin, 0.0)
            if not board.is_switching():  # an overload that lasts latches a fault
                board.restart()
                board.require_running()

        @plan.measures(f"{name}_high_threshold", needs=needs)
        def high_threshold(board: G) -> Reading:
            """A DC level of each polarity is stepped up from 0 V; bisection finds where AOUT's pulses stop."""

            def stops(level: float) -> bool:
                board.set(pin, level)
                return not board.is_switching()

            board.light_lamp()
            search = Search(
                "AOUT's pulses stop", sign * 0.6, sign * _WELL_OVER, 0.01, stops, lambda: run(board)
            )
            return magnitude(dc_threshold(board, pin, search, draws=200e-6), point)

        @plan.measures(f"{name}_low_threshold", needs=needs)
        def low_threshold(board: G) -> Reading:
            """A DC level of each polarity is stepped down from 3 V; bisection finds where AOUT's pulses return."""

            def stays_stopped(level: float) -> bool:
                board.set(pin, sign * _WELL_OVER)
                board.set(pin, level)
                return not board.is_switching()

            board.light_lamp()
            search = Search(
                "AOUT's pulses stay away",
                sign * 0.6,
                sign * _WELL_OVER,
                0.01,
                stays_stopped,
                lambda: run(board),
            )
            return magnitude(dc_threshold(board, pin, search, draws=200e-6), point)

    for name in ("ov", "oc"):
        for sign in (1, -1):
            add(name, f"{name.upper()}_SNS", sign)
