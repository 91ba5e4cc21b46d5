"""What function generators share: accuracy, and an order of commands that never overshoots.

A generator keeps its amplitude through DC and through a change of shape. So a wave is shrunk to the least
amplitude ("parked") before its shape or its burst mode changes, and is opened out again last of all.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

from instruments.clock import Clock
from instruments.drivers.source_base import SwitchedSource
from instruments.errors import InstrumentError, OutOfRange
from instruments.link import Link
from instruments.roles import Generator, Measured, Wave
from instruments.scpi import require_within

Shape = Literal["dc", "sine", "pulse", "triangle"]
Setting = Literal["amplitude", "offset", "low", "high", "frequency", "width", "symmetry"]

PEAK = 10.0  # into an open circuit
LEAST_AMPLITUDE = 0.002
PARKED_FREQUENCY = 1e3  # every shape of every model reaches it
_SAME_VOLTS = 1e-9


@dataclass(frozen=True)
class Accuracy:
    """Into an open circuit, where the fixed terms are twice those given for 50 ohms."""

    offset_gain: float
    offset_volts: float
    offset_per_amplitude: float
    amplitude_gain: float
    amplitude_volts: float
    flatness: tuple[tuple[float, float], ...]  # of a sine against 1 kHz: up to which frequency, how many dB


@dataclass
class Held:
    """What a channel is confirmed to hold. In DC the amplitude is the least, and is not put out."""

    shape: Shape = "dc"
    offset: float = 0.0
    amplitude: float = LEAST_AMPLITUDE
    frequency: float = PARKED_FREQUENCY
    duty: float | None = None
    cycles: int | None = None

    @property
    def span(self) -> tuple[float, float]:
        reach = 0.0 if self.shape == "dc" else self.amplitude / 2
        return self.offset - reach, self.offset + reach


class FunctionGenerator(SwitchedSource, Generator):
    accuracy: ClassVar[Accuracy]
    dc_peak: ClassVar[float] = PEAK
    finest_step: ClassVar[float]  # levels have four digits, down to this
    least_width: ClassVar[float]  # of a pulse, and of the gap after it
    most_cycles: ClassVar[int]
    settling: ClassVar[float]

    def __init__(self, link: Link, clock: Clock, model: str, identity: str) -> None:
        super().__init__(link, clock, model, identity)
        self._held: dict[int, Held] = {}  # a channel is missing until `reset`, and after a change that failed

    @abstractmethod
    def _restore(self) -> None:
        """With the outputs off, give each channel a sine of 1 kHz, no offset and a high-impedance load."""

    @abstractmethod
    def _top_frequency(self, shape: Shape) -> float: ...

    @abstractmethod
    def _send(self, channel: int, setting: Setting, value: float) -> float:
        """Send a setting (a symmetry in percent) and return what it reads back as."""

    @abstractmethod
    def _fetch(self, channel: int, settings: Sequence[Setting]) -> list[float]:
        """Read settings back."""

    @abstractmethod
    def _has_mode(self, channel: int, held: Held) -> bool:
        """Read back whether a channel still has its shape, its burst mode and a high-impedance load."""

    @abstractmethod
    def _set_shape(self, channel: int, shape: Shape, offset: float) -> None:
        """Change and confirm the shape of a parked channel, which is at `offset`."""

    @abstractmethod
    def _set_burst(self, channel: int, shape: Shape, cycles: int | None) -> None:
        """Arm and confirm a burst that waits for `_trigger`, or with None turn it off."""

    @abstractmethod
    def _trigger(self, channel: int) -> None: ...

    @abstractmethod
    def _synchronize(self) -> None: ...

    @classmethod
    def voltage_range(cls, model: str, channel: int) -> tuple[float, float]:
        cls._require_channel(model, channel)
        return -PEAK, PEAK

    def reset(self) -> None:
        self._held.clear()
        self._forget_outputs()
        self.off()
        self._restore()
        for channel in self.channels:
            self._set(channel, "amplitude", LEAST_AMPLITUDE)
            self._set_shape(channel, "dc", 0.0)
            self._set(channel, "offset", 0.0)
        self.verify()
        self._held = {channel: Held() for channel in self.channels}

    def switch(self, channel: int, on: bool) -> None:
        if on:
            self._known(channel)
        super().switch(channel, on)

    def settling_time(self, channel: int, before: float, after: float) -> float:
        return 0.0 if before == after else self.settling

    def nearest_voltage(self, channel: int, volts: float) -> Measured:
        self._require_channel(self.model, channel)
        require_within(f"{self.link.name}: a level", volts, -PEAK, PEAK, "V")
        step = self._step(volts)
        nearest = round(min(max(round(volts / step) * step, -self.dc_peak), self.dc_peak), 6)
        return Measured(nearest, self._offset_bound(nearest, LEAST_AMPLITUDE))

    def wave_bound(self, wave: Wave) -> float:
        self._check(wave)
        accuracy, amplitude = self.accuracy, wave.high - wave.low
        gain = accuracy.amplitude_gain
        if wave.shape == "sine" and wave.frequency > 1e3:
            decibels = next(decibels for top, decibels in accuracy.flatness if wave.frequency <= top)
            gain = (1 + gain) * 10 ** (decibels / 20) - 1
        rounding = self._step(amplitude) / 2 + self._step(max(-wave.low, wave.high))
        offset_bound = self._offset_bound((wave.low + wave.high) / 2, amplitude)
        return offset_bound + (amplitude * gain + accuracy.amplitude_volts) / 2 + rounding

    def set_voltage(self, channel: int, volts: float) -> None:
        volts = self.nearest_voltage(channel, volts).value
        held = self._known(channel)
        if held.shape == "dc" and held.offset == volts:
            return
        self._verify_if_exposed(channel)
        del self._held[channel]
        if held.shape != "dc":
            self._park(channel, held, volts, (volts, volts))
            self._set_shape(channel, "dc", held.offset)
        self._set(channel, "offset", volts)
        self._held[channel] = Held(offset=volts)

    def set_wave(self, channel: int, wave: Wave) -> None:
        self._check(wave)
        held = self._known(channel)
        self._verify_if_exposed(channel)
        del self._held[channel]
        if held.shape != wave.shape or (held.cycles is None) != (wave.cycles is None):
            rest = wave.low if wave.shape == "pulse" else (wave.low + wave.high) / 2
            self._park(channel, held, held.offset if held.shape == "dc" else rest, (wave.low, wave.high))
            self._set_shape(channel, wave.shape, held.offset)
            held.shape, held.duty = wave.shape, None
        self._set_timing(channel, held, wave.frequency, wave.duty)
        if held.cycles != wave.cycles:
            self._set_burst(channel, wave.shape, wave.cycles)
            held.cycles = wave.cycles
        self._move(channel, held, wave.low, wave.high)
        self._held[channel] = held

    def fire(self, channel: int) -> None:
        if self._known(channel).cycles is None or not self._is_on.get(channel):
            raise InstrumentError(f"{self.link.name}: output {channel} is not on with a counted wave to fire")
        self._trigger(channel)
        self._verify_output(channel)  # its reply also shows that the trigger has been taken

    def align(self) -> None:
        self._require_channel(self.model, 2)
        self._synchronize()

    def _known(self, channel: int) -> Held:
        self._require_channel(self.model, channel)
        if channel not in self._held:
            raise InstrumentError(f"{self.link.name}: output {channel} is in an unknown state until a reset")
        return self._held[channel]

    def _verify_settings(self, channel: int) -> None:
        held = self._known(channel)
        if not self._has_mode(channel, held):
            raise self._changed(channel, "changed its shape, its burst mode or its load")
        wanted: dict[Setting, float] = {"offset": held.offset}
        if held.shape != "dc":
            wanted |= {"amplitude": held.amplitude, "frequency": held.frequency}
        if held.shape == "pulse" and held.duty is not None:
            wanted["width"] = held.duty / held.frequency
        if held.shape == "triangle" and held.duty is not None:
            wanted["symmetry"] = held.duty * 100
        # Levels that were sent as a low and a high one have been rounded as such.
        rounding = 0.0 if held.shape == "dc" else 2 * self._step(max(map(abs, held.span)))
        for (setting, value), found in zip(wanted.items(), self._fetch(channel, [*wanted]), strict=True):
            slack = rounding if setting in ("offset", "amplitude") else 0.0
            if not abs(found - value) <= self._tolerance(setting, value) + slack:
                raise self._changed(channel, f"changed its {setting} from {value:.9g} to {found:.9g}")

    def _check(self, wave: Wave) -> None:
        what = f"{self.link.name}: a {wave.shape}'s"
        require_within(f"{what} low level", wave.low, -PEAK, PEAK, "V")
        require_within(f"{what} high level", wave.high, -PEAK, PEAK, "V")
        require_within(f"{what} amplitude", round(wave.high - wave.low, 9), LEAST_AMPLITUDE, 2 * PEAK, "V")
        require_within(f"{what} frequency", wave.frequency, 1e-3, self._top_frequency(wave.shape), "Hz")
        require_within(f"{what} duty", wave.duty * 100, 0.0, 100.0, "%")
        if wave.shape == "pulse":
            period = 1 / wave.frequency
            least = max(self.least_width, period * 1e-5)
            require_within(f"{what} width", wave.duty * period, least, period - least, "s")
        if wave.cycles is not None and not 1 <= wave.cycles <= self.most_cycles:
            raise OutOfRange(f"{what} count of {wave.cycles} is outside 1 to {self.most_cycles}")

    def _park(self, channel: int, held: Held, near: float, new_span: tuple[float, float]) -> None:
        """Shrink to the least amplitude inside the old and new levels, with a timing that suits any shape."""
        reach, ends = LEAST_AMPLITUDE / 2, (*held.span, *new_span)
        middle = min(max(near, min(ends) + reach), max(ends) - reach)
        self._move(channel, held, middle - reach, middle + reach)
        if held.cycles is not None:
            self._set_burst(channel, held.shape, None)
            held.cycles = None
        if held.shape != "dc":
            self._set_timing(channel, held, PARKED_FREQUENCY, 0.5)

    def _move(self, channel: int, held: Held, low: float, high: float) -> None:
        offset, amplitude = (low + high) / 2, high - low
        old_low, old_high = held.offset - held.amplitude / 2, held.offset + held.amplitude / 2
        steps: list[tuple[Setting, float, float]]
        if abs(offset - held.offset) < _SAME_VOLTS or abs(amplitude - held.amplitude) < _SAME_VOLTS:
            steps = [("amplitude", held.amplitude, amplitude), ("offset", held.offset, offset)]
        else:
            steps = [("low", old_low, low), ("high", old_high, high)]
            if high - old_low > old_high - low:  # the wider way round, so that the two never cross
                steps.reverse()
        for setting, old, new in steps:
            if abs(new - old) >= _SAME_VOLTS:
                self._set(channel, setting, round(new, 9))
        held.offset, held.amplitude = offset, amplitude

    def _set_timing(self, channel: int, held: Held, frequency: float, duty: float) -> None:
        retuned = frequency != held.frequency
        if held.shape == "pulse" and frequency > held.frequency:
            # The width must fit the shorter period before that arrives.
            self._set(channel, "width", duty / frequency)
        if retuned:
            self._set(channel, "frequency", frequency)
        # After a new frequency the width is always sent: a model can keep either the width or the duty.
        if held.shape == "pulse" and (retuned or duty != held.duty):
            self._set(channel, "width", duty / frequency)
        if held.shape == "triangle" and duty != held.duty:
            self._set(channel, "symmetry", duty * 100)
        held.frequency, held.duty = frequency, duty

    def _tolerance(self, setting: Setting, value: float) -> float:
        if setting == "frequency":
            return 1e-6 * max(value, 1.0)
        if setting == "width":
            return 1e-5 * value + 1e-9
        return 0.051 if setting == "symmetry" else 0.51 * self._step(value)

    def _set(self, channel: int, setting: Setting, value: float) -> None:
        found = self._send(channel, setting, value)
        if not abs(found - value) <= self._tolerance(setting, value):
            raise InstrumentError(
                f"{self.link.name}: the {setting} of output {channel} was set to {value:.9g} but reads {found:.9g}"
            )

    def _step(self, volts: float) -> float:
        return max(self.finest_step, 10.0 ** (math.floor(math.log10(max(abs(volts), 1e-3))) - 3))

    def _offset_bound(self, offset: float, amplitude: float) -> float:
        spec = self.accuracy
        return abs(offset) * spec.offset_gain + amplitude * spec.offset_per_amplitude + spec.offset_volts
