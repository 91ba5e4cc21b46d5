"""What has been on a pin or an instrument's input."""

import bisect
from collections.abc import Iterator

import numpy as np

from hil.emulator.signals import Constant, Signal
from hil.emulator.timing import Array

_KEPT = 2000  # changes, which is far more than happen during one record


class History:
    def __init__(self) -> None:
        self._times = [float("-inf")]
        self._signals: list[Signal] = [Constant(0.0)]

    @property
    def latest(self) -> Signal:
        return self._signals[-1]

    def see(self, now: float, signal: Signal) -> None:
        if signal is self._signals[-1] or signal == self._signals[-1]:
            return
        if len(self._times) > 2 * _KEPT:
            del self._times[1:_KEPT], self._signals[1:_KEPT]
        self._times.append(now)
        self._signals.append(signal)

    def stretches(self, start: float, end: float) -> Iterator[tuple[float, float, Signal]]:
        index = bisect.bisect_right(self._times, start) - 1
        while index < len(self._times) and self._times[index] < end:
            stop = min(end, self._times[index + 1]) if index + 1 < len(self._times) else end
            if stop > (begin := max(start, self._times[index])):
                yield begin, stop, self._signals[index]
            index += 1

    def span(self, start: float, end: float) -> tuple[float, float]:
        spans = [signal.span for _, _, signal in self.stretches(start, end)]
        return min(low for low, _ in spans), max(high for _, high in spans)

    def sample(self, start: float, interval: float, count: int) -> Array:
        times = np.arange(count, dtype=np.float64)
        times *= interval
        times += start
        volts = np.empty(count)
        for begin, end, signal in self.stretches(start, start + count * interval):
            first, last = np.searchsorted(times, (begin, end))
            if last > first:
                volts[first:last] = (
                    signal.volts if isinstance(signal, Constant) else signal.at(times[first:last])
                )
        return volts
