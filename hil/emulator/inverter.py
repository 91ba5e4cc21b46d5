"""An inverter built on a controller: transformer, lamp, and the feedback that closes its loops.

A loop is not integrated step by step. The board works out the pulse width at which the amplifier would come
to rest, and stops the compensation pin from rising past that.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from hil.emulator.lamp import Lamp
from hil.emulator.part import COMMON_DEFECTS, NEVER, Part, Pins
from hil.emulator.parts.gen3 import Gen3
from hil.emulator.parts.rangemax import RangeMax
from hil.emulator.signals import Periodic, PulseTrain, Signal
from hil.emulator.terminal import Drive, VoltageDrive
from hil.emulator.timing import Array, Steady, Timing

LAMP_PINS = ("LAMP_HI", "LAMP_LO")

_LAMP_VOLTS = 550.0
_LIMIT_VOLTS = 1500.0  # RMS, at which the divider gives a typical controller its threshold
_AMPS_A_VOLT = 3e-3  # of lamp current, for the amplifier's reference
_DUTY_AN_AMP = 50.0  # at the usual supply
_HOLDING_SUPPLY = 0.55  # of the usual one; below it the lamp cannot stay lit
_EFFICIENCY = 0.8
_TURNS = 1100.0  # RMS volts far below resonance, for each unit of duty at the usual supply
_QUALITY = 6.0
_BAND = 1.5  # the steps in which the voltage loop follows a sweep
_LOOK_AHEAD = 0.06
_AFTERGLOW = 0.03  # seconds without pulses for which a lamp, and the filter that senses it, count as lit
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


class Inverter(ABC):
    part: Gen3 | RangeMax
    transformer: Transformer

    def __init__(self, part: Gen3 | RangeMax) -> None:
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
    def feedback(self, pins: Pins, output: Output, rail: float) -> dict[str, Drive | None]:
        """Return what the board puts on each of the controller's pins."""

    def step(self, nodes: Pins, now: float) -> float:
        part = self.part
        pins = {name: nodes[name] for name in part.pins}
        supply_pin = pins[part.supply_pin]
        rail = max(0.0, round(supply_pin.would_settle(), 2))
        for _ in range(_PASSES):
            output, due = self._solve_secondary(nodes, rail, now)
            watts = (
                output.amps * output.volts * (part.train.gate.duty if part.train and part.train.gate else 1)
            )
            supply_pin.board_drive = VoltageDrive(0.0, rail**2 * _EFFICIENCY / watts) if watts else None
            for name, drive in self.feedback(pins, output, rail).items():
                pins[name].board_drive = drive
            before = (part.train, part.reference)
            wake = part.step(pins, now)
            if (part.train, part.reference) == before:
                break
        return min(wake, due)

    def _solve_secondary(self, nodes: Pins, rail: float, now: float) -> tuple[Output, float]:
        """Returns when it next changes by itself, too."""
        part, lamp, (hot, cold) = self.part, self._lamp, (nodes[pin] for pin in LAMP_PINS)
        is_broken = part.overstress or not part.active_defects.isdisjoint(COMMON_DEFECTS)
        train, strength = None if is_broken else part.train, rail / part.usual_supply
        if train is None or strength <= 0:
            self._dark_at = min(self._dark_at, now + _AFTERGLOW)
            if now >= self._dark_at:
                lamp.step(now, 0.0)
            lamp.show(hot, cold, None, None, 0.0)
            return Output(is_lit=lamp.is_lit), self._dark_at if now < self._dark_at else NEVER
        self._dark_at = NEVER
        frequency = train.timing.frequency_at(now)
        duty, most = self.open_circuit(train)
        volts, band, changes_at = self._follow_sweep(train.timing, _TURNS * strength, duty, now)
        strikes_at = lamp.step(now, min(volts, most) if strength >= _HOLDING_SUPPLY else 0.0)
        if not lamp.is_lit:
            lamp.show(hot, cold, None, None, 0.0)
            hot.show(OpenVoltage(train.timing, self.transformer, _TURNS * strength * duty, most))
            return Output(frequency, min(volts, most), 0.0, 0.5 / _BAND**band), min(strikes_at, changes_at)
        wanted = max(0.0, part.reference) * _AMPS_A_VOLT
        amps = min(wanted, train.duty * strength / _DUTY_AN_AMP)
        lamp.show(
            hot,
            cold,
            train.timing if isinstance(train.timing, Steady) else Steady(frequency),
            train.gate,
            amps,
        )
        return Output(frequency, lamp.volts, amps, wanted * _DUTY_AN_AMP / strength, True), NEVER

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


