"""The timing generator: its delays, and what it takes for a lamp."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from hil import (
    Edge,
    PartFailure,
    Plan,
    Reading,
    Record,
    Uncertain,
    Unmeasurable,
    Wave,
    probe,
    wave,
    with_deviation,
    within,
)
from hil.methods import Search, bisect
from testplans.common.repeatability import COMPARATOR_NOISE, WANDER
from testplans.gen3.board import TIMED, G, Gen3, lamp_of

_SAMPLES_A_CYCLE = 5  # so that no pulse of a typical part falls between two
_FIRST_PULSES = 8  # in a soft start, so many are seen in twice the time for which the pulses went unseen
_FIRST_PULSES_CYCLES = 300  # within which they are seen even so; stray samples are further apart
ABOVE_SPIKES = 0.7  # of the logic level: a stray sample of 40 % on a lamp's pickup stays below it
_USUAL_LATENCY, _LONGEST_LATENCY = 0.3, 1.0  # seconds that a generator takes to go from a wave to DC
_NO_DELAY = 0.05  # of the typical delay: a strike that is seen sooner had none


def active_span(record: Record, level: float) -> tuple[float, float] | None:
    """Return when an output was first and last seen high. The record need not resolve its pulses."""
    high = np.flatnonzero(record.volts > level)
    return (
        (record.start + high[0] * record.interval, record.start + high[-1] * record.interval)
        if len(high)
        else None
    )


def _first_pulse(record: Record, level: float, frequency: float) -> Uncertain | None:
    """Return when an output began to switch. Its first pulses can be lost, or fall between two samples."""
    is_high = record.volts > level
    seen = record.start + record.interval * np.flatnonzero(is_high[1:] & ~is_high[:-1])
    spans = seen[_FIRST_PULSES:] - seen[:-_FIRST_PULSES]
    dense = np.flatnonzero(spans < _FIRST_PULSES_CYCLES / frequency)
    if not len(dense):
        return None
    late = float(spans[dense[0]])
    return within(float(seen[dense[0]]) - late / 2, late)


def add_power_on_delay(plan: Plan[G]) -> None:
    @plan.measures(
        "power_on_delay", needs=[*plan.board.no_lamp, probe("AOUT"), wave("ENABLE"), probe("ENABLE"), TIMED]
    )
    def power_on_delay(board: G) -> Reading:
        """From a fast edge on ENABLE to the first pulse of AOUT, both on the scope. The datasheet also lets ENABLE
        start the strike at once, and the row is skipped for a part that does."""
        board.start()
        for duration in (board.start_time, 4 * board.start_time):
            edge = Edge("ENABLE", 1.5, before=0.02 * duration)
            record = board.capture_all(
                ["ENABLE", "AOUT"],
                duration,
                1 / board.near_frequency / _SAMPLES_A_CYCLE,
                edge=edge,
                prepare=board.disable,
                fire=board.enable,
            )["AOUT"]
            delay = _first_pulse(record, board.logic_high / 2, board.near_frequency)
            if delay is None:
                continue
            if delay.nominal_value < _NO_DELAY * board.delay_cycles / board.near_frequency:
                raise Unmeasurable("ENABLE starts the strike at once, so only the supply can start the delay")
            return Reading(delay * record.timebase / board.i_r_error * within(1.0, WANDER))
        raise PartFailure(f"AOUT has not started {duration:.2g} s after ENABLE")


def watch_start(board: Gen3, duration: float, enable: Callable[[], object]) -> tuple[float, float, bool]:
    """Enable the part under the scope. Returns when AOUT started and stopped, and whether it did stop."""
    record = board.capture_all(["AOUT"], duration, duration / 8000, prepare=board.disable, fire=enable)[
        "AOUT"
    ]
    span = active_span(record, ABOVE_SPIKES * board.logic_high)
    if span is None:
        raise PartFailure(f"AOUT has not started {duration:.2g} s after ENABLE")
    first, last = (time - record.start for time in span)
    return first, last, last < 0.95 * duration


def ignition_trial(board: Gen3) -> Callable[[int], bool]:
    """Time a strike with no lamp, and return what tells whether a burst of so many cycles cuts one short."""
    board.remove_lamp()
    board.start()
    duration = 2 * board.start_time + 1.3 * board.strike_time
    for _ in range(3):
        first, last, has_ended = watch_start(board, duration, board.enable)
        if has_ended:
            break
        duration *= 2
    else:
        raise PartFailure("the strike does not end")

    def ignites(cycles: int) -> bool:
        """A part that takes the burst for a lamp enters run mode, finds no lamp there, and stops early."""
        board.set_wave("I_SNS", Wave("pulse", board.lit.frequency, 0.0, 1.5, cycles=cycles))
        length = last - first
        # A supply that charges its capacitor can make the burst late, but the part must have time to stop early.
        slack = 0.8 * length - board.check_time
        start, end, has_ended = watch_start(
            board, duration, lambda: board.fire_after_enable("I_SNS", first + 0.1 * length, slack)
        )
        if not has_ended:
            raise PartFailure("AOUT does not stop after a burst of lamp current")
        return end - start < 0.9 * length

    return ignites


def add_ignite_cycles(plan: Plan[G]) -> None:
    @plan.measures("ignite_cycles", needs=[*plan.board.lamp, probe("AOUT")])
    def ignite_cycles(board: G) -> Reading:
        """A burst of positive pulses on I_SNS in each strike; bisection finds the fewest that cut the strike short.

        A pulse is one cycle to the part, whether it counts one half of a wave or both.
        """
        ignites = ignition_trial(board)
        fewest, most = 0, 16
        while not ignites(most):
            fewest, most = most, most * 4
            if most > 1024:
                raise PartFailure("no burst of lamp current ends the strike")
        while most - fewest > 1:
            middle = (fewest + most) // 2
            fewest, most = (fewest, middle) if ignites(middle) else (middle, most)
        return Reading(most)


def check_interval(board: Gen3) -> Uncertain:
    """The lamp is checked on a fixed grid, so runs whose lamp goes out later and later grow in steps of it."""
    typical = board.check_cycles / board.near_frequency
    step = 0.35 * typical
    lengths: list[float] = []

    def prepare() -> None:
        board.disable()
        board.set_wave("I_SNS", board.lit)

    def fire() -> None:
        board.enable()
        board.wait(board.start_time + len(lengths) * step)
        board.remove_lamp()

    board.start()
    latency = _USUAL_LATENCY
    for _ in range(16):
        edge = Edge("AOUT", board.logic_high / 2)
        duration = 0.6 * board.start_time + len(lengths) * step + 4 * typical + latency
        record = board.capture_all(
            ["AOUT"],
            duration,
            1 / board.near_frequency / _SAMPLES_A_CYCLE,
            edge=edge,
            timeout=3 * board.start_time,
            prepare=prepare,
            fire=fire,
        )["AOUT"]
        span = active_span(record, ABOVE_SPIKES * board.logic_high)
        if span is None or span[1] > 0.98 * duration:
            if latency == _LONGEST_LATENCY:
                raise PartFailure("AOUT does not stop when the lamp goes out")
            latency = _LONGEST_LATENCY
            continue
        lengths.append(span[1])
        blur = 2 * record.interval + 3 / board.near_frequency
        gaps = [later - earlier for earlier, later in pairwise(sorted(lengths))]
        # Two equal runs show that the lamp's steps are finer than the grid, so that no line of it was skipped.
        # They differ by the oscillator's drift, which a step has in it too.
        equal = [gap for gap in gaps if gap < 0.1 * typical]
        if equal and (jumps := [gap for gap in gaps if gap >= 0.1 * typical]):
            wander = within(0.0, WANDER * max(lengths))  # a step is the difference of two whole runs
            return (within(min(jumps), blur + max(equal)) + wander) * record.timebase
    raise Unmeasurable("the time that AOUT takes to stop does not grow in steps")


def peak_threshold(
    board: Gen3, what: str, ends: tuple[float, float], flips: Callable[[], bool], rearm: Callable[[], object]
) -> Reading:
    """Search the peak of the sine on I_SNS. `flips` is asked with each peak applied."""
    board.set_wave("I_SNS", lamp_of(0.3))
    centre = -board.volts("I_SNS").nominal_value  # the generator's offset, where a meter can tell it

    def attempt(peak: float) -> bool:
        board.set_wave("I_SNS", lamp_of(peak, centre))
        return flips()

    below, above = sorted(bisect(board, Search(what, *ends, 0.004, attempt, rearm), "I_SNS peak"))
    peak = (below + above) / 2
    board.set_wave("I_SNS", lamp_of(peak, centre))
    offset = board.volts("I_SNS")
    stated_offset = board.settable("I_SNS", 0.0).bound
    of_amplitude = within(0.0, board.wave_bound("I_SNS", lamp_of(peak)) - stated_offset)
    # What is left of the offset takes the place of the data sheet's figure for it, if it is known better.
    of_offset = within(0.0, min(stated_offset, abs(offset.nominal_value) + 2 * offset.std_dev))
    noise = with_deviation(0.0, COMPARATOR_NOISE)
    return Reading(within(peak, (above - below) / 2) + of_amplitude + of_offset + noise)


def add_fault_threshold(plan: Plan[G]) -> None:
    @plan.measures("fault_threshold", needs=[*plan.board.lamp, probe("AOUT")])
    def fault_threshold(board: G) -> Reading:
        """The sine on I_SNS is lowered in run mode; bisection finds the peak at which AOUT shuts down."""

        def run() -> None:
            board.set_wave("I_SNS", board.lit)
            board.restart()
            board.require_running()

        def shuts_down() -> bool:
            board.wait(2 * board.check_time)
            return not board.is_switching()

        board.start()
        return peak_threshold(board, "AOUT shuts down", (board.lit.high, 0.02), shuts_down, run)
