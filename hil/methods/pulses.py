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
_LONGEST_SPIKE = 50e-9  # seconds; a gate of 1 nF does not get far in that time
# Shares of the top of a record's window, which is a little above the logic level.
_TALLEST_SPIKE = 0.5  # a stray sample of 40 % on crosstalk of 15 %
_TALLEST_CROSSTALK = 0.2
_MOST_STRAYS, _FEW_STRAYS = (
    0.003,
    4,
)  # of the samples: a tenth of what pulses of 3 % give; and in a short record
_FEWEST_CYCLES = 500  # in a record of bursts, each of whose starts is known only to a cycle


def edges_of(record: Record) -> waveform.Edges:
    """Return the edges of the logic signal in `record`. A pin that does not switch fails the part."""
    edges = waveform.find_edges(record)
    if len(edges.rising) < 2 or is_low(record):
        raise PartFailure(
            f"{record.pin} is not switching: it stays near {float(np.median(record.volts)):.2f} V"
        )
    return edges


def has_pulses(record: Record) -> bool:
    """Return whether `record` holds two or more pulses that pass 0.6 V, where a power FET can start to conduct."""
    if is_low(record):
        return False
    return len(waveform.find_edges(record).rising) >= 2 and waveform.levels(record).low < _LOGIC_LOW


def is_low(record: Record) -> bool:
    """Return whether `record` stays below 0.6 V, where no power FET conducts.

    A probe also shows spikes that are not on its pin. They are told from pulses by being short, low and rare.
    """
    volts, expected_high = record.volts, record.window[1]
    above = np.flatnonzero(volts >= _LOGIC_LOW)
    if not len(above):
        return True
    longest_spike = max(2, int(_LONGEST_SPIKE / record.interval))
    is_long = (above[longest_spike:] - above[:-longest_spike] == longest_spike).any()
    is_tall = volts.max() > _TALLEST_SPIKE * expected_high
    strays = np.count_nonzero(volts > _TALLEST_CROSSTALK * expected_high)
    is_frequent = strays > max(_FEW_STRAYS, _MOST_STRAYS * len(volts))
    return not (is_long or is_tall or is_frequent)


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
