"""One channel of an emulated instrument, where it meets the circuit."""

import bisect
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from hil.emulator import laws
from hil.emulator.laws import Law
from hil.emulator.signals import Constant, Glide, Periodic, Signal
from hil.emulator.timing import Array

_HISTORY = 2000  # changes kept, which is far more than happen during one record


@dataclass(frozen=True)
class VoltageDrive:
    """A voltage source outside the part.

    Attributes:
        level: Its volts with no load, or a wave.
        ohms: Its resistance.
        can_source: The most amps that it gives.
        can_sink: The most amps that it takes.
    """

    level: float | Periodic
    ohms: float
    can_source: float = 10.0
    can_sink: float = 10.0

    def law(self, volts: float) -> Law:
        return laws.source(volts, self.ohms, self.can_source, self.can_sink)


@dataclass(frozen=True)
class CurrentDrive:
    amps: float  # out of the instrument
    voltage_limit: float

    def law(self, volts: float) -> Law:
        limit, amps = self.voltage_limit, self.amps
        return ((-limit - 1e-3, -amps - 1.0), (-limit, -amps), (limit, -amps), (limit + 1e-3, 1.0 - amps))


Drive = VoltageDrive | CurrentDrive
_NOTHING = Constant(0.0)


class Terminal:
    def __init__(self, amps_from: Callable[["Terminal"], float]) -> None:
        self._amps_from = amps_from
        self.drive: Drive | None = None  # changed through Lab.drive
        self.ohms = float("inf")  # what its input loads a pin with
        self.farads = 0.0
        self.attenuation = 1.0  # of the probe on it, as it really is
        self._times = [float("-inf")]
        self._signals: list[Signal] = [_NOTHING]

    @property
    def amps(self) -> float:
        """The average that it is giving now."""
        return self._amps_from(self)

    @property
    def is_limiting(self) -> bool:
        """Whether a source is held by its limit, not by its set level."""
        if isinstance(self.drive, VoltageDrive):
            return not -self.drive.can_sink * 0.999 < self.amps < self.drive.can_source * 0.999
        if isinstance(self.drive, CurrentDrive):
            signal = self._signals[-1]
            levels = signal.edge[1][-1:] if isinstance(signal, Glide) else signal.span  # where it settles
            return max(map(abs, levels)) >= self.drive.voltage_limit
        return False

    def see(self, now: float, signal: Signal) -> None:
        if signal is self._signals[-1] or signal == self._signals[-1]:
            return
        if len(self._times) > 2 * _HISTORY:
            del self._times[1:_HISTORY], self._signals[1:_HISTORY]
        self._times.append(now)
        self._signals.append(signal)

    def sample(self, start: float, interval: float, count: int) -> Array:
        """Return the volts at the input at evenly spaced past instants."""
        times = np.arange(count, dtype=np.float64)
        times *= interval
        times += start
        volts = np.empty(count)
        for begin, end, signal in self._stretches(start, start + count * interval):
            first, last = np.searchsorted(times, (begin, end))
            if last > first:
                volts[first:last] = (
                    signal.volts if isinstance(signal, Constant) else signal.at(times[first:last])
                )
        volts /= self.attenuation
        return volts

    def mean(self, start: float, end: float) -> float:
        area = sum(
            signal.mean(begin, stop) * (stop - begin) for begin, stop, signal in self._stretches(start, end)
        )
        return area / (end - start) / self.attenuation

    def crossing(self, level: float, rising: bool, start: float, end: float) -> float | None:
        """Return when the input first crosses `level` in the past window, if it does."""
        level *= self.attenuation
        previous: float | None = None
        for times, volts in self._outline(level, start, end):
            if previous is not None:
                times, volts = np.append(times[0], times), np.append(previous, volts)
            beyond = volts > level if rising else volts < level
            hits = np.flatnonzero(~beyond[:-1] & beyond[1:])
            if len(hits):
                (t0, t1), (v0, v1) = times[hits[0] : hits[0] + 2], volts[hits[0] : hits[0] + 2]
                return float(t0 + (t1 - t0) * (level - v0) / (v1 - v0))
            previous = float(volts[-1])
        return None

    def _outline(self, level: float, start: float, end: float) -> Iterator[tuple[Array, Array]]:
        """Yield the input in growing pieces, so that an early crossing is found cheaply."""
        for begin, stop, signal in self._stretches(start, end):
            low, high = signal.span
            if not low < level < high:
                yield np.array([begin, stop]), np.full(2, (low + high) / 2)
                continue
            length = 1e-4
            while begin < stop:
                yield signal.within(begin, min(stop, begin + length), 0.0)
                begin, length = begin + length, min(0.05, length * 4)

    def _stretches(self, start: float, end: float) -> Iterator[tuple[float, float, Signal]]:
        index = bisect.bisect_right(self._times, start) - 1
        while index < len(self._times) and self._times[index] < end:
            stop = min(end, self._times[index + 1]) if index + 1 < len(self._times) else end
            if stop > (begin := max(start, self._times[index])):
                yield begin, stop, self._signals[index]
            index += 1
