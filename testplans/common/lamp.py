"""The current of lamps through their sense resistors, and their voltage through a high-voltage probe."""

import logging
import math
from collections.abc import Mapping, Sequence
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

_MOST_PAIRED_POINTS = 45_000  # two channels share a memory, which is 100,000 points in a small scope
_DARK = 0.15  # of a lamp's peak at the first look; pickup stays below it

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


@dataclass(frozen=True)
class LampCurrent(waveform.BurstRms):
    """In amps. The two figures that it adds have no uncertainty, and are for coarse checks."""

    carrier: float  # hertz
    overshoot: float  # the share by which the RMS of a few cycles is ever above that of the burst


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


def _record_all(
    board: Board, windows: Mapping[str, tuple[float, float]], seconds: float, interval: float
) -> list[Record]:
    """A scope takes longer to change its channel than to record one more."""
    if board.can_capture_together(*windows) and seconds / interval <= _MOST_PAIRED_POINTS:
        return list(board.capture_all(windows, seconds, interval).values())
    return [board.capture(pin, seconds, interval, window=window) for pin, window in windows.items()]


def _capture(board: Board, lamps: Sequence[Lamp], seconds: float, points: int) -> list[tuple[Lamp, Record]]:
    """`points` is the least number of samples in a cycle."""
    interval = 1 / max(lamp.carrier for lamp in lamps) / points
    records = _record_all(board, {lamp.pin: lamp.window for lamp in lamps}, seconds, interval)
    return list(zip(lamps, records, strict=True))


def look_at_all(
    board: Board, pins: Sequence[str], seconds: float, near: float, most_amps: float
) -> list[Lamp]:
    """`near` is the carrier's frequency within a factor of two, and `most_amps` the largest peak to expect."""
    ohms = {pin: board.resistance(pin).nominal_value for pin in pins}
    windows = {pin: (-most_amps * ohms[pin], most_amps * ohms[pin]) for pin in pins}
    records = _record_all(board, windows, seconds, 1 / near / _ROUGH_POINTS)
    return [Lamp(each.pin, peaks(each), ohms[each.pin], carrier_frequency(each)) for each in records]


def look(board: Board, pin: str, seconds: float, near: float, most_amps: float) -> Lamp:
    return look_at_all(board, [pin], seconds, near, most_amps)[0]


def rms_volts(board: Board, lamps: Sequence[Lamp], seconds: float) -> list[float]:
    """Return the RMS of each whole wave. It shows a change, and is no reading."""
    recorded = _capture(board, lamps, seconds, _POINTS_A_CYCLE)
    return [float(waveform.despike(record).volts.std(dtype=np.float64)) for _, record in recorded]


def _shows_gaps(lamp: Lamp, record: Record) -> bool:
    power = envelope(record, _ENVELOPE_CYCLES / lamp.carrier)
    full = max(float(np.median(power)), lamp.peak_volts**2 / 4)  # as a crest factor of 2 would give
    return bool(power.min() < _DIP * full)


def have_gaps(board: Board, lamps: Sequence[Lamp], seconds: float) -> list[bool]:
    """Between soft edges a short gap is only a dip, and that counts too."""
    return [_shows_gaps(*each) for each in _capture(board, lamps, seconds, _ROUGH_POINTS)]


def has_gaps(board: Board, lamp: Lamp, seconds: float) -> bool:
    return have_gaps(board, [lamp], seconds)[0]


def _frequency_in(board: Board, lamp: Lamp, record: Record) -> Uncertain:
    board.plots.append(trace_plot(record.between(record.start, record.start + 6 / lamp.carrier)))
    edges = waveform.find_edges(
        record, float(record.volts.mean()) + 0.45 * lamp.peak_volts, 0.4 * lamp.peak_volts
    )
    return waveform.frequency(edges) / record.timebase


def frequencies(board: Board, lamps: Sequence[Lamp]) -> list[Uncertain]:
    return [_frequency_in(board, *each) for each in _capture(board, lamps, 200 / lamps[0].carrier, 100)]


def frequency(board: Board, lamp: Lamp) -> Uncertain:
    return frequencies(board, [lamp])[0]


def _carrier_in(record: Record) -> float:
    count = 2 ** int(math.log2(len(record.volts)))  # a length whose spectrum is quick to compute
    return carrier_frequency(record.between(record.start, record.start + count * record.interval))


