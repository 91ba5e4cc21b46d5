"""Functional check: an overload holds the strike's frequency where it is."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hil import Check, PartFailure, Plan, Wave, drive, methods, wave
from hil.methods import sweep_plot
from testplans.common.controller import OUTPUT_PROBES
from testplans.common.divider import Divider
from testplans.gen3.board import G, Gen3
from testplans.gen3.strike import record_strike
from testplans.gen3.timing import watch_start

# The slowest signal that the pins are made for, in spikes so short that they leave most of AOUT's pulses whole.
_SPIKES = Wave("pulse", 10e3, 0.0, 3.2, duty=0.05, cycles=50_000)
_BLOCKS_A_SWEEP = 100
_HELD_BLOCKS = 30  # in which a sweep that went on would rise by a fifth or more
_FIRST_BLOCKS = 5  # that give the bottom of the sweep, though a soft start spoils two
_LEVEL = 0.03  # the most that a held frequency wanders
_SAME_FREQUENCY = 0.15  # two within this share are at one place in a sweep, which rises by 200 % or more
_COMMAND_LATENCY = 0.05  # seconds from a command to the edge that it causes, at the most


@dataclass(frozen=True)
class _Overload:
    pin: str
    source: str  # the pin that has the generator: the same, or the feed of a divider
    spikes: Wave = _SPIKES


def _block_frequency(edges: NDArray[np.float64]) -> float:
    """A pulse that the overload has suppressed leaves a double period, which is not counted."""
    periods = np.diff(edges)
    if len(periods) < 8:
        return 0.0
    usual = np.quantile(periods, 0.5, method="lower")
    return float(1 / periods[np.abs(periods - usual) < 0.3 * usual].mean())


def _overloaded_strike(
    board: Gen3, overload: _Overload, starts: float, later: float, spare: float
) -> NDArray[np.float64]:
    """Return AOUT's frequency, block by block, in a strike that `starts` after ENABLE and is overloaded `later`."""
    pin, block = overload.pin, board.sweep_time / _BLOCKS_A_SWEEP
    duration = later + spare + _HELD_BLOCKS * block

    def enable() -> None:
        board.set_wave(overload.source, overload.spikes)
        board.fire_after_enable(overload.source, starts + later, _COMMAND_LATENCY)

    board.set(overload.source, 0.0)  # ends an earlier overload
    interval = 1 / (board.sweep_ratio * board.near_frequency) / 14
    edges = methods.edges_of(record_strike(board, 1.03 * duration, interval, enable)).rising
    ends = np.arange(block, duration, block)
    found = np.array([_block_frequency(each) for each in np.split(edges, np.searchsorted(edges, ends))[:-1]])
    shown = {"AOUT": list(zip(ends.tolist(), found.tolist(), strict=True))}
    board.plots[:] = [sweep_plot(f"Strike with {pin} overloaded", ("time", "s"), ("frequency", "Hz"), shown)]
    return found


def _time_start(board: Gen3) -> tuple[float, float]:
    """Return how long after ENABLE is asked for the strike starts, and the bench is free again."""
    took = 0.0

    def enable() -> None:
        nonlocal took
        began = board.now()
        board.enable()
        took = board.now() - began

    starts, _, _ = watch_start(board, 3 * board.start_time, enable)
    return starts, took


def _freezes(board: Gen3, overload: _Overload) -> Check:
    pin = overload.pin
    board.start()
    starts, free = _time_start(board)
    # The second, longer look is also for a bench whose latency has put the overload too near the record's end.
    for share, spare in ((0.5, 2 * _COMMAND_LATENCY), (0.85, 4 * _COMMAND_LATENCY)):
        # With no power-on delay, the first sweeps can be over before ENABLE's source has settled.
        sweeps = share + max(0, math.ceil((free - starts) / board.sweep_time - share))
        found = _overloaded_strike(board, overload, starts, sweeps * board.sweep_time, spare)
        if sweeps > 0.5:  # a strike that is frozen late, or near the top, can time out within the record
            found = np.trim_zeros(found, "b")
        last = found[-_HELD_BLOCKS:]
        held = float(np.median(last))
        if not last.all():
            raise PartFailure(f"the strike stops early with {pin} overloaded")
        if np.ptp(last) > _LEVEL * held:
            seen = "goes on"
            continue
        seen = f"falls back to {held / 1e3:.0f} kHz"
        # At the very start of a sweep, a frequency that is held looks like one that has fallen back.
        if held > (1 + _SAME_FREQUENCY) * np.median(found[:_FIRST_BLOCKS]):
            before = found[np.abs(found - held) > _LEVEL * held][-1]
            if abs(before - held) > _SAME_FREQUENCY * held:
                return Check(False, f"the sweep jumps from {before / 1e3:.0f} to {held / 1e3:.0f} kHz")
            return Check(True, f"the sweep holds at {held / 1e3:.0f} kHz with {pin} overloaded")
    return Check(False, f"the sweep {seen} with {pin} overloaded")


def _freezes_and_ends(board: Gen3, overload: _Overload) -> list[Check]:
    holds = _freezes(board, overload)
    longest = 1.5 * board.sweeps * board.sweep_pulses / board.near_frequency
    board.set_wave(overload.source, replace(overload.spikes, cycles=None))
    return [holds, board.stays_low(after=longest, watch=0.05, when="after a frozen strike")]


def add_freeze_check(plan: Plan[G], name: str, pin: str) -> None:
    @plan.checks(
        name,
        f"An overload on {pin} holds the strike's frequency until the strike times out",
        needs=[*plan.board.no_lamp, wave(pin), *OUTPUT_PROBES],
    )
    def freezes(board: G) -> list[Check]:
        """Spikes of 3.2 V begin during a strike. AOUT must stay within 3 % of one frequency, and stop in the end."""
        return _freezes_and_ends(board, _Overload(pin, pin))


def add_freeze_fallback(plan: Plan[G], name: str, divider: Divider, volts: float) -> None:
    """`volts` on the divider's feed overload its pin."""
    needs = [*plan.board.no_lamp, *divider.needs, wave(divider.feed), drive("ENABLE"), *OUTPUT_PROBES]

    @plan.measures(name, needs=needs, supply=plan.power.usual, fallback=True)
    def freezes(board: G) -> list[Check]:
        """Spikes on another pin overload the pin through a divider, during a strike. AOUT must stay within 3 % of one
        frequency, and stop in the end."""
        return _freezes_and_ends(board, _Overload(divider.pin, divider.feed, replace(_SPIKES, high=volts)))
