"""Known signals as an 8-bit scope records them. One sample is 1 s unless a rate is given."""

import numpy as np

from hil.waveform import Samples

CODE = 0.04  # V


def digitize(volts, seed=0, interval=1.0, noise=1.0):
    codes = np.round(volts / CODE + np.random.default_rng(seed).normal(0, noise, len(volts)))
    return Samples(0.0, interval, (codes * CODE).astype(np.float32))


def square(points, period, duty=0.5, phase=0.3, edge=0.0, seed=0, burst=None):
    """0 to 5 V. `edge` is the ramp time; `burst` is (pulses on, pulses in a burst period)."""
    cycles = np.arange(points) / period + phase
    from_middle = np.abs((cycles - duty / 2 + 0.5) % 1 - 0.5)
    high = np.clip(0.5 + (duty / 2 - from_middle) * period / max(edge, 1e-9), 0, 1)
    if burst:
        high *= np.floor(cycles - duty / 2 + 0.5) % burst[1] < burst[0]
    return digitize(5 * high, seed)


def strike(
    rate, first=65e3, ratio=3.0, steps=512, length=16, count=1, duty=0.4, lead=2e-4, seconds=None, seed=0
):
    periods = np.tile(np.repeat(1 / np.linspace(first, first * ratio, steps), length), count)
    rising = lead + np.cumsum(periods) - periods
    times = np.arange(int((seconds or rising[-1] + 1e-3) * rate)) / rate
    edges = np.column_stack([rising, rising + duty * periods]).ravel()
    return digitize(5.0 * (np.searchsorted(edges, times) % 2), seed, 1 / rate)


def lamp(points, period, duty=1.0, burst_period=1e9, third=0.15, amplitude=3.0, phase=0.3, seed=0):
    """Return the record, which has an offset, and the true RMS inside a burst."""
    index = np.arange(points)
    angle = 2 * np.pi * (index / period + phase)
    volts = amplitude * (np.sin(angle) + third * np.sin(3 * angle + 1))
    volts *= (index / burst_period + phase) % 1 < duty
    return digitize(volts + 0.3, seed), amplitude * np.sqrt((1 + third**2) / 2)


def some_period(random, shortest, longest):
    """Draw a period in samples. Half are locked, or nearly locked, to the sample clock."""
    period = np.exp(random.uniform(np.log(shortest), np.log(longest)))
    if random.random() < 0.5:
        return period
    return round(2 * period) / 2 * (1 + random.choice([0, 1e-5, 1e-4, 1e-3]) * random.normal())


def covered(pairs):
    """Return the share of (measured, true) pairs that agree within twice the standard uncertainty."""
    return np.mean([abs(measured.n - true) <= 2 * measured.s for measured, true in pairs])
