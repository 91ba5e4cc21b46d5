"""The timing generator: its delays, and what it takes for a lamp."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from hil import Edge, PartFailure, Plan, Reading, Uncertain, Wave, probe, wave, within
from hil.methods.threshold import Search, bisect
from hil.records import Record
from testplans.gen3.board import LAMP, TIMED, G, Gen3


def active_span(record: Record, level: float) -> tuple[float, float] | None:
    """Return when an output was first and last seen high. The record need not resolve its pulses."""
    high = np.flatnonzero(record.volts > level)
    return (
        (record.start + high[0] * record.interval, record.start + high[-1] * record.interval)
        if len(high)
        else None
    )


def add_power_on_delay(plan: Plan[G]) -> None:
    @plan.measures(
        "power_on_delay", needs=[*plan.board.no_lamp, probe("AOUT"), wave("ENABLE"), probe("ENABLE"), TIMED]
    )
    def power_on_delay(board: G) -> Reading:
        """From a fast edge on ENABLE to the first pulse of AOUT, both on the scope."""
        board.start()
        for duration in (board.start_time, 4 * board.start_time):
            edge = Edge("ENABLE", 1.5, before=0.02 * duration)
            record = board.capture_all(
                ["ENABLE", "AOUT"],
                duration,
                duration / 50_000,
                edge=edge,
                prepare=board.disable,
                fire=board.enable,
            )["AOUT"]
            if span := active_span(record, board.logic_high / 2):
                # A pulse can fall between two samples, so the first that is seen may be a later one.
                late = 2 * record.interval + 3 / board.near_frequency
                return Reading(within(span[0] - late / 2, late) * record.timebase / board.i_r_error)
        raise PartFailure(f"AOUT has not started {duration:.2g} s after ENABLE")


def _watch_start(board: Gen3, duration: float, burst_after: float | None = None) -> tuple[float, float, bool]:
    """Enable the part under the scope. Returns when AOUT started and stopped, and whether it did stop."""

    def fire() -> None:
        began = board.now()
        board.enable()
        if burst_after is not None:
            board.wait(began + burst_after - board.now())
            board.fire("I_SNS")

    record = board.capture_all(["AOUT"], duration, duration / 8000, prepare=board.disable, fire=fire)["AOUT"]
    span = active_span(record, board.logic_high / 2)
    if span is None:
        raise PartFailure(f"AOUT has not started {duration:.2g} s after ENABLE")
    first, last = (time - record.start for time in span)
    return first, last, last < 0.95 * duration


def add_ignite_cycles(plan: Plan[G]) -> None:
    @plan.measures("ignite_cycles", needs=[*plan.board.lamp, probe("AOUT")])
    def ignite_cycles(board: G) -> Reading:
        """One counted burst on I_SNS in each strike; bisection finds the fewest cycles that cut the strike short."""
        board.start()
        duration = 2 * board.start_time + 1.3 * board.strike_time
        for _ in range(3):
            first, last, has_ended = _watch_start(board, duration)
            if has_ended:
                break
            duration *= 2
        else:
            raise PartFailure("the strike does not end")

        def ignites(cycles: int) -> bool:
            """A part that takes the burst for a lamp enters run mode, finds no lamp there, and stops early."""
            board.set_wave("I_SNS", Wave("sine", LAMP.frequency, -1.5, 1.5, cycles=cycles))
            start, end, _ = _watch_start(board, duration, burst_after=first + 0.1 * (last - first))
            return end - start < 0.9 * (last - first)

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
    step = 0.35 * board.check_cycles / board.near_frequency
    duration = board.start_time + 16 * step + 2 * board.check_time + 0.3
    lengths: list[float] = []

    def prepare() -> None:
        board.disable()
        board.set_wave("I_SNS", LAMP)

    def fire() -> None:
        board.enable()
        board.wait(board.start_time + len(lengths) * step)
        board.remove_lamp()

    board.start()
    for _ in range(16):
        edge = Edge("AOUT", board.logic_high / 2)
        record = board.capture_all(
            ["AOUT"],
            duration,
            duration / 100_000,
            edge=edge,
            timeout=3 * board.start_time,
            prepare=prepare,
            fire=fire,
        )["AOUT"]
        span = active_span(record, edge.level)
        if span is None or span[1] > 0.98 * duration:
            raise PartFailure("AOUT does not stop when the lamp goes out")
        lengths.append(span[1])
        blur = 2 * record.interval + 3 / board.near_frequency
        gaps = [later - earlier for earlier, later in pairwise(sorted(lengths))]
        # Two equal runs show that the lamp's steps are finer than the grid, so that no line of it was skipped.
        if any(gap < 2 * blur for gap in gaps) and (jumps := [gap for gap in gaps if gap > 4 * blur]):
            return within(min(jumps), blur) * record.timebase
    raise PartFailure("the time that AOUT takes to stop does not grow in steps")


def amplitude_threshold(board: Gen3, search: Search) -> Reading:
    """Search the peak of the sine on I_SNS."""
    stays, flips = bisect(board, search, "I_SNS peak")
    peak = (stays + flips) / 2
    return Reading(within(peak, (flips - stays) / 2) + within(0.0, board.wave_bound("I_SNS", lamp_of(peak))))


def lamp_of(peak: float) -> Wave:
    return replace(LAMP, low=-peak, high=peak)


def add_fault_threshold(plan: Plan[G]) -> None:
    @plan.measures("fault_threshold", needs=[*plan.board.lamp, probe("AOUT")])
    def fault_threshold(board: G) -> Reading:
        """The sine on I_SNS is lowered in run mode; bisection finds the peak at which AOUT shuts down."""

        def run() -> None:
            board.set_wave("I_SNS", LAMP)
            board.restart()
            board.require_running()

        def shuts_down(peak: float) -> bool:
            board.set_wave("I_SNS", lamp_of(peak))
            board.wait(2 * board.check_time)
            return not board.is_switching()

        board.start()
        return amplitude_threshold(board, Search("AOUT shuts down", 1.0, 0.02, 0.004, shuts_down, run))
