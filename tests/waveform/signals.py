"""Known signals as an 8-bit scope records them. One sample is 1 s unless a rate is given."""

from dataclasses import dataclass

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


@dataclass(frozen=True)
class Gate:
    """A gate drive on a rough bench. Each imperfection is `roughness` times the most that a bench has."""

    points: float  # to a cycle
    duty: float = 0.4
    cycles: int = 150
    swing: float = 5.0
    roughness: float = 1.0
    pickup: float = 0.7
    burst: tuple[float, float] | None = None  # the share that is on, and the cycles in a burst period
    chatters: bool = False
    soft_start: float = 0.0  # seconds
    is_quiet: bool = False  # only the other output switches
    seed: int = 0

    HERTZ = 65e3
    RISE = 25e-9

    def record(self):
        random = np.random.default_rng(self.seed)
        interval = 1 / self.HERTZ / self.points
        times = np.arange(int(self.cycles * self.points)) * interval
        periods = (1 + 0.005 * self.roughness * random.normal(size=self.cycles + 20)) / self.HERTZ
        clock = np.cumsum(periods) - (2 + random.random()) / self.HERTZ
        rising = clock[self._gated(clock, random)]
        grown = np.clip(rising / self.soft_start, 0, 1) if self.soft_start else 1
        own = np.column_stack([rising, rising + grown * self.duty / self.HERTZ]).ravel()
        volts = 0.15 * self.roughness * self._ringing(times, own + 0.5 / self.HERTZ)
        if not self.is_quiet:
            corners = np.column_stack([own - self.RISE / 2, own + self.RISE / 2]).ravel()
            volts += np.interp(times, np.maximum.accumulate(corners), np.resize([0, 1, 1, 0], len(corners)))
            volts += 0.4 * self.roughness * self._ringing(times, own + self.RISE / 2)
        is_stray = random.random(len(times)) < 1 / 2000
        volts += is_stray * random.uniform(-0.4, 0.4, len(times)) * self.roughness
        phase = np.interp(times, clock, np.arange(len(clock))) + random.random()
        volts = self.swing * volts + self.pickup * self.roughness * np.sin(2 * np.pi * phase)
        volts += 0.03 * self.roughness * np.sin(2 * np.pi * (50 * times + random.random()))
        wave = digitize(volts, self.seed, interval)
        return Samples(0.0, interval, np.clip(wave.volts, -1.2, self.swing + 1.2))

    def _gated(self, clock, random):
        if self.burst is None:
            return np.ones(len(clock), bool)
        share, length = self.burst
        periods = length / self.HERTZ * (1 + 0.002 * self.roughness * random.normal(size=self.cycles))
        starts = np.cumsum(periods) - (2 + random.random()) * length / self.HERTZ
        is_on = np.interp(clock, starts, np.arange(len(starts))) % 1 < share
        if self.chatters:
            for end in np.flatnonzero(is_on[:-1] & ~is_on[1:]) + 1:
                moved = random.integers(1, 3)  # so many pulses come so many cycles late
                is_on[end - moved : end], is_on[end : end + moved] = False, True
        return is_on

    @staticmethod
    def _ringing(times, edges):
        last = np.searchsorted(edges, times) - 1
        since = np.where(last < 0, 1.0, times - edges[last])
        return (1 - 2 * (last % 2)) * np.exp(-since / 35e-9) * np.cos(2 * np.pi * 30e6 * since)
