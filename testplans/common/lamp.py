"""A lamp's current through its sense resistor, and its voltage through a high-voltage probe."""

import logging
from dataclasses import dataclass

import numpy as np

from hil import Board, PartFailure, Record, Uncertain, waveform
from hil.methods import trace_plot
from hil.waveform import burst_rms, carrier_frequency, gaps

_log = logging.getLogger(__name__)

_POINTS_A_CYCLE = 24  # enough for the tenth harmonic
_ROUGH_POINTS = 12
_LEAST_LAMP_VOLTS = 100.0  # RMS; no lamp of this kind runs at less


@dataclass(frozen=True)
class Lamp:
    """What a first look shows of a lamp's current. It sets the scope up for the next."""

    pin: str  # its cold end, above the sense resistor
    peak_volts: float
    peak_amps: float
    carrier: float


def peak(record: Record) -> float:
    return float(np.ptp(record.volts)) / 2


def with_gain_error(record: Record, volts: Uncertain) -> Uncertain:
    """The scope's error is a share of its screen, so it counts against the whole swing that a value came from."""
    swing = 2 * peak(record)
    return volts * record.span(swing) / swing


def look(board: Board, pin: str, seconds: float, near: float, most_amps: float) -> Lamp:
    """`near` is the carrier's frequency within a factor of two, and `most_amps` the largest peak to expect."""
    ohms = board.resistance(pin).nominal_value
    record = board.capture(
        pin, seconds, 1 / near / _ROUGH_POINTS, window=(-most_amps * ohms, most_amps * ohms)
    )
    return Lamp(pin, peak(record), peak(record) / ohms, carrier_frequency(record))


def _capture(board: Board, lamp: Lamp, seconds: float, points: int) -> Record:
    return board.capture(
        lamp.pin, seconds, 1 / lamp.carrier / points, window=(-lamp.peak_volts, lamp.peak_volts)
    )


def has_gaps(board: Board, lamp: Lamp, seconds: float) -> bool:
    begins, _ = gaps(_capture(board, lamp, seconds, _ROUGH_POINTS), lamp.carrier, lamp.peak_volts)
    return len(begins) > 0


def frequency(board: Board, lamp: Lamp) -> Uncertain:
    record = _capture(board, lamp, 200 / lamp.carrier, 100)
    board.plots.append(trace_plot(record.between(record.start, record.start + 6 / lamp.carrier)))
    edges = waveform.find_edges(
        record, float(record.volts.mean()) + 0.45 * lamp.peak_volts, 0.4 * lamp.peak_volts
    )
    return waveform.frequency(edges) / record.timebase


def current(board: Board, lamp: Lamp, rate: float) -> waveform.BurstRms:
    """Measure the true RMS amps inside bursts that should come at about `rate`, and their duty by energy."""
    try:
        record = _capture(board, lamp, 2.6 / rate, _POINTS_A_CYCLE)
        found = burst_rms(record, lamp.carrier, lamp.peak_volts)
    except waveform.NotFound:  # the bursts may be slower than they should be
        _log.info("the record is taken again, for longer", exc_info=True)
        record = _capture(board, lamp, 10 / rate, _POINTS_A_CYCLE)
        found = burst_rms(record, lamp.carrier, lamp.peak_volts)
    shown = (
        record if found.rate is not None else record.between(record.start, record.start + 6 / lamp.carrier)
    )
    board.plots.append(trace_plot(shown, title=f"{lamp.pin}: lamp current in the sense resistor"))
    amps = with_gain_error(record, found.in_burst) / board.resistance(lamp.pin)
    return waveform.BurstRms(amps, found.duty, None if found.rate is None else found.rate / record.timebase)


def require_no_short(board: Board, pin: str, seconds: float, carrier: float) -> None:
    """A shorted lamp still takes its current, so only the voltage on its hot end tells."""
    reach = board.high_voltage / 2
    if (
        peak(board.capture(pin, seconds, 1 / carrier / 8, window=(-reach, reach)))
        < _LEAST_LAMP_VOLTS * 2**0.5
    ):
        raise PartFailure(f"there is next to no voltage on {pin}: the lamp is shorted")
