"""Functional checks: the delay before the strike, how long the strike lasts, and what follows ignition."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hil import Check, PartFailure, Plan, Record, drive, optional, probe
from testplans.gen3.board import G, Gen3
from testplans.gen3.strike import record_strike
from testplans.gen3.timing import ABOVE_SPIKES, active_span, watch_start

_LEAST_DELAY = 0.4  # of the typical one, which is half of the LX1691's "approximately 100 ms"
_LOCKED_OUT = 2.0  # volts; below any lockout threshold
_LEAST_ENABLE, _LEAST_SUPPLY = 0.4, 2.3  # volts, below which no good part starts
_APPROXIMATELY = 2  # the factor within which a strike lasts as long as its pulses should take
_GENERATOR_LATENCY = 0.3  # seconds
_SAME_FREQUENCY = 0.05  # halfway through a sweep, the frequency is up by 50 % or more
# A counted burst starts promptly. The longest, at the lowest frequency of I_SNS, gives the scope 5 s.
_MOST_CYCLES, _SLOWEST_LAMP = 50_000, 10e3


def _add_delay_check(plan: Plan[G]) -> None:
    causes = (optional(probe(pin)) for pin in ("ENABLE", plan.power.pin))
    needs = [*plan.board.no_lamp, drive("ENABLE"), probe("AOUT"), *causes]

    @plan.checks("power_on_delay_holds", "The outputs wait for the power-on delay", needs=needs)
    def holds(board: G) -> Check:
        """AOUT must wait for 40 % of the typical delay after ENABLE. The datasheet also lets ENABLE start the strike
        at once, so such a part is tried again with a supply that rises from lockout. With no probe on the pin that
        rises, its source's latency counts for the part."""

        def lock_out() -> None:
            board.set("ENABLE", _LOCKED_OUT)
            board.power_up(_LOCKED_OUT)

        least = _LEAST_DELAY * board.delay_cycles / board.near_frequency
        board.start()
        delay = 0.0
        if board.can_probe("ENABLE") or not board.can_probe(board.power.pin):
            delay = _delay(board, "ENABLE", _LEAST_ENABLE, board.disable, board.enable)
        if delay < least:
            delay = _delay(board, board.power.pin, _LEAST_SUPPLY, lock_out, board.start)
        return Check(
            delay >= least, f"AOUT starts after {delay * 1e3:.0f} ms; our limit is {least * 1e3:.0f} ms"
        )


def _delay(board: Gen3, pin: str, level: float, stop: Callable[[], None], start: Callable[[], None]) -> float:
    """Return the seconds to AOUT's first pulse: from `pin` passing `level`, or with no probe there from the command."""
    duration = 2 * board.start_time
    windows = {"AOUT": (-0.15 * board.logic_high, 1.15 * board.logic_high)}
    if board.can_probe(pin) and board.can_capture_together(pin, "AOUT"):
        windows[pin] = (-0.15 * board.supply, 1.15 * board.supply)
    records = board.capture_all(windows, duration, duration / 8000, prepare=stop, fire=start)
    span = active_span(records["AOUT"], ABOVE_SPIKES * board.logic_high)
    if span is None:
        raise PartFailure(f"AOUT has not started {duration:.2g} s after {pin} rose")
    # The samples before the rise are counted, since noise gives many crossings.
    before = np.count_nonzero(records[pin].volts < level) if pin in records else 0
    return float(span[0] - records["AOUT"].start - before * records["AOUT"].interval)


def strike_length(board: Gen3, record: Record) -> Check:
    """Judge a record that begins with a strike."""
    span = active_span(record, ABOVE_SPIKES * board.logic_high)
    if span is None:
        raise PartFailure("AOUT does not get to its high level in the strike")
    length = span[1] - span[0]
    has_ended = span[1] - record.start < 0.95 * len(record.volts) * record.interval
    is_right = has_ended and 1 / _APPROXIMATELY < length / board.strike_time < _APPROXIMATELY
    seen = f"{'' if has_ended else 'over '}{length:.2f} s"
    return Check(is_right, f"the strike lasts {seen}; about {board.strike_time:.2f} s is due")


def _add_strike_time_check(plan: Plan[G]) -> None:
    needs = [*plan.board.no_lamp, probe("AOUT")]

    @plan.checks("strike_times_out", "With no lamp, the strike ends after about the stated time", needs=needs)
    def times_out(board: G) -> Check:
        """The whole strike is recorded coarsely. It must last from half to twice as long as the table's counts take."""
        duration = 1.2 * _APPROXIMATELY * board.strike_time
        return strike_length(board, record_strike(board, duration, duration / 50_000))


def _add_ignition_check(plan: Plan[G]) -> None:
    needs = [*plan.board.lamp, probe("AOUT")]

    @plan.checks(
        "ignition_ends_sweep", "Once the lamp is lit, the frequency returns to its run value", needs=needs
    )
    def returns(board: G) -> Check:
        """The lamp signal begins in the midst of a sweep. AOUT must then run within 5 % of its usual frequency."""
        board.light_lamp()
        usual = board.run_frequency().nominal_value
        starts, _, _ = watch_start(board, 3 * board.start_time, board.enable)
        board.disable()
        board.set_wave("I_SNS", replace(board.lit, frequency=_SLOWEST_LAMP, cycles=_MOST_CYCLES))
        board.fire_after_enable("I_SNS", starts + board.sweep_time / 2, board.strike_time / 2)
        board.wait(_GENERATOR_LATENCY)
        lit = board.run_frequency().nominal_value
        seen = (
            f"AOUT runs at {lit / 1e3:.1f} kHz after a late ignition, and otherwise at {usual / 1e3:.1f} kHz"
        )
        return Check(abs(lit / usual - 1) < _SAME_FREQUENCY, seen)


def add_starting_checks(plan: Plan[G]) -> None:
    _add_delay_check(plan)
    _add_strike_time_check(plan)
    _add_ignition_check(plan)