def _current_in(board: Board, lamp: Lamp, record: Record) -> LampCurrent:
    height = min(lamp.peak_volts, peak(record))  # a bad output may have grown weak since the first look
    if height < _DARK * lamp.peak_volts:
        raise PartFailure(f"the lamp on {lamp.pin} has gone out")
    found = burst_rms(record, lamp.carrier, height)
    shown = (
        record if found.rate is not None else record.between(record.start, record.start + 6 / lamp.carrier)
    )
    board.plots.append(trace_plot(shown, title=f"{lamp.pin}: lamp current in the sense resistor"))
    pickup = board.pickup(lamp.pin)  # it has the carrier's frequency, so no filter helps
    volts = with_gain_error(record, found.in_burst, lamp.peak_volts) + within(0.0, pickup / math.sqrt(2))
    highest = math.sqrt(envelope(record, _ENVELOPE_CYCLES / lamp.carrier).max())
    return LampCurrent(
        volts / board.resistance(lamp.pin),
        found.duty,
        None if found.rate is None else found.rate / record.timebase,
        _carrier_in(record),
        highest / found.in_burst.nominal_value - 1,
    )


def currents(board: Board, lamps: Sequence[Lamp], rate: float) -> list[LampCurrent]:
    """Measure the true RMS amps inside bursts that should come at about `rate`, and their duty by energy."""
    try:
        return [_current_in(board, *each) for each in _capture(board, lamps, 2.6 / rate, _POINTS_A_CYCLE)]
    except waveform.NotFound:  # the bursts may be slower than they should be
        _log.info("the record is taken again, for longer", exc_info=True)
        return [_current_in(board, *each) for each in _capture(board, lamps, 10 / rate, _POINTS_A_CYCLE)]


def current(board: Board, lamp: Lamp, rate: float) -> LampCurrent:
    return currents(board, [lamp], rate)[0]


def _starts(record: Record, power: Array, least: float, carrier: float) -> NDArray[np.intp]:
    """Return the samples at which an envelope rises above `least` after a gap."""
    loud = np.flatnonzero(power > least)
    return loud[np.diff(loud, prepend=0) * record.interval * carrier > _SHORTEST_GAP]


def _starts_in(board: Board, lamp: Lamp, record: Record) -> tuple[Array, Uncertain]:
    board.plots.append(trace_plot(record, title=f"{lamp.pin}: dimming bursts"))
    power = envelope(record, _ENVELOPE_CYCLES / lamp.carrier)
    half = float(np.quantile(power, 1 - _SHORT_DUTY)) / 2
    starts = _starts(record, power, half, lamp.carrier).astype(np.float64)
    return starts * record.interval, record.timebase


def burst_starts(board: Board, lamps: Sequence[Lamp], seconds: float) -> list[tuple[Array, Uncertain]]:
    """Return for each lamp the times at which bursts reach half their power, and the factor of the timebase."""
    return [_starts_in(board, *each) for each in _capture(board, lamps, seconds, _TIMING_POINTS)]


def _low_duty_in(board: Board, lamp: Lamp, record: Record, rate: float, full_amps: float) -> Uncertain:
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


def low_duties(
    board: Board, lamps: Sequence[Lamp], rate: float, full_amps: Sequence[float]
) -> list[Uncertain]:
    """Measure the duty by energy of bursts that may be too short to reach the `full_amps` RMS of a long one.

    Raises NotFound if they do not come evenly, as when an inverter keeps losing its lamp.
    """
    recorded = _capture(board, lamps, _SHORT_PERIODS / rate, _ROUGH_POINTS)
    return [_low_duty_in(board, *each, rate, amps) for each, amps in zip(recorded, full_amps, strict=True)]


def has_voltage(board: Board, pin: str, seconds: float, carrier: float) -> bool:
    """Return whether a lamp's hot end has as many volts as any lamp runs at."""
    reach = board.high_voltage / 2
    record = board.capture(pin, seconds, 1 / carrier / 8, window=(-reach, reach))
    return peak(record) >= _LEAST_LAMP_VOLTS * math.sqrt(2)


def require_no_short(board: Board, pin: str, seconds: float, carrier: float) -> None:
    """A shorted lamp still takes its current, so only the voltage on its hot end tells."""
    if not has_voltage(board, pin, seconds, carrier):
        raise PartFailure(f"there is next to no voltage on {pin}: the lamp is shorted")
