"""The output stage of a function generator: 50 ohms, and a signal that follows every single command."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal

from hil.emulator.roughness import Imperfection
from hil.emulator.signals import Periodic
from hil.emulator.terminal import VoltageDrive
from hil.emulator.twin import Twin

Form = Literal["dc", "sine", "square", "pulse", "ramp"]

_OHMS = 50.0
_RAIL = 10.0
_SMALLEST = 0.002  # volts peak to peak
_RANGE_EDGES = tuple(_RAIL / 10 ** (0.4 * n) for n in range(1, 7))  # peak volts; assumed to be 8 dB apart


@dataclass(frozen=True)
class Tolerances:
    """For an open circuit. A pair is (share of the setting, volts)."""

    offset: tuple[float, float]
    offset_from_amplitude: float
    amplitude: tuple[float, float]
    flatness: float  # of a sine above 1 kHz, as a share
    timebase: float


@dataclass
class Channel:
    """Levels are those of an open circuit. The load setting only scales the numbers on the wire."""

    number: int
    load: float
    amplitude: float
    width: float
    symmetry: float
    form: Form = "sine"
    frequency: float = 1e3
    offset: float = 0.0
    spare_offset: float = 0.0  # where DC has a level of its own: the one that is not in use
    square_duty: float = 0.5
    is_on: bool = False
    is_burst: bool = False
    is_manual: bool = False  # otherwise bursts repeat by themselves
    cycles: int = 1
    pulse_rests_high: bool = False
    origin: float = 0.0  # when a cycle of the continuous wave began
    fired: float = -math.inf
    attenuators: int = 0  # how many are switched in
    held_at: float | None = None  # the peak level at which autoranging was turned off
    broken_until: float = -math.inf  # while their relays move

    @property
    def scale(self) -> float:
        return 1 / (1 + _OHMS / self.load)

    @property
    def peak(self) -> float:
        return abs(self.offset) + (0.0 if self.form == "dc" else self.amplitude / 2)

    def level(self, which: str) -> float:
        """Return the amplitude, offset, high or low, as it is shown."""
        if which == "amplitude":
            return self.amplitude * self.scale
        return (self.offset + {"offset": 0.0, "high": 0.5, "low": -0.5}[which] * self.amplitude) * self.scale


class GeneratorTwin(Twin):
    role = "generator"
    tolerances: ClassVar[Tolerances]
    narrowest: ClassVar[float]  # pulse
    keeps_duty: ClassVar[bool] = False  # through a change of frequency; otherwise it keeps the pulse's width
    dc_has_own_level: ClassVar[bool] = False
    habits: ClassVar[Mapping[str, Imperfection]] = {
        "generator_dip": Imperfection(
            "a generator's output is at 0 V while its attenuator switches", "s", 0.2e-3, 5e-3
        ),
    }
    channels: dict[int, Channel]

    @abstractmethod
    def top_frequency(self, form: Form) -> float: ...

    def clamped(self) -> None:
        """A setting was cut to its range. Most models do not say so."""

    def outputs_on(self) -> list[int]:
        return [channel.number for channel in self.channels.values() if channel.is_on]

    def trip(self, channel: int) -> None:
        """Turn an output off, as an overload would."""
        self.switch(self.channels[channel], False)

    def start_channels(self, *channels: Channel) -> None:
        self.channels = {channel.number: channel for channel in channels}
        for channel in channels:
            channel.origin = float(self.noise.uniform(-1.0, 0.0))  # unrelated until they are synchronized
            self.switch(channel, False)

    def switch(self, channel: Channel, on: bool) -> None:
        channel.is_on = on
        self.emit(channel)

    def set_form(self, channel: Channel, form: Form) -> None:
        if self.dc_has_own_level and (form == "dc") != (channel.form == "dc"):
            channel.offset, channel.spare_offset = channel.spare_offset, channel.offset
        channel.form = form
        if form != "dc":
            room = _RAIL - channel.amplitude / 2
            channel.offset = self._clamp(channel.offset, -room, room)
        elif channel.is_burst:
            channel.is_burst = False
            self.clamped()
        self.set_frequency(channel, channel.frequency)

    def set_level(self, channel: Channel, which: str, shown: float) -> None:
        volts = round(float(f"{shown:.4g}"), 4) / channel.scale
        low, high = channel.offset - channel.amplitude / 2, channel.offset + channel.amplitude / 2
        is_dc = channel.form == "dc"
        if which == "offset":
            room = _RAIL - (0.0 if is_dc else channel.amplitude / 2)
            channel.offset = self._clamp(volts, -room, room)
        elif which == "amplitude":
            channel.amplitude = self._clamp(
                volts, _SMALLEST, 2 * (_RAIL - (0.0 if is_dc else abs(channel.offset)))
            )
        else:
            if which == "high":
                high = self._clamp(shown / channel.scale, low + _SMALLEST, _RAIL)
            else:
                low = self._clamp(shown / channel.scale, -_RAIL, high - _SMALLEST)
            channel.offset, channel.amplitude = (low + high) / 2, high - low
        self.emit(channel)

    def set_frequency(self, channel: Channel, hertz: float) -> None:
        hertz = self._clamp(hertz, 1e-6, self.top_frequency(channel.form))
        ratio, now = channel.frequency / hertz, self.lab.now
        if ratio != 1:
            # No jump in phase.
            channel.origin = now - (now - channel.origin) % (1 / channel.frequency) * ratio
        channel.frequency = hertz
        self.set_width(channel, channel.width * (ratio if self.keeps_duty else 1.0))

    def set_width(self, channel: Channel, seconds: float) -> None:
        channel.width = seconds
        if channel.form == "pulse":
            channel.width = self._clamp(seconds, self.narrowest, 1 / channel.frequency - self.narrowest)
        self.emit(channel)

    def fire(self, channel: Channel) -> None:
        is_idle = self.lab.now >= channel.fired + channel.cycles / channel.frequency
        if channel.is_burst and channel.is_manual and is_idle:
            channel.fired = self.lab.now
            self.emit(channel)

    def synchronize(self) -> None:
        for channel in self.channels.values():
            channel.origin = self.lab.now
            self.emit(channel)

    def emit(self, channel: Channel) -> None:
        """Put out what the settings now say."""
        terminal = self.lab.terminal(self.name, channel.number)
        self._choose_range(channel)
        if not channel.is_on:
            self.lab.drive(terminal, [(0.0, None)])
            return
        plan = self._plan(channel)
        dip = channel.broken_until - self.lab.now
        if dip > 0:
            plan = [(0.0, 0.0), *((max(delay, dip), level) for delay, level in plan)]
        self.lab.drive(terminal, [(delay, VoltageDrive(level, _OHMS)) for delay, level in plan])

    def _choose_range(self, channel: Channel) -> None:
        attenuators = sum(max(channel.peak, channel.held_at or 0.0) < edge for edge in _RANGE_EDGES)
        if attenuators != channel.attenuators:
            channel.attenuators = attenuators
            channel.broken_until = self.lab.now + self.habit("generator_dip")

    def _plan(self, channel: Channel) -> list[tuple[float, float | Periodic]]:
        spec, n = self.tolerances, channel.number
        middle = channel.offset * (1 + self.error(f"offset gain {n}", spec.offset[0]))
        middle += self.error(f"offset {n}", spec.offset[1])
        if channel.held_at:  # the converter's error is that of the larger range
            middle += max(0.0, channel.held_at - channel.peak) * self.error(f"held range {n}", spec.offset[0])
        if channel.form == "dc":
            return [(0.0, middle)]
        middle += channel.amplitude * self.error(f"imbalance {n}", spec.offset_from_amplitude)
        swing = channel.amplitude * (1 + self.error(f"gain {n}", spec.amplitude[0]))
        if channel.form == "sine" and channel.frequency > 1e3:
            swing *= 1 + self.error(f"flatness {n}", spec.flatness)
        swing = max(1e-4, swing + self.error(f"amplitude {n}", spec.amplitude[1]))
        low, high = middle - swing / 2, middle + swing / 2
        hertz = channel.frequency * (1 + self.error("timebase", spec.timebase))
        # Bursts that repeat by themselves are shown as a continuous wave.
        is_counted = channel.is_burst and channel.is_manual
        start = channel.fired if is_counted else channel.origin
        rest = (high if channel.pulse_rests_high else low) if channel.form == "pulse" else middle
        left = start + channel.cycles / hertz - self.lab.now
        if is_counted and left <= 0:
            return [(0.0, rest)]
        if channel.form == "sine":
            wave = Periodic("sine", hertz, low, high, origin=start)
        elif channel.form == "ramp":  # its cycle starts midway up
            wave = Periodic(
                "triangle", hertz, low, high, channel.symmetry, start - channel.symmetry / 2 / hertz
            )
        else:
            duty = channel.width * channel.frequency if channel.form == "pulse" else channel.square_duty
            wave = Periodic("pulse", hertz, low, high, duty, start)
        # A nanosecond early, so that rounding never begins one more pulse.
        return [(0.0, wave), (max(0.0, left - 1e-9), rest)] if is_counted else [(0.0, wave)]

    def _clamp(self, value: float, low: float, high: float) -> float:
        allowed = min(max(value, low), high)
        if not math.isclose(allowed, value, rel_tol=1e-6):
            self.clamped()
        return allowed