def _ceiling(volts: float) -> Drive:
    """It only takes current, so the controller can still discharge the pin."""
    return VoltageDrive(round(volts, 4), 1.0, can_source=1e-12, can_sink=0.02)


def _sine(peak: float, frequency: float) -> Drive:
    return VoltageDrive(Periodic("sine", frequency, -peak, peak) if peak else 0.0, 1.0)


class Gen3Inverter(Inverter):
    """Lamp current reaches I_SNS and the output voltage OV_SNS, both as sines."""

    part: Gen3
    transformer = Transformer(145e3)
    _DIVIDER = 2.2 / _LIMIT_VOLTS

    def open_circuit(self, train: PulseTrain) -> tuple[float, float]:
        return self.part.value["max_duty"], 1.002 * self.limit_volts()

    def limit_volts(self) -> float:
        return 1.001 * self.part.value["ov_high_threshold"] / self._DIVIDER

    def feedback(self, pins: Pins, output: Output, rail: float) -> dict[str, Drive | None]:
        value = self.part.value
        valley, top = value["ramp_valley"], value["ramp_peak"]
        control = valley + (top - valley) * output.widest_duty / value["max_duty"]
        return {
            "I_SNS": _sine(1.3 * output.amps / _AMPS_A_VOLT, output.frequency),
            "OV_SNS": _sine(output.volts * self._DIVIDER, output.frequency),
            "EA_OUT": _ceiling(control) if output.amps else None,
        }


class RangeMaxInverter(Inverter):
    """Lamp current reaches ISNS and OLSNS, and the output voltage VSNS, all rectified and smoothed."""

    part: RangeMax
    transformer = Transformer(98e3)
    _DIVIDER = 1.25 / _LIMIT_VOLTS
    _AT_REST = 0.95  # of its reference, so that an amplifier still pushes against the ceiling

    def open_circuit(self, train: PulseTrain) -> tuple[float, float]:
        return train.duty, math.inf

    def limit_volts(self) -> float:
        return self.part.value["vsns_threshold"] / self._DIVIDER

    def feedback(self, pins: Pins, output: Output, rail: float) -> dict[str, Drive | None]:
        levels = {
            "ISNS": self._AT_REST * output.amps / _AMPS_A_VOLT,
            "OLSNS": 1.5 if output.is_lit else 0.0,
            "VSNS": self._AT_REST * min(output.volts, self.limit_volts()) * self._DIVIDER,
        }
        drives: dict[str, Drive | None] = {
            pin: VoltageDrive(min(rail, v), 100.0) for pin, v in levels.items()
        }
        in_charge = "icomp" if output.is_lit else "vcomp"
        for loop in ("icomp", "vcomp"):
            is_limiting = loop == in_charge and output.widest_duty < 0.5
            drives[loop.upper()] = (
                _ceiling(self._control(pins, loop, output.widest_duty)) if is_limiting else None
            )
        return drives

    def _control(self, pins: Pins, loop: str, duty: float) -> float:
        low, high = 0.0, 5.0
        for _ in range(16):
            middle = (low + high) / 2
            low, high = (
                (middle, high) if self.part.pwm_share(pins, loop, middle) < 2 * duty else (low, middle)
            )
        return high


def inverter_for(part: Part) -> Inverter | None:
    """Return the board that goes round a controller. A module is its own."""
    if isinstance(part, Gen3):
        return Gen3Inverter(part)
    return RangeMaxInverter(part) if isinstance(part, RangeMax) else None
