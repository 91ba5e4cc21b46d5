"""RMS of a whole record, and of a lamp's current or voltage inside its bursts."""

import math
from dataclasses import dataclass, replace

import numpy as np
from uncertainties import UFloat, ufloat

from hil.waveform.amplitude import Distribution
from hil.waveform.edges import Edges, edges_of
from hil.waveform.record import Floats, NotFound, Sampled, chunks
from hil.waveform.timing import burst_marks, bursts, carrier, is_steady


@dataclass(frozen=True)
class BurstRms:
    in_burst: UFloat
    duty: UFloat  # by energy: in_burst × √duty is the RMS over whole burst periods
    rate: UFloat | None  # None where there is no gap


def rms(wave: Sampled) -> float:
    """Return the RMS of all samples, with their DC part and noise."""
    if not len(wave.volts):
        raise NotFound("the record has no samples")
    total = sum(float(np.square(chunk, dtype=np.float64).sum()) for _, chunk in chunks(wave.volts))
    return math.sqrt(total / len(wave.volts))


def burst_rms(wave: Sampled) -> BurstRms:
    """Return the RMS of a bipolar carrier over whole cycles inside its bursts, less offset and noise."""
    distribution = Distribution(wave.volts)
    rest = distribution.quantile(0.5)
    edges = cycle_edges(wave, distribution)
    train, period = carrier(edges)
    cycle = period.nominal_value
    firsts, lasts = train.inner_runs()
    runs = _integrate(wave, rest, train.times[firsts], train.times[lasts])
    samples, mean, mean_square = _moments(runs)

    offset, noise_power = mean, distribution.levels.noise**2
    noise_power_error = 0.3 * noise_power
    # The carrier rings on for a while, so only the later half of a gap is taken as silent.
    gap_ends = train.times[train.gaps + 1] - 0.75 * cycle
    gap_starts = (train.times[train.gaps] + 1.25 * cycle + gap_ends) / 2
    silent = gap_ends - gap_starts > cycle
    if (gap_ends - gap_starts)[silent].sum() > 200 * wave.interval:
        count, offset, silent_square = _moments(_integrate(wave, rest, gap_starts[silent], gap_ends[silent]))
        noise_power = max(0.0, silent_square - offset**2)
        noise_power_error = noise_power * math.sqrt(2 / count)

    def signal_power(mean: float, mean_square: float) -> float:
        return mean_square - 2 * offset * mean + offset**2 - noise_power

    power = signal_power(mean, mean_square)
    if power <= noise_power:
        raise NotFound("the carrier is no stronger than the noise")
    noise = ufloat(0, max(noise_power_error, 1e-12 * power))
    from_noise = 2 * math.sqrt(power * noise_power / samples)
    from_sampling = power * _sampling_error(edges, cycle, samples / len(runs))
    scatter = float(np.std(runs[:, 2] / runs[:, 0])) / math.sqrt(len(runs))
    # Where a gate cuts into a short burst, its edges bound something other than whole cycles.
    from_period = 0.7 * power * period.std_dev / cycle
    in_burst = ufloat(power, math.hypot(from_noise, from_sampling, from_period, scatter)) + noise
    if is_steady(edges):
        return BurstRms(in_burst**0.5, _exactly(1.0), None)

    rate = bursts(edges).rate
    marks = train.times[burst_marks(edges, train)]
    # Whole burst periods, shifted to start and end in a gap.
    shift = -0.75 * cycle if train.times[train.gaps[0] + 1] in marks else 1.25 * cycle
    total, *moments = _moments(_integrate(wave, rest, marks[:1] + shift, marks[-1:] + shift))
    overall = signal_power(*moments)
    from_noise = math.sqrt((4 * max(overall, 0) + 2 * noise_power) * noise_power / total)
    # Power comes in two humps a cycle, so where the gate cuts the carrier is worth up to 0.16 cycle of it.
    from_gate = power * math.hypot(0.08 * cycle, 0.5 * wave.interval) * rate.nominal_value
    from_span = overall * rate.std_dev / rate.nominal_value
    duty = (ufloat(overall, math.hypot(from_noise, from_gate, from_span)) + noise) / in_burst
    return BurstRms(in_burst**0.5, duty, rate)


def cycle_edges(wave: Sampled, distribution: Distribution, sign: int = 1) -> Edges:
    """Cross a bipolar carrier well away from rest, which gives one pulse a cycle and none in the gaps."""
    rest = distribution.quantile(0.5)
    peak = (distribution.levels.high if sign > 0 else distribution.levels.low) - rest
    edges = edges_of(wave, distribution, rest + 0.45 * peak, 0.4 * abs(peak))
    return edges if sign > 0 else replace(edges, rising=edges.falling, falling=edges.rising)


def _exactly(value: float) -> UFloat:
    return value + 0 * ufloat(0, 1)  # ufloat(value, 0) warns


def _integrate(wave: Sampled, rest: float, starts: Floats, ends: Floats) -> Floats:
    """Return a row per stretch: its length in samples, and the sums of `volts - rest` and of its square."""
    # Each sample stands for the interval centred on it, so the two at the ends count in part.
    limit = len(wave.volts) - 1e-6
    bounds = np.clip((np.array([starts, ends]).T - wave.start) / wave.interval + 0.5, 0, limit)
    rows = np.zeros((len(bounds), 3))
    for row, (start, end) in zip(rows, bounds.tolist(), strict=True):
        row[0] = end - start
        for _, chunk in chunks(wave.volts[int(start) : int(end)]):
            centred = chunk.astype(np.float64) - rest
            row[1:] += centred.sum(), np.square(centred).sum()
        for index, weight in ((int(start), -(start % 1)), (int(end), end % 1)):
            value = float(wave.volts[index]) - rest
            row[1:] += weight * value, weight * value**2
    return rows


def _moments(rows: Floats) -> tuple[float, float, float]:
    samples, total, squares = rows.sum(axis=0).tolist()
    return samples, total / samples, squares / samples


def _sampling_error(edges: Edges, cycle: float, run_samples: float) -> float:
    """Return the relative uncertainty of a run's mean square: from its ends, and from aliased harmonics."""
    ends = (math.sqrt(2) * edges.jitter / edges.interval + 0.1) / run_samples
    per_cycle = cycle / edges.interval
    # The square of a distorted sine has harmonics, taken as 0.8 / n of its mean up to the tenth.
    # One near a multiple of the sample rate does not average out.
    harmonics = np.arange(2, 11)
    harmonics = harmonics[harmonics > per_cycle / 2]
    left = 1 / np.maximum(1, run_samples * np.abs(np.sin(np.pi * harmonics / per_cycle)))
    return math.hypot(ends, float(np.linalg.norm(0.8 / harmonics * left)))
