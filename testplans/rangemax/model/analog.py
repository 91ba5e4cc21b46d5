"""The analog blocks of the LX1686 and LX1688."""

from collections import deque
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from hil.emulator import NEVER, Glide, Pin, laws
from hil.emulator.laws import Law
from testplans.common.model import blocks

T = TypeVar("T")
_QUICKEST_TURN = 2e-3  # seconds; a pin without its capacitor would otherwise flood the lab with events
_SLOW_GLIDE = 5e-3  # a compensation pin that settles sooner is taken to be there at once


class Delay(Generic[T]):
    """Gives out what went in a while ago."""

    def __init__(self, value: T) -> None:
        self._value = value
        self._pending: deque[tuple[float, T]] = deque()

    def follow(self, now: float, value: T, seconds: float) -> tuple[T, float]:
        """Return the output, and when it next changes."""
        if value != (self._pending[-1][1] if self._pending else self._value):
            self._pending.append((now + seconds, value))
        while self._pending and self._pending[0][0] <= now:
            self._value = self._pending.popleft()[1]
        return self._value, self._pending[0][0] if self._pending else NEVER


@dataclass
class Relaxation:
    """Charges a pin up to a peak and discharges it to a valley. A source on the pin can turn it round too."""

    is_rising: bool = True
    cycles: int = 0  # that have ended at the valley
    _turned: float = -NEVER
    _noise_of_slope: float = 0.0

    def reset(self) -> None:
        self.is_rising, self.cycles = True, 0

    def step(
        self, pin: Pin, up: float, down: float, ends: tuple[float, float], rail: float, noise: float
    ) -> float:
        """`up` and `down` are amps, and `ends` the valley and the peak. Returns when it next turns.

        `noise` is its comparator's, in volts. A free slope meets its end once, and so keeps one sample of it.
        """

        def head_for_end() -> float:
            amps = up if self.is_rising else -down
            pin.load(laws.current_source(amps, 0.0, rail), blocks.protection(rail))
            end = ends[self.is_rising] + (noise if pin.is_driven else self._noise_of_slope)
            due = _reaches(pin, end, self.is_rising)
            return due if pin.is_driven else max(due, self._turned + _QUICKEST_TURN)

        if (due := head_for_end()) > pin.now:
            return due
        self.is_rising, self._turned = not self.is_rising, pin.now
        self._noise_of_slope = noise
        self.cycles += self.is_rising
        return max(head_for_end(), pin.now + 1e-6)


def _reaches(pin: Pin, level: float, rising: bool) -> float:
    sign = 1.0 if rising else -1.0
    if sign * (pin.present() - level) > -1e-6:
        return pin.now
    if not isinstance(pin.signal, Glide) or sign * (pin.volts - level) <= 0:
        return NEVER
    times, volts = pin.signal.edge
    return pin.signal.origin + float(np.interp(sign * level, sign * np.array(volts), times)) + 1e-9


def error_current(sense: Pin, reference: float, gain: float, most_out: float, most_in: float) -> float:
    """Return a transconductance amplifier's average output current, with a level or a wave at its input."""
    levels = sense.wave.shares() if sense.wave else [(sense.volts, 1.0)]
    return sum(share * min(most_out, max(-most_in, gain * (reference - volts))) for volts, share in levels)


def control_level(pin: Pin) -> tuple[float, float]:
    """Return the voltage that a PWM comparator acts on, and when to look at the pin again."""
    if pin.wave:
        return blocks.logic_level(pin)
    if isinstance(pin.signal, Glide):
        length = pin.signal.edge[0][-1]
        if length > _SLOW_GLIDE and pin.now < pin.signal.origin + length:
            return pin.present(), pin.now + length / 25
    return pin.high, NEVER


def output_stage(near_rail: float, saturated: float, rail: float, pulls_up: bool) -> Law:
    """One transistor of a gate driver, from its amps at 1 V from its rail and its amps further away."""
    rise = min(0.05 * near_rail, max(0.0, saturated - near_rail))
    most = max(saturated, near_rail + rise)
    points = ((0.0, 0.0), (0.4, near_rail - rise), (1.6, near_rail + rise), (1.8, most), (2.8, most))
    return laws.curve(*((rail - volts, -amps) for volts, amps in points)) if pulls_up else points
