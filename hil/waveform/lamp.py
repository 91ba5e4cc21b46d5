"""RMS and duty of a lamp's current or voltage: a bipolar carrier, in bursts of as few as two cycles."""

import math
from dataclasses import dataclass

import numpy as np

from hil.basics.uncertain import Uncertain, with_deviation
from hil.waveform.amplitude import levels
from hil.waveform.record import Floats, Indices, NotFound, Sampled, Volts

_LOUD = 0.45  # of the peak; the carrier passes this twice a cycle
_GAP_CYCLES = 0.75
_LEAST_CYCLES = 1.5
_NOISE_SHARE = 1e-3  # of the carrier's power, for noise that is not taken out
_EXACTLY_ONE = 1 + 0 * with_deviation(0.0, 1.0)  # with a U of 0, so that it can meet a minimum of 100 %


@dataclass(frozen=True)
class BurstRms:
    """The strength of an alternating carrier that may come in bursts.

    Attributes:
        in_burst: The RMS within a burst, in the record's unit.
        duty: From 0 to 1, by energy: in_burst × √duty is the RMS over whole burst periods.
        rate: Of the bursts, in hertz. None where there is no gap.
    """

    in_burst: Uncertain
    duty: Uncertain
    rate: Uncertain | None


def carrier_frequency(wave: Sampled) -> float:
    """Return the strongest frequency of `wave` in hertz, to within one cycle in the record."""
    spectrum = np.abs(np.fft.rfft(wave.volts - wave.volts.mean()))
    return max(1, int(spectrum.argmax())) / (len(wave.volts) * wave.interval)


def gaps(wave: Sampled, carrier: float, peak: float) -> tuple[Indices, Indices]:
    """Return the samples at which each gap of an alternating carrier begins, and those at which each ends.

    Args:
        wave: The record. A gap of under one cycle can hide in it.
        carrier: Its frequency, in hertz.
        peak: Its amplitude, in volts.
    """
    is_loud = np.abs(wave.volts - wave.volts.mean()) > _LOUD * peak
    loud = np.flatnonzero(np.concatenate(([True], is_loud, [True]))) - 1
    before = np.flatnonzero(np.diff(loud) * wave.interval * carrier > _GAP_CYCLES)
    return loud[before] + 1, loud[before + 1]


def burst_rms(wave: Sampled, carrier: float, peak: float) -> BurstRms:
    """Return the RMS in the middle of the bursts, and the duty that gives the record's energy at that RMS.

    Args:
        wave: The record of an alternating carrier, with at least one whole burst period if it has gaps.
        carrier: Its frequency, in hertz.
        peak: Its amplitude, in volts.
    """
    volts = wave.volts
    cycle = 1 / carrier / wave.interval  # in samples
    begins, ends = gaps(wave, carrier, peak)
    if not len(begins):
        return BurstRms(_steady_power(wave, cycle) ** 0.5, _EXACTLY_ONE, None)
    starts, stops = ends[:-1], begins[1:]  # of the bursts that are whole
    marks = _marks(begins, ends, len(volts), cycle)
    if (stops - starts).min() < _LEAST_CYCLES * cycle:
        raise NotFound("the bursts are too short to hold a whole cycle")

    # The carrier rings on for a while, so only the later half of a gap is taken as silent.
    silent = np.concatenate(
        [volts[(a + b) // 2 : max(0, b - round(cycle))] for a, b in zip(begins, ends, strict=True)]
    )
    offset, noise = float(volts.mean(dtype=np.float64)), 0.0
    if len(silent) > 200:
        offset, noise = float(silent.mean(dtype=np.float64)), float(silent.var(dtype=np.float64))
    energy = _running_energy(volts, offset)

    def mean_power(first: Floats, last: Floats) -> Floats:
        return (_read_between(energy, last) - _read_between(energy, first)) / (last - first) - noise

    middles = (starts + stops) / 2
    reach = np.maximum(1, np.floor(0.8 * (stops - starts) / cycle - 1)) * cycle / 2
    powers = mean_power(middles - reach, middles + reach)
    power = float(powers.mean())
    if power <= noise:
        raise NotFound("the carrier is no stronger than the noise")
    from_noise = 2 * math.sqrt(noise / power / (2 * reach.sum()))
    from_sampling = _aliasing(cycle, 2 * float(reach.mean()))
    scatter = float(powers.std()) / power
    in_burst = with_deviation(power, power * math.hypot(_NOISE_SHARE, from_noise, from_sampling, scatter))

    # A burst shows only at its first large half cycle.
    span = float(marks[-1] - marks[0])
    period = with_deviation(span, cycle / 2 / math.sqrt(3)) / (len(marks) - 1)
    overall = float(mean_power(marks[:1], marks[-1:])[0])
    # Power comes in two humps a cycle, so where the gate cuts the carrier is worth up to 0.16 cycle of it.
    from_gate = 0.08 * cycle * power / period.nominal_value
    from_noise = math.sqrt(
        (4 * max(overall, 0.0) + 2 * noise) * noise / span + 2 * noise**2 / max(1, len(silent))
    )
    each_burst = with_deviation(overall, math.hypot(from_gate, from_noise)) * period.nominal_value
    return BurstRms(in_burst**0.5, each_burst / period / in_burst, 1 / (period * wave.interval))


def _steady_power(wave: Sampled, cycle: float) -> Uncertain:
    """With no gap to show the noise, it is estimated on the carrier, to about 30 %."""
    noise, count = levels(wave).noise ** 2, len(wave.volts)
    power = float(wave.volts.var(dtype=np.float64)) - noise
    if power <= noise:
        raise NotFound("the carrier is no stronger than the noise")
    from_noise = math.hypot(0.3 * noise / power, 2 * math.sqrt(noise / power / count))
    return with_deviation(
        power, power * math.hypot(_NOISE_SHARE, from_noise, 0.1 * cycle / count, _aliasing(cycle, count))
    )


def _running_energy(volts: Volts, offset: float) -> Floats:
    """Return the sum of squares before each sample. It is made in place, since a record can be very long."""
    energy = np.zeros(len(volts) + 1)
    energy[1:] = volts
    energy[1:] -= offset
    return np.cumsum(np.square(energy, out=energy), out=energy)


def _read_between(values: Floats, places: Floats) -> Floats:
    before = np.clip(places.astype(np.intp), 0, len(values) - 2)
    return np.asarray(values[before] + (places - before) * (values[before + 1] - values[before]))


def _aliasing(cycle: float, samples: float) -> float:
    """Return the relative uncertainty that coarse sampling gives a mean square. Both arguments are in samples.

    The square of a distorted sine has harmonics, taken as 0.8 / n of its mean up to the tenth. One near a
    multiple of the sample rate does not average out.
    """
    harmonics = np.arange(2, 11)
    harmonics = harmonics[harmonics > cycle / 2]
    left = 1 / np.maximum(1, samples * np.abs(np.sin(np.pi * harmonics / cycle)))
    return float(np.linalg.norm(0.8 / harmonics * left))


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
