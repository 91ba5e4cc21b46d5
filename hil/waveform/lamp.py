"""A lamp's current where its carrier's frequency is known, which lets bursts of only two cycles be measured."""

import math

import numpy as np
from uncertainties import ufloat

from hil.waveform.power import BurstRms
from hil.waveform.record import Floats, Indices, NotFound, Sampled

_LOUD = 0.45  # of the peak; the carrier passes this twice a cycle
_GAP_CYCLES = 0.75
_LEAST_CYCLES = 1.5
_NOISE_SHARE = 1e-3  # the most of the carrier's power that noise is taken for, where no gap shows it


def carrier_frequency(wave: Sampled) -> float:
    """Return the strongest frequency, to within one cycle in the record."""
    spectrum = np.abs(np.fft.rfft(wave.volts - wave.volts.mean()))
    return max(1, int(spectrum.argmax())) / (len(wave.volts) * wave.interval)


def gaps(wave: Sampled, carrier: float, peak: float) -> tuple[Indices, Indices]:
    """Return where each gap begins and ends, as samples. A gap of under one cycle can hide."""
    is_loud = np.abs(wave.volts - wave.volts.mean()) > _LOUD * peak
    loud = np.flatnonzero(np.concatenate(([True], is_loud, [True]))) - 1
    before = np.flatnonzero(np.diff(loud) * wave.interval * carrier > _GAP_CYCLES)
    return loud[before] + 1, loud[before + 1]


def lamp_rms(wave: Sampled, carrier: float, peak: float) -> BurstRms:
    """Return the RMS in the middle of the bursts, and the duty that gives the record's energy at that RMS."""
    volts = wave.volts.astype(np.float64)
    cycle = 1 / carrier / wave.interval  # in samples
    begins, ends = gaps(wave, carrier, peak)
    if not len(begins):
        power = float(volts.var())
        spread = math.hypot(_NOISE_SHARE, 0.1 * cycle / len(volts))
        return BurstRms(ufloat(power, power * spread) ** 0.5, 1 + 0 * ufloat(0, 1), None)
    starts, stops = ends[:-1], begins[1:]  # of the bursts that are whole
    marks = _marks(begins, ends, len(volts), cycle)
    if (stops - starts).min() < _LEAST_CYCLES * cycle:
        raise NotFound("the bursts are too short to hold a whole cycle")

    # The carrier rings on for a while, so only the later half of a gap is taken as silent.
    silent = np.concatenate(
        [volts[(a + b) // 2 : max(0, b - round(cycle))] for a, b in zip(begins, ends, strict=True)]
    )
    offset, noise = (silent.mean(), silent.var()) if len(silent) > 200 else (volts.mean(), 0.0)
    energy = np.concatenate(([0.0], np.cumsum((volts - offset) ** 2 - noise)))

    def mean_power(first: Floats, last: Floats) -> Floats:
        at_first, at_last = np.interp([first, last], np.arange(len(energy)), energy)
        return np.asarray((at_last - at_first) / (last - first))

    middles = (starts + stops) / 2
    reach = np.maximum(1, np.floor(0.8 * (stops - starts) / cycle - 1)) * cycle / 2
    powers = mean_power(middles - reach, middles + reach)
    power = float(powers.mean())
    if power <= noise:
        raise NotFound("the carrier is no stronger than the noise")
    from_noise = 2 * math.sqrt(noise / power / (2 * reach.sum()))
    in_burst = ufloat(power, power * math.hypot(_NOISE_SHARE, from_noise, float(powers.std()) / power))

    # A burst shows only at its first large half cycle.
    span = float(marks[-1] - marks[0])
    period = ufloat(span, cycle / 2 / math.sqrt(3)) / (len(marks) - 1)
    overall = float(mean_power(marks[:1], marks[-1:])[0])
    # Power comes in two humps a cycle, so where the gate cuts the carrier is worth up to 0.16 cycle of it.
    from_gate = 0.08 * cycle * power / period.nominal_value
    from_noise = math.sqrt(
        (4 * max(overall, 0.0) + 2 * noise) * noise / span + 2 * noise**2 / max(1, len(silent))
    )
    each_burst = ufloat(overall, math.hypot(from_gate, from_noise)) * period.nominal_value
    return BurstRms(in_burst**0.5, each_burst / period / in_burst, 1 / (period * wave.interval))


def _marks(begins: Indices, ends: Indices, length: int, cycle: float) -> Floats:
    """Return points a whole number of burst periods apart, each in the gap before a burst."""
    inside = (ends < length) & (ends > cycle)
    if inside.sum() < 2:
        raise NotFound("the record holds no whole burst period")
    marks = ends[inside] - min(cycle, (ends - begins)[inside].min() / 2)
    periods = np.diff(marks)
    if np.ptp(periods) > 1.5 * cycle + 0.02 * periods.mean():
        raise NotFound("the bursts do not come at a steady rate")
    if max(marks[0], length - marks[-1]) > 1.05 * periods.mean() + 3 * cycle:
        raise NotFound("the bursts do not last through the record")
    return np.asarray(marks, np.float64)
