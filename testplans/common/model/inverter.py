"""An inverter built on a controller: transformer, lamp, and the feedback that closes its loops.

A loop is not integrated step by step. The board works out the pulse width at which the amplifier would come
to rest, and stops the compensation pin from rising past that.
"""

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hil.emulator import (
    NEVER,
    Assembly,
    Imperfection,
    Part,
    Pins,
    PulseTrain,
    Signal,
    Steady,
    Timing,
    VoltageDrive,
)
from testplans.common.model.lamp import LAMP_DEFECTS, LAMP_IMPERFECTIONS, Array, Lamp

_LAMP_VOLTS = 550.0
LIMIT_VOLTS = 1500.0  # RMS, at which the divider gives a typical controller its threshold
AMPS_A_VOLT = 3e-3  # of lamp current, for the amplifier's reference
_DUTY_AN_AMP = 50.0  # at the usual supply
_HOLDING_SUPPLY = 0.55  # of the usual one; below it the lamp cannot stay lit
_EFFICIENCY = 0.8
_TURNS = 1100.0  # RMS volts far below resonance, for each unit of duty at the usual supply
_QUALITY = 6.0
_BAND = 1.5  # the steps in which the voltage loop follows a sweep
_LOOK_AHEAD = 0.06
_AFTERGLOW = 0.03  # seconds without pulses for which a lamp, and the filter that senses it, count as lit
_GLOW_TIME = 1e-3  # seconds for which a discharge spreads along the tube
_GLOW = 0.3  # its share of the current until then
_PASSES = 6


@dataclass(frozen=True)
class Transformer:
    resonance: float  # with no lamp

    def gain(self, frequency: Array) -> Array:
        x = frequency / self.resonance
        return np.asarray(1 / np.hypot(1 - x**2, x / _QUALITY))


@dataclass(frozen=True)
class OpenVoltage(Signal):
    """The output with no lamp lit, which swells as a sweep nears resonance."""

    timing: Timing
    transformer: Transformer
    drive: float  # RMS volts far below resonance
    most: float

    @property
    def span(self) -> tuple[float, float]:
        peak = math.sqrt(2) * min(self.most, self.drive * _QUALITY * 1.01)
        return -peak, peak

    def at(self, times: Array) -> Array:
        starts, periods = self.timing.cycles(float(times[0]), float(times[-1]))
        cycle = np.maximum(0, np.searchsorted(starts, times, side="right") - 1)
        peaks = math.sqrt(2) * np.minimum(self.most, self.drive * self.transformer.gain(1 / periods))
        return np.asarray(peaks[cycle] * np.sin(2 * np.pi * (times - starts[cycle]) / periods[cycle]))

    def knots(self, start: float, end: float, resolution: float) -> tuple[Array, Array]:
        times = np.linspace(start, end, 2 + int((end - start) * self.transformer.resonance * 24))
        return times, self.at(times)


@dataclass(frozen=True)
class Output:
    """What the secondary has just now."""

    frequency: float = 0.0
    volts: float = 0.0
    amps: float = 0.0
    widest_duty: float = 1.0  # that the loop in charge allows
    is_lit: bool = False


class ControllerModel(Part):
    """What an inverter needs to know of its controller."""

    imperfections: ClassVar[Mapping[str, Imperfection]] = LAMP_IMPERFECTIONS
    train: PulseTrain | None  # of AOUT
    reference: float  # of the lamp current, in volts at the error amplifier


