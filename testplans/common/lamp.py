"""A lamp's current through its sense resistor, and its voltage through a high-voltage probe."""

import logging
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil import Board, PartFailure, Record, Uncertain, waveform, within
from hil.methods import trace_plot
from hil.waveform import burst_rms, carrier_frequency

_log = logging.getLogger(__name__)

Array = NDArray[np.float64]

_POINTS_A_CYCLE = 24  # enough for the tenth harmonic
_ROUGH_POINTS = 12
_TIMING_POINTS = 8  # enough to tell when a burst starts
_LEAST_LAMP_VOLTS = 100.0  # RMS; no lamp of this kind runs at less
_STRAY_SHARE = 0.002  # of the samples at each end: several times what strays make up

_ENVELOPE_CYCLES = 4  # over which one stray sample moves the power by under 5 %
_DIP = 0.75  # of the full power; ripple and strays stay above it
HIDDEN_GAP = 3  # cycles of a gap that soft burst edges can keep above that
_FAINTEST_BURST = 0.1  # of the full power; two cycles' energy between soft edges gives twice that
_SHORTEST_GAP = 20  # cycles; longer than the edge of a burst
_SHORT_DUTY = 0.1  # above this a burst has a flat top of its own to go by
_SHORT_PERIODS = 10  # of the bursts, over which noise on their length is averaged
_FEWEST_BURSTS = 4
_UNEVEN = 0.1  # of their period; jitter is far less, and a lost burst far more


@dataclass(frozen=True)
class Lamp:
    """What a first look shows of a lamp's current. It sets the scope up for the next."""

    pin: str  # its cold end, above the sense resistor
    window: tuple[float, float]  # its two peaks, in volts
    ohms: float
    carrier: float

    @property
    def peak_volts(self) -> float:
        return (self.window[1] - self.window[0]) / 2

    @property
    def peak_amps(self) -> float:
        return self.peak_volts / self.ohms


def peaks(record: Record) -> tuple[float, float]:
    """Return the lowest and highest volts of a carrier that is on for a tenth of the record or more."""
    low, high = np.quantile(record.volts, (_STRAY_SHARE, 1 - _STRAY_SHARE))
    return float(low), float(high)


def peak(record: Record) -> float:
    low, high = peaks(record)
    return (high - low) / 2


def with_gain_error(record: Record, volts: Uncertain, peak_volts: float | None = None) -> Uncertain:
    """The scope's error is a share of its screen, so it counts against the whole swing that a value came from."""
    swing = 2 * (peak_volts or peak(record))
    return volts * record.span(swing) / swing


def _squares(record: Record) -> Array:
    volts = record.volts.astype(np.float64)
    return np.asarray(np.square(volts - volts.mean()))


def envelope(record: Record, seconds: float) -> Array:
    """Return the mean square of the AC volts over the `seconds` that follow each sample."""
    count = round(seconds / record.interval)
    energy = np.cumsum(_squares(record))
    return (energy[count:] - energy[:-count]) / count


def look(board: Board, pin: str, seconds: float, near: float, most_amps: float) -> Lamp:
    """`near` is the carrier's frequency within a factor of two, and `most_amps` the largest peak to expect."""
    ohms = board.resistance(pin).nominal_value
    record = board.capture(
        pin, seconds, 1 / near / _ROUGH_POINTS, window=(-most_amps * ohms, most_amps * ohms)
    )
    return Lamp(pin, peaks(record), ohms, carrier_frequency(record))


def _capture(board: Board, lamp: Lamp, seconds: float, points: int) -> Record:
    return board.capture(lamp.pin, seconds, 1 / lamp.carrier / points, window=lamp.window)


def rms_volts(board: Board, lamp: Lamp, seconds: float) -> float:
    """Return the RMS of the whole wave. It shows a change, and is no reading."""
    record = waveform.despike(_capture(board, lamp, seconds, _POINTS_A_CYCLE))
    return float(record.volts.std(dtype=np.float64))


def has_gaps(board: Board, lamp: Lamp, seconds: float) -> bool:
    """Between soft edges a short gap is only a dip, and that counts too."""
    power = envelope(_capture(board, lamp, seconds, _ROUGH_POINTS), _ENVELOPE_CYCLES / lamp.carrier)
    full = max(float(np.median(power)), lamp.peak_volts**2 / 4)  # as a crest factor of 2 would give
    return bool(power.min() < _DIP * full)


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
    pickup = board.pickup(lamp.pin)  # it has the carrier's frequency, so no filter helps
    volts = with_gain_error(record, found.in_burst, lamp.peak_volts) + within(0.0, pickup / math.sqrt(2))
    return waveform.BurstRms(
        volts / board.resistance(lamp.pin),
        found.duty,
        None if found.rate is None else found.rate / record.timebase,
    )


def _starts(record: Record, power: Array, least: float, carrier: float) -> NDArray[np.intp]:
    """Return the samples at which an envelope rises above `least` after a gap."""
    loud = np.flatnonzero(power > least)
    return loud[np.diff(loud, prepend=0) * record.interval * carrier > _SHORTEST_GAP]


def burst_starts(board: Board, lamp: Lamp, seconds: float) -> tuple[Array, Uncertain]:
    """Return the times at which bursts reach half their power, and the factor of the scope's timebase."""
    record = _capture(board, lamp, seconds, _TIMING_POINTS)
    board.plots.append(trace_plot(record, title=f"{lamp.pin}: dimming bursts"))
    power = envelope(record, _ENVELOPE_CYCLES / lamp.carrier)
    half = float(np.quantile(power, 1 - _SHORT_DUTY)) / 2
    starts = _starts(record, power, half, lamp.carrier).astype(np.float64)
    return starts * record.interval, record.timebase


def low_duty(board: Board, lamp: Lamp, rate: float, full_amps: float) -> Uncertain:
    """Measure the duty by energy of bursts that may be too short to reach the `full_amps` RMS of a long one.

    Raises NotFound if they do not come evenly, as when an inverter keeps losing its lamp.
    """
    record = _capture(board, lamp, _SHORT_PERIODS / rate, _ROUGH_POINTS)
    full = (full_amps * lamp.ohms) ** 2
    power = envelope(record, _ENVELOPE_CYCLES / lamp.carrier)
    starts = _starts(record, power, _FAINTEST_BURST * full, lamp.carrier)
    periods = np.diff(starts)
    if len(starts) < _FEWEST_BURSTS or np.ptp(periods) > _UNEVEN * periods.mean():
        raise waveform.NotFound(f"the current on {lamp.pin} does not come in even bursts")
    if _squares(record).mean() > _SHORT_DUTY * full:
        return current(board, lamp, rate).duty
    board.plots.append(trace_plot(record, title=f"{lamp.pin}: lamp current in the sense resistor"))
    steady = full_amps * lamp.ohms
    return burst_rms(record, lamp.carrier, math.sqrt(2 * float(power.max())), steady).duty


def require_no_short(board: Board, pin: str, seconds: float, carrier: float) -> None:
    """A shorted lamp still takes its current, so only the voltage on its hot end tells."""
    reach = board.high_voltage / 2
    if (
        peak(board.capture(pin, seconds, 1 / carrier / 8, window=(-reach, reach)))
        < _LEAST_LAMP_VOLTS * 2**0.5
    ):
        raise PartFailure(f"there is next to no voltage on {pin}: the lamp is shorted")
