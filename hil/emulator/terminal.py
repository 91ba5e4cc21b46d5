"""One channel of an emulated instrument, where it meets the circuit."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from hil.emulator import laws
from hil.emulator.history import History
from hil.emulator.laws import Law
from hil.emulator.signals import Glide, Periodic
from hil.emulator.timing import Array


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
Disturbance = Callable[[Array, float, float, History, bool], None]  # as `Interference.add`

_LEAST_PROBE = 2.0  # a lead that attenuates less is a plain coaxial one


class Terminal:
    def __init__(self, amps_from: Callable[["Terminal"], float], disturb: Disturbance) -> None:
        self._amps_from = amps_from
        self._disturb = disturb
        self._drive: Drive | None = None
        self.drive_at_pin: Drive | None = None  # what is left of it behind the lead
        self.ohms = float("inf")  # what its input loads a pin with
        self.farads = 0.0
        self.attenuation = 1.0  # of the probe on it, as it really is
        self.lead_ohms = 0.0
        self.ground_offset = 0.0  # by which the part's ground is above this instrument's
        self.history = History()

    @property
    def drive(self) -> Drive | None:
        """It is changed through Lab.drive."""
        return self._drive

    @drive.setter
    def drive(self, drive: Drive | None) -> None:
        self._drive = self.drive_at_pin = drive
        if not isinstance(drive, VoltageDrive):
            return
        level, offset = drive.level, self.ground_offset
        if isinstance(level, Periodic):
            level = replace(level, low=level.low - offset, high=level.high - offset)
        else:
            level -= offset
        self.drive_at_pin = replace(drive, level=level, ohms=drive.ohms + self.lead_ohms)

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
            signal = self.history.latest
            levels = signal.edge[1][-1:] if isinstance(signal, Glide) else signal.span  # where it settles
            return max(map(abs, levels)) >= self.drive.voltage_limit
        return False

    def sample(self, start: float, interval: float, count: int) -> Array:
        """Return the volts at a scope's input at evenly spaced past instants."""
        volts = self.history.sample(start, interval, count)
        self._disturb(volts, start, interval, self.history, self.attenuation < _LEAST_PROBE)
        volts += self.ground_offset
        volts /= self.attenuation
        return volts

    def mean(self, start: float, end: float) -> float:
        area = sum(
            signal.mean(begin, stop) * (stop - begin)
            for begin, stop, signal in self.history.stretches(start, end)
        )
        in_lead = self.amps * self.lead_ohms if self.drive and self.lead_ohms else 0.0
        return (area / (end - start) + self.ground_offset + in_lead) / self.attenuation

    def crossing(self, level: float, rising: bool, start: float, end: float) -> float | None:
        """Return when the input first crosses `level` in the past window, if it does."""
        level = level * self.attenuation - self.ground_offset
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
        for begin, stop, signal in self.history.stretches(start, end):
            low, high = signal.span
            if not low < level < high:
                yield np.array([begin, stop]), np.full(2, (low + high) / 2)
                continue
            length = 1e-4
            while begin < stop:
                yield signal.within(begin, min(stop, begin + length), 0.0)
                begin, length = begin + length, min(0.05, length * 4)
