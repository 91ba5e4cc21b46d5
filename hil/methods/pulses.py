"""Frequency, duty and bursts of a switching pin."""

import numpy as np

from hil import waveform
from hil.bench.records import Record
from hil.board import Board
from hil.errors import PartFailure
from hil.methods.evidence import trace_plot
from hil.methods.looks import look
from hil.readings import Uncertain, within

_LOGIC_LOW = 0.6  # volts; below this no power FET conducts
_FEWEST_CYCLES = 500  # in a record of bursts, each of whose starts is known only to a cycle


def edges_of(record: Record) -> waveform.Edges:
    """Return the edges of a logic signal. A pin that does not switch fails the part."""
    edges = waveform.find_edges(record)
    if len(edges.rising) < 2 or float(record.volts.max()) < _LOGIC_LOW:
        raise PartFailure(
            f"{record.pin} is not switching: it stays near {float(np.median(record.volts)):.2f} V"
        )
    return edges


def has_pulses(record: Record) -> bool:
    return len(waveform.find_edges(record, level=_LOGIC_LOW, hysteresis=0.2).rising) >= 2


def is_low(record: Record) -> bool:
    return float(record.volts.max()) < _LOGIC_LOW


def is_switching(board: Board, pin: str, near: float, cycles: float = 12) -> bool:
    """Look at a pin for some cycles of the frequency that it should be `near`."""
    return has_pulses(board.capture(pin, cycles / near, 1 / near / 60))


def frequency(board: Board, pin: str, near: float, cycles: float = 150) -> Uncertain:
    """Measure a frequency that is within a factor of about four of `near`."""
    record = board.capture(pin, cycles / near, 1 / near / 60)
    edges = edges_of(record)
    shown = record.between(record.start, record.start + 8 / near)
    board.plots.append(trace_plot(shown, title=f"{pin}: the first cycles of the record"))
    return waveform.frequency(edges) / record.timebase


def duty(board: Board, pin: str, near: float, cycles: float = 15) -> Uncertain:
    """Measure the share of each cycle that a pin is above half its swing."""
    record = board.capture(pin, cycles / near, 1 / near / 700)
    edges = edges_of(record)
    # An error in the level that is taken for half moves both edges, by a part of their rise time.
    return waveform.duty(edges) + within(
        0.0, record.trace.rise_time * waveform.frequency(edges).nominal_value
    )


def bursts(
    board: Board, pin: str, carrier: float, rate: float, points: int = 16
) -> tuple[Uncertain | None, Uncertain | int]:
    """Measure the rate and duty of bursts that should come at about `rate`, with `points` a cycle.

    With no gap over several of their periods, there is no rate and the duty is exactly 1.
    """
    usual = max(2.6 / rate, _FEWEST_CYCLES / carrier)
    for number, seconds in enumerate((usual, max(usual, 10 / rate))):  # the second is for a slow burst
        with look(number):
            record = board.capture(pin, seconds, 1 / carrier / points)
        edges = edges_of(record)
        plot = trace_plot(record, title=f"{pin}: dimming bursts")
        if waveform.is_steady(edges):
            board.plots.append(plot)
            return None, 1
        try:
            found = waveform.bursts(edges)
        except waveform.NotFound:
            continue
        board.plots.append(plot)
        return found.rate / record.timebase, found.duty
    raise PartFailure(f"{pin} has gaps, but no whole burst in {seconds:.3g} s")