class Inverter(Assembly):
    pins = ("LAMP_HI", "LAMP_LO")
    defects = LAMP_DEFECTS
    transformer: Transformer

    def __init__(self, part: ControllerModel) -> None:
        self.part = part
        self._lamp = Lamp(part, _LAMP_VOLTS)
        self._dark_at = NEVER
        self._ahead: tuple[Timing, Array, Array] | None = None

    @abstractmethod
    def open_circuit(self, train: PulseTrain) -> tuple[float, float]:
        """Return the duty that drives an unlit lamp, and the RMS volts at which pulses are cut short."""

    @abstractmethod
    def limit_volts(self) -> float:
        """Return the RMS output at which the controller's voltage sense acts."""

    @abstractmethod
    def feedback(self, pins: Pins, output: Output, rail: float) -> dict[str, VoltageDrive | None]:
        """Return what the board puts on each of the controller's pins."""

    def slowest_strike(self) -> float:
        """Return the longest delay of a lamp that suits the controller. A slower one makes a bad board."""
        return NEVER

    def step(self, pins: Pins, now: float) -> float:
        part = self.part
        of_part = {name: pins[name] for name in part.pins}
        supply_pin = pins[part.supply_pin]
        rail = max(0.0, round(supply_pin.would_settle(), 2))
        for _ in range(_PASSES):
            output, due = self._solve_secondary(pins, rail, now)
            watts = (
                output.amps * output.volts * (part.train.gate.duty if part.train and part.train.gate else 1)
            )
            supply_pin.board_drive = VoltageDrive(0.0, rail**2 * _EFFICIENCY / watts) if watts else None
            for name, drive in self.feedback(pins, output, rail).items():
                pins[name].board_drive = drive
            before = (part.train, part.reference)
            wake = part.step(of_part, now)
            if (part.train, part.reference) == before:
                break
        return min(wake, due)

    def _solve_secondary(self, pins: Pins, rail: float, now: float) -> tuple[Output, float]:
        """Returns when it next changes by itself, too."""
        part, lamp, (hot, cold) = self.part, self._lamp, (pins[pin] for pin in self.pins)
        train = None if part.is_broken else part.train
        strength = rail / part.usual_supply
        if train is None or strength <= 0:
            self._dark_at = min(self._dark_at, now + _AFTERGLOW)
            if now >= self._dark_at:
                lamp.step(now, 0.0, 0.0)
            lamp.show(hot, cold, None, None, 0.0)
            return Output(is_lit=lamp.is_lit), self._dark_at if now < self._dark_at else NEVER
        self._dark_at = NEVER
        frequency = train.timing.frequency_at(now)
        duty, most = self.open_circuit(train)
        volts, band, changes_at = self._follow_sweep(train.timing, _TURNS * strength, duty, now)
        delay = min(part.rough("slow_strike"), self.slowest_strike())
        strikes_at = lamp.step(now, min(volts, most) if strength >= _HOLDING_SUPPLY else 0.0, delay)
        if not lamp.is_lit:
            lamp.show(hot, cold, None, None, 0.0)
            hot.show(OpenVoltage(train.timing, self.transformer, _TURNS * strength * duty, most))
            return Output(frequency, min(volts, most), 0.0, 0.5 / _BAND**band), min(strikes_at, changes_at)
        wanted = max(0.0, part.reference) * AMPS_A_VOLT
        glows_until = lamp.lit_at + _GLOW_TIME
        is_glowing = now < glows_until
        amps = min(wanted, train.duty * strength / _DUTY_AN_AMP) * (_GLOW if is_glowing else 1.0)
        lamp.show(
            hot,
            cold,
            train.timing if isinstance(train.timing, Steady) else Steady(frequency),
            train.gate,
            amps,
        )
        output = Output(frequency, lamp.volts, amps, wanted * _DUTY_AN_AMP / strength, True)
        return output, glows_until if is_glowing else NEVER

    def _follow_sweep(
        self, timing: Timing, turns: float, duty: float, now: float
    ) -> tuple[float, int, float]:
        """Return the open voltage, by how many bands the widest pulses would overshoot, and when to look again."""
        starts, gains = self._gains_ahead(timing, now)
        per_duty = turns * gains
        volts, limit = per_duty * duty, self.limit_volts()
        bands = np.maximum(0, np.ceil(np.log(0.5 * per_duty / limit) / math.log(_BAND)))
        state = (
            4 * bands + 2 * (volts > limit) + ((volts >= self._lamp.strike_volts) & (not self._lamp.is_open))
        )
        changes = starts[state != state[0]]
        return float(volts[0]), int(bands[0]), float(changes[0] if len(changes) else starts[-1])

    def _gains_ahead(self, timing: Timing, now: float) -> tuple[Array, Array]:
        """Return times, the first of them now or just past, and the transformer's gain from each on."""
        if isinstance(timing, Steady):
            return np.array([now, NEVER]), self.transformer.gain(np.full(2, timing.frequency))
        if self._ahead is None or self._ahead[0] != timing or now >= self._ahead[1][-1]:
            starts, periods = (each[::8] for each in timing.cycles(now, now + _LOOK_AHEAD))
            self._ahead = timing, starts, self.transformer.gain(1 / periods)
        _, starts, gains = self._ahead
        first = max(0, int(np.searchsorted(starts, now, side="right")) - 1)
        return starts[first:], gains[first:]


def ceiling(volts: float) -> VoltageDrive:
    """It only takes current, so the controller can still discharge the pin."""
    return VoltageDrive(round(volts, 4), 1.0, can_source=1e-12, can_sink=0.02)
