"""Frequency, duty and bursts of a switching pin."""

import logging

import numpy as np

from hil import waveform
from hil.basics.errors import PartFailure
from hil.basics.uncertain import Uncertain, within
from hil.bench.board import Board
from hil.bench.records import Record
from hil.methods.plots import trace_plot
from hil.methods.retries import escalate_range_error

_log = logging.getLogger(__name__)

_LOGIC_LOW = 0.6  # volts; below this no power FET conducts
_FEWEST_CYCLES = 500  # in a record of bursts, each of whose starts is known only to a cycle


def edges_of(record: Record) -> waveform.Edges:
    """Return the edges of the logic signal in `record`. A pin that does not switch fails the part."""
    edges = waveform.find_edges(record)
    if len(edges.rising) < 2 or float(record.volts.max()) < _LOGIC_LOW:
        raise PartFailure(
            f"{record.pin} is not switching: it stays near {float(np.median(record.volts)):.2f} V"
        )
    return edges


def has_pulses(record: Record) -> bool:
    """Return whether `record` holds two or more pulses that pass 0.6 V, where a power FET can start to conduct."""
    return len(waveform.find_edges(record, level=_LOGIC_LOW, hysteresis=0.2).rising) >= 2


def is_low(record: Record) -> bool:
    """Return whether `record` stays below 0.6 V, where no power FET conducts."""
    return float(record.volts.max()) < _LOGIC_LOW


def is_switching(board: Board, pin: str, near: float, cycles: float = 12) -> bool:
    """Return whether a pin has pulses just now.

    Args:
        board: The part.
        pin: A pin with a probe.
        near: The frequency that it should have, in hertz.
        cycles: For how many cycles of that it is watched.
    """
    return has_pulses(board.capture(pin, cycles / near, 1 / near / 60))


def frequency(board: Board, pin: str, near: float, cycles: float = 150) -> Uncertain:
    """Return a switching pin's frequency in hertz. A pin that does not switch fails the part.

    Args:
        board: The part, running. It gets a plot of the first cycles.
        pin: A pin with a probe.
        near: The frequency within a factor of about four, in hertz.
        cycles: How many cycles of that are recorded.
    """
    record = board.capture(pin, cycles / near, 1 / near / 60)
    edges = edges_of(record)
    shown = record.between(record.start, record.start + 8 / near)
    board.plots.append(trace_plot(shown, title=f"{pin}: the first cycles of the record"))
    return waveform.frequency(edges) / record.timebase


def duty(board: Board, pin: str, near: float, cycles: float = 15) -> Uncertain:
    """Return the share of each cycle, from 0 to 1, for which a pin is above half its swing.

    Args:
        board: The part, running.
        pin: A pin with a probe.
        near: The frequency within a factor of about four, in hertz.
        cycles: How many cycles of that are recorded.
    """
    record = board.capture(pin, cycles / near, 1 / near / 700)
    edges = edges_of(record)
    # An error in the level that is taken for half moves both edges, by a part of their rise time.
    return waveform.duty(edges) + within(
        0.0, record.trace.rise_time * waveform.frequency(edges).nominal_value
    )


def bursts(
    board: Board, pin: str, carrier: float, rate: float, points: int = 16
) -> tuple[Uncertain | None, Uncertain | int]:
    """Return the rate in hertz, and the duty from 0 to 1, of a pin's bursts of pulses.

    With no gap over several of their periods, the rate is None and the duty is exactly 1.

    Args:
        board: The part, running. It gets a plot of the bursts.
        pin: A pin with a probe.
        carrier: About the frequency of the pulses, in hertz.
        rate: About the frequency of the bursts, in hertz.
        points: The samples in one cycle of the carrier. Narrow pulses need more.
    """
    usual = max(2.6 / rate, _FEWEST_CYCLES / carrier)
    for number, seconds in enumerate((usual, max(usual, 10 / rate))):  # the second is for a slow burst
        with escalate_range_error(is_retry=number > 0):
            record = board.capture(pin, seconds, 1 / carrier / points)
        edges = edges_of(record)
        plot = trace_plot(record, title=f"{pin}: dimming bursts")
        if waveform.is_steady(edges):
            board.plots.append(plot)
            return None, 1
        try:
            found = waveform.bursts(edges)
        except waveform.NotFound:
            _log.info("a record of %.3g s shows no whole burst", seconds, exc_info=True)
            continue
        board.plots.append(plot)
        return found.rate / record.timebase, found.duty
    raise PartFailure(f"{pin} has gaps, but no whole burst in {seconds:.3g} s")
