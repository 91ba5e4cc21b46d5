"""RMS and duty of a lamp's current or voltage: a bipolar carrier, in bursts of as few as two cycles."""

import math
from dataclasses import dataclass

import numpy as np

from hil.basics.uncertain import Uncertain, with_deviation
from hil.waveform.carrier import Energy, gaps
from hil.waveform.noise import Noise
from hil.waveform.record import Floats, Indices, NotFound, Sampled, Undersampled, Volts
from hil.waveform.scatter import error_of_mean
from hil.waveform.spikes import despike

_LEAST_CYCLES = 1.5
_SMOOTH_SAMPLES = 11  # to a cycle; with fewer, the crest of a distorted carrier looks like a stray sample
_EDGE_CYCLES = 10  # the longest that a burst is taken to swell or to fade
_SETTLED_CYCLES = 30  # a regulator can overshoot and ring all through a shorter burst
_SOFT_CYCLES = 2  # an edge that is cut off hard looks one cycle long, since power is taken over a cycle
_FAINT_GAP_CYCLES = 4  # a shorter gap may show in some burst periods and hide in others
_BLOCK_CYCLES = 8  # of a gap at a time: short enough that hum is only an offset
_FEWEST_SILENT = 200  # samples, which give the noise's power to a tenth
_SLOWEST = 1 / 200  # of the sample rate; what is slower counts for less, so hum cannot outweigh short bursts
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


@dataclass(frozen=True)
class _Silence:
    """What the gaps hold, as mean squares."""

    power: float = 0.0
    pickup: float = 0.0  # the part of it that is at the carrier's frequency
    samples: int = 1


def carrier_frequency(wave: Sampled) -> float:
    """Return the strongest frequency of `wave` in hertz, to within one cycle in the record. Hum does not count."""
    spectrum = np.abs(np.fft.rfft(wave.volts - wave.volts.mean()))
    spectrum *= np.minimum(1, np.fft.rfftfreq(len(wave.volts)) / _SLOWEST)
    return max(1, int(spectrum.argmax())) / (len(wave.volts) * wave.interval)


def burst_rms(
    wave: Sampled, carrier: float, peak: float, steady: Uncertain | float | None = None
) -> BurstRms:
    """Return the RMS within the bursts, and the duty that gives the record's energy at that RMS.

    Args:
        wave: The record of an alternating carrier, with at least one whole burst period if it has gaps.
        carrier: Its frequency, in hertz.
        peak: Its amplitude, in volts.
        steady: The RMS volts that a long burst settles at, from another record. Without it the middle of the
            bursts gives the level, with a wide uncertainty if they are too short to settle.
    """
    cycle = 1 / carrier / wave.interval  # in samples
    if cycle >= _SMOOTH_SAMPLES:
        wave = despike(wave)
    begins, ends = gaps(wave, carrier, peak)
    if not len(begins):
        return BurstRms(_steady_power(wave.volts, cycle) ** 0.5, _EXACTLY_ONE, None)
    marks, stops, lead = _whole_periods(begins, ends, len(wave.volts), cycle)
    starts, periods = marks[:-1], np.diff(marks)
    if (stops - starts).min() < _LEAST_CYCLES * cycle:
        raise Undersampled("the bursts are too short to hold a whole cycle")
    silence = _silence(wave.volts, begins, ends, cycle)
    energy = Energy(wave.volts)

    # The rest of a gap adds only noise and hum, so it is left out.
    firsts, lasts = starts - lead, np.minimum(stops + _EDGE_CYCLES * cycle, marks[1:] - lead)
    energies = (energy.power(firsts, lasts) - silence.power) * (lasts - firsts)
    energies *= periods.mean() / periods  # a burst is as much longer as its period is
    power = _middle_power(energy, starts, stops, cycle, silence.power)
    burst_energy = _mean_energy(
        energies, float((lasts - firsts).mean()), power.nominal_value * cycle, silence
    )
    if steady is None:
        doubt = _unsettled(energy, starts, stops, cycle, power.nominal_value + silence.power)
        power *= with_deviation(1.0, doubt)
        # Pickup at the carrier's frequency adds to it or takes from it, by a phase that is not known.
        from_pickup = math.sqrt(silence.pickup / power.nominal_value / 2)
        in_burst = power**0.5 * with_deviation(1.0, from_pickup)
    else:
        in_burst = steady * _EXACTLY_ONE
        power = in_burst**2

    # A burst shows only at its first large half cycle.
    between_marks = cycle / 2 / math.sqrt(3)
    period = with_deviation(float(periods.mean()), between_marks / len(periods))
    rate_error = max(period.std_dev, error_of_mean(periods))
    rate = 1 / with_deviation(period.nominal_value, rate_error) / wave.interval
    return BurstRms(in_burst, burst_energy / period / power, rate)


def _steady_power(volts: Volts, cycle: float) -> Uncertain:
    """With no gap to show the noise, it is estimated on the carrier, to about 30 %."""
    noise, count = Noise(volts).least ** 2, len(volts)
    power = float(volts.var(dtype=np.float64)) - noise
    if power <= noise:
        raise NotFound("the carrier is no stronger than the noise")
    from_noise = math.hypot(0.3 * noise / power, 2 * math.sqrt(noise / power / count))
    return with_deviation(
        power, power * math.hypot(_NOISE_SHARE, from_noise, 0.1 * cycle / count, _aliasing(cycle, count))
    )


