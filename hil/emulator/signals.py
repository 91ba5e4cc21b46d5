"""Voltages as functions of time. They are computed only where an instrument looks."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

import numpy as np

from hil.emulator.solver import Transition
from hil.emulator.timing import Array, Gate, Timing

_WAVE_EDGE = 1e-8  # how long a generator's edge takes
_SLOWEST_RINGING_EDGE = 0.3e-6  # seconds; a slower edge holds too little at a ground lead's resonance
_ARRIVED = 0.9  # of an edge's height


class Signal(ABC):
    """A voltage as a function of time, for `Pin.show`. Make a subclass a frozen dataclass: equal ones are merged."""

    @property
    @abstractmethod
    def span(self) -> tuple[float, float]:
        """The lowest and highest volts that it ever has."""

    @abstractmethod
    def knots(self, start: float, end: float, resolution: float) -> tuple[Array, Array]:
        """Return times and volts that straight lines join, from `start` or earlier to `end` or later.

        All times are in seconds. Detail that is finer than `resolution` may be left out.
        """

    def at(self, times: Array) -> Array:
        """Return the volts at `times`, which are in seconds, rising and evenly spaced."""
        resolution = float(times[1] - times[0]) if len(times) > 1 else 0.0
        return np.interp(times, *self.knots(float(times[0]), float(times[-1]), resolution))

    def fast_edges(self, start: float, end: float) -> tuple[Array, Array]:
        """Return when each edge that can make a lead ring has all but arrived, and its height in volts."""
        return np.empty(0), np.empty(0)

    def value(self, time: float) -> float:
        return float(self.at(np.array([time]))[0])

    def within(self, start: float, end: float, resolution: float) -> tuple[Array, Array]:
        """Return the knots, cut to the window."""
        times, volts = self.knots(start, end, resolution)
        inside = np.concatenate(([start], times[(times > start) & (times < end)], [end]))
        return inside, np.interp(inside, times, volts)

    def mean(self, start: float, end: float) -> float:
        """Return the average volts from `start` to `end`, in seconds."""
        times, volts = self.within(start, end, 1e-6)
        return float(np.sum((volts[1:] + volts[:-1]) * np.diff(times))) / 2 / (end - start)


@dataclass(frozen=True)
class Constant(Signal):
    """A signal that stays at `volts`."""

    volts: float

    @property
    def span(self) -> tuple[float, float]:
        return self.volts, self.volts

    def knots(self, start: float, end: float, resolution: float) -> tuple[Array, Array]:
        return np.array([start, end]), np.array([self.volts, self.volts])

    def value(self, time: float) -> float:
        return self.volts

    def mean(self, start: float, end: float) -> float:
        return self.volts


@dataclass(frozen=True)
class Glide(Signal):
    """The signal of a pin on its way from one level to another, as its laws charge its capacitance.

    Attributes:
        origin: When it set out, in seconds.
        edge: The seconds since then, and the volts that are reached by each of those.
    """

    origin: float
    edge: Transition

    @property
    def span(self) -> tuple[float, float]:
        return min(self.edge[1]), max(self.edge[1])

    def knots(self, start: float, end: float, resolution: float) -> tuple[Array, Array]:
        return self.origin + np.array(self.edge[0]), np.array(self.edge[1])

    def value(self, time: float) -> float:
        if time >= self.origin + self.edge[0][-1]:
            return self.edge[1][-1]
        return float(np.interp(time - self.origin, *self.edge))


@dataclass(frozen=True)
class Periodic(Signal):
    """A wave.

    Attributes:
        shape: A sine, a pulse or a triangle.
        frequency: In hertz.
        low: Its lowest volts.
        high: Its highest volts.
        duty: Of a pulse, from 0 to 1; for a triangle, the rising share.
        origin: A time in seconds at which a sine rises through its middle, a pulse goes high, and a triangle
            leaves its valley.
    """

    shape: Literal["sine", "pulse", "triangle"]
    frequency: float
    low: float
    high: float
    duty: float = 0.5
    origin: float = 0.0

    @property
    def span(self) -> tuple[float, float]:
        return self.low, self.high

    def _cycle(self) -> tuple[Array, Array]:
        if self.shape == "sine":
            phases = np.arange(16) / 16
            return phases, self.average + (self.high - self.low) / 2 * np.sin(2 * np.pi * phases)
        if self.shape == "triangle":
            return np.array([0.0, min(max(self.duty, 1e-6), 1 - 1e-6)]), np.array([self.low, self.high])
        edge = min(_WAVE_EDGE * self.frequency, self.duty / 2, (1 - self.duty) / 2)
        return np.array([0, edge, self.duty, self.duty + edge]), np.array(
            [self.low, self.high, self.high, self.low]
        )

    def knots(self, start: float, end: float, resolution: float) -> tuple[Array, Array]:
        first, last = (np.floor((time - self.origin) * self.frequency) for time in (start, end))
        phases, volts = self._cycle()
        cycles = np.arange(first - 1, last + 2)
        return self.origin + (cycles[:, None] + phases).ravel() / self.frequency, np.tile(volts, len(cycles))

    def at(self, times: Array) -> Array:
        phase = (times - self.origin) * self.frequency
        phase -= np.floor(phase)
        if self.shape == "sine":
            return self.average + (self.high - self.low) / 2 * np.sin(2 * np.pi * phase)
        phases, volts = self._cycle()
        return np.interp(phase, np.append(phases, 1.0), np.append(volts, volts[0]))

    def fast_edges(self, start: float, end: float) -> tuple[Array, Array]:
        if self.shape != "pulse":
            return super().fast_edges(start, end)
        times, volts = self.knots(start, end, 0.0)
        return times[1::2], volts[1::2] - volts[0::2]

    @property
    def average(self) -> float:
        return self.low + (self.high - self.low) * (self.duty if self.shape == "pulse" else 0.5)

    def mean(self, start: float, end: float) -> float:
        return self.average if (end - start) * self.frequency > 1000 else super().mean(start, end)

    def shares(self) -> list[tuple[float, float]]:
        """Return the volts that it dwells at, each with its share of the time."""
        if self.shape == "pulse":
            return [(self.high, self.duty), (self.low, 1 - self.duty)]
        return [
            (float(volts), 1 / 32)
            for volts in self.at(self.origin + (np.arange(32) + 0.5) / 32 / self.frequency)
        ]

    def next_edge(self, now: float) -> float:
        """Return the time after `now`, in seconds, at which a pulse has just made its next edge."""
        cycle = np.floor((now - self.origin) * self.frequency)
        edges = (
            self.origin + (cycle + phase) / self.frequency + _WAVE_EDGE for phase in (0, self.duty, 1, 2)
        )
        return float(next(edge for edge in edges if edge > now + 1e-10))


@dataclass(frozen=True)
class PulseTrain:
    """When a switching output is high.

    Attributes:
        timing: The oscillator's cycles, each of which has one pulse.
        duty: A pulse's share of its cycle, from 0 to 1.
        phase: Where in the cycle a pulse starts, from 0 to 1.
        gate: What lets the pulses through in bursts, if anything does.
        begins: When the soft start begins, in seconds.
        soft_start: The seconds over which the pulses then grow from nothing to their width.
    """

    timing: Timing
    duty: float
    phase: float = 0.0
    gate: Gate | None = None
    begins: float = 0.0
    soft_start: float = 0.0

    @property
    def high_share(self) -> float:
        """The share of all time for which the output is high, from 0 to 1."""
        return self.duty * (self.gate.duty if self.gate else 1.0)

    def pulses(self, start: float, end: float) -> tuple[Array, Array, Array]:
        """Return when each pulse begins, its width, and the length of its cycle."""
        starts, periods = self.timing.cycles(start, end)
        if self.gate:
            passed = self.gate.passes(starts + periods / 2)
            starts, periods = starts[passed], periods[passed]
        widths = self.duty * periods
        if self.soft_start and start < self.begins + self.soft_start:
            widths *= np.clip((starts - self.begins) / self.soft_start, 0.0, 1.0)
        return starts + self.phase * periods, widths, periods


@dataclass(frozen=True)
class Pulses(Signal):
    """A switching output, with the edges that its drive and its load give it."""

    train: PulseTrain
    rise: Transition
    fall: Transition

    @property
    def span(self) -> tuple[float, float]:
        return min(self.rise[1][0], self.rise[1][-1]), max(self.rise[1][0], self.rise[1][-1])

    @property
    def edge_times(self) -> tuple[float, float]:
        """The seconds in which it has all but risen, and all but fallen."""
        return _arrival(self.rise), _arrival(self.fall)

    def fast_edges(self, start: float, end: float) -> tuple[Array, Array]:
        rise_time, fall_time = self.edge_times
        if max(rise_time, fall_time) > _SLOWEST_RINGING_EDGE:
            return super().fast_edges(start, end)
        begins, widths, _ = self.train.pulses(start, end)
        heights = np.interp(widths, *self.rise) - self.rise[1][0]
        times = np.concatenate((begins + np.minimum(rise_time, widths), begins + widths + fall_time))
        return times, np.concatenate((heights, -heights))

    def knots(self, start: float, end: float, resolution: float) -> tuple[Array, Array]:
        begins, widths, periods = self.train.pulses(start, end)
        if not len(begins):
            return np.array([start, end]), np.full(2, self.rise[1][0])
        (rise_times, rise_volts), (fall_times, fall_volts) = (
            _thin(e, resolution) for e in (self.rise, self.fall)
        )
        begin, width = begins[:, None], widths[:, None]
        rising = np.minimum(rise_times, width)  # a short pulse ends before it has risen
        reached = np.interp(rising, rise_times, rise_volts)
        falling = np.minimum(fall_times, periods[:, None] - width)
        times = np.hstack((begin + rising, begin + width + falling))
        volts = np.hstack((reached, np.minimum(fall_volts, reached[:, -1:])))
        return times.ravel(), volts.ravel()


def _thin(edge: Transition, resolution: float) -> tuple[Array, Array]:
    times, volts = np.array(edge[0]), np.array(edge[1])
    halfway = times[len(times) // 2 - 2]
    if resolution < 4 * halfway:
        return times, volts
    return np.array([0.0, 2 * halfway]), volts[[0, -1]]


def _arrival(edge: Transition) -> float:
    times, volts = edge
    height = abs(volts[-1] - volts[0])
    return next(
        time for time, level in zip(times, volts, strict=True) if abs(level - volts[0]) >= _ARRIVED * height
    )