def _silence(volts: Volts, begins: Indices, ends: Indices, cycle: float) -> _Silence:
    """The carrier rings on and starts softly, so the ends of each gap are left out."""
    edge, length = round(_EDGE_CYCLES * cycle), round(_BLOCK_CYCLES * cycle)
    firsts = [
        first
        for a, b in zip(begins, ends, strict=True)
        for first in range(a + edge, b - edge - length, length)
    ]
    if len(firsts) * length < _FEWEST_SILENT:
        return _Silence(Noise(volts).least ** 2, samples=_FEWEST_SILENT // 10)  # to about 30 %
    blocks = volts[np.array(firsts)[:, None] + np.arange(length)].astype(np.float64)
    blocks -= blocks.mean(axis=1, keepdims=True)
    power = float(np.square(blocks).sum()) / (blocks.size - len(blocks))
    tone = np.exp(2j * np.pi * np.arange(length) / cycle)
    at_carrier = 2 * float(np.mean(np.abs(blocks @ tone / length) ** 2))
    is_pickup = at_carrier > 5 * (2 * power / length)  # five times what white noise has there
    return _Silence(power, at_carrier if is_pickup else 0.0, blocks.size)


def _middle_power(energy: Energy, starts: Floats, stops: Floats, cycle: float, noise: float) -> Uncertain:
    """Return the mean square over whole cycles in the middle of the bursts, clear of their edges."""
    cycles = (stops - starts) / cycle
    edge = np.maximum(0.1 * cycles, np.minimum(_EDGE_CYCLES, cycles / 3))
    reach = np.maximum(1, np.floor(cycles - 2 * edge)) * cycle / 2
    middles = (starts + stops) / 2
    powers = energy.power(middles - reach, middles + reach) - noise
    power = float(powers.mean())
    if power <= noise:
        raise NotFound("the carrier is no stronger than the noise")
    from_noise = 2 * math.sqrt(noise / power / (2 * reach.sum()))
    from_sampling = _aliasing(cycle, 2 * float(reach.mean()))
    scatter = float(powers.std()) / power
    return with_deviation(power, power * math.hypot(_NOISE_SHARE, from_noise, from_sampling, scatter))


def _unsettled(energy: Energy, starts: Floats, stops: Floats, cycle: float, power: float) -> float:
    """Return the relative uncertainty of taking the `power` in the middle of short bursts for the settled one."""
    length = float((stops - starts).mean())
    if length > _SETTLED_CYCLES * cycle:
        return 0.0
    step = 0.25  # cycles
    offsets = np.arange(-_EDGE_CYCLES * cycle, length + _EDGE_CYCLES * cycle, step * cycle)
    firsts = np.maximum(0, starts[:, None] + offsets)
    shape = energy.power(firsts, firsts + cycle).mean(axis=0) / power  # of the mean burst, cycle by cycle
    inside = shape[(offsets >= 0) & (offsets <= length - cycle)]
    wobble = math.sqrt(np.mean((inside - 1) ** 2))
    # A soft burst that is cut off before it has swollen has a flat top too, but a lower one.
    edge = step * min(_rise(shape), _rise(shape[::-1]))
    cycles = step * float(shape.sum())
    may_be_cut = edge > _SOFT_CYCLES and cycles < _EDGE_CYCLES
    return max(wobble, (cycles / edge - 1) / 2) if may_be_cut else wobble


def _rise(shape: Floats) -> float:
    """Return the steps that `shape` takes from 0 to 1, at its slope between 10 and 80 %."""
    return float(np.argmax(shape > 0.8) - np.argmax(shape > 0.1)) / 0.7


def _mean_energy(energies: Floats, samples: float, one_cycle: float, silence: _Silence) -> Uncertain:
    """Return the mean of the bursts' `energies`, each of which is a sum of squares over `samples`."""
    mean, noise = float(energies.mean()), silence.power
    # Power comes in two humps a cycle, so where the gate cuts the carrier is worth up to 0.16 cycle of it.
    from_gate = 0.08 * one_cycle
    from_noise = math.sqrt((4 * max(mean, 0.0) + 2 * noise * samples) * noise / len(energies))
    from_silence = noise * samples * math.sqrt(2 / silence.samples)
    known = math.hypot(from_gate, from_noise, from_silence)
    return with_deviation(mean, max(known, error_of_mean(energies, known)))


def _aliasing(cycle: float, samples: float) -> float:
    """Return the relative uncertainty that coarse sampling gives a mean square. Both arguments are in samples.

    The square of a distorted sine has harmonics, taken as 0.8 / n of its mean up to the tenth. One near a
    multiple of the sample rate does not average out.
    """
    harmonics = np.arange(2, 11)
    harmonics = harmonics[harmonics > cycle / 2]
    left = 1 / np.maximum(1, samples * np.abs(np.sin(np.pi * harmonics / cycle)))
    return float(np.linalg.norm(0.8 / harmonics * left))


def _whole_periods(begins: Indices, ends: Indices, length: int, cycle: float) -> tuple[Floats, Floats, float]:
    """Return where bursts start, where all but the last stop, and how long before its start one may swell."""
    whole_gaps = (ends - begins)[(begins > 0) & (ends < length)]
    if not len(whole_gaps):
        raise NotFound("the record holds no whole burst period")
    lead = min(_EDGE_CYCLES * cycle, float(whole_gaps.min()) / 2)
    inside = np.flatnonzero((ends < length) & (ends > max(lead, cycle)))
    failure = Undersampled if whole_gaps.max() < _FAINT_GAP_CYCLES * cycle else NotFound
    if len(inside) < 2:
        raise failure("the record holds no whole burst period")
    marks = ends[inside].astype(np.float64)
    periods = np.diff(marks)
    if np.ptp(periods) > _FAINT_GAP_CYCLES * cycle + 0.02 * periods.mean():
        raise failure("the bursts do not come at a steady rate")
    if max(marks[0] - lead, length - marks[-1]) > 1.05 * periods.mean() + 3 * cycle:
        raise failure("the bursts do not last through the record")
    return marks, begins[inside[1:]].astype(np.float64), lead
