"""What every emulated part has: its own parameters, defects and ratings."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hil.emulator import laws
from hil.emulator.node import Node

NEVER = math.inf
Pins = Mapping[str, Node]

COMMON_DEFECTS = {
    "dead": "every pin is a resistor to ground, and nothing works",
    "missing": "the socket is empty",
    "shorted": "the supply pin is shorted to ground",
}


@dataclass(frozen=True)
class Parameter:
    """In SI units, signed, at 25 C and the part's usual supply. It is named after the row that shows it."""

    typical: float
    sigma: float = 0.0  # process spread
    per_kelvin: float = 0.0  # drift, as a share of the value
    per_volt: float = 0.0
    either_sign: bool = False  # as an offset or a leakage can have


@dataclass(frozen=True)
class Defect:
    description: str
    fails: tuple[str, ...]  # the range rows and functional checks that must catch it


class Part(ABC):
    """A state machine with a voltage-current law at each pin. It never reads the limit tables."""

    pins: ClassVar[tuple[str, ...]]
    supply_pin: ClassVar[str]
    usual_supply: ClassVar[float]
    parameters: ClassVar[Mapping[str, Parameter]]
    aliases: ClassVar[Mapping[str, str]] = {}  # rows that show the same parameter as another
    ordered: ClassVar[tuple[tuple[str, str], ...]] = ()  # (upper, lower) parameters that cannot cross
    counts: ClassVar[tuple[str, ...]] = ()  # parameters that are whole numbers
    defects: ClassVar[Mapping[str, Defect]] = {}
    assumptions: ClassVar[tuple[str, ...]] = ()  # what the model takes for true beyond the datasheet

    def __init__(
        self, rng: np.random.Generator | None = None, spread: float = 1.0, variant: str = ""
    ) -> None:
        """Make the typical part, or draw one from `rng` with `spread` times the usual process spread."""
        self.variant = variant
        self.active_defects: set[str] = set()
        self.temperature = 25.0
        self.lamps_plugged = True  # where it is, or is on, an assembled board
        self.overstress: list[str] = []
        self.own = {
            name: each.typical + (each.sigma * spread * float(rng.standard_normal()) if rng else 0.0)
            for name, each in self.parameters.items()
        }
        for upper, lower in self.ordered:
            self.own[upper], self.own[lower] = sorted((self.own[upper], self.own[lower]), reverse=True)
        self.value = dict(self.own)  # the same with drift; `solve` reads these
        self._drifted_for: tuple[float, float] | None = None

    @abstractmethod
    def solve(self, pins: Pins, now: float) -> float:
        """Give every pin its law and move the state on. Returns when it next changes by itself, or NEVER.

        The lab calls this at that moment and whenever anything outside changes.
        """

    @abstractmethod
    def rating(self, pin: str, pins: Pins) -> tuple[float, float]:
        """Return the voltages that a pin survives just now."""

    def true_value(self, row: str) -> float:
        """Return what a row really is in the default corner. Raises KeyError if it has no value."""
        return self.own[self.aliases.get(row, row)]

    def set_row(self, row: str, value: float) -> None:
        """Move the parameter behind a row. Raises KeyError if it has none, ValueError if it cannot go there."""
        name = self.aliases.get(row, row)
        if name not in self.own:
            raise KeyError(row)
        if name in self.counts and (value != round(value) or not 1 <= value <= 4096):
            raise ValueError("a count is a whole number from 1 to 4096")
        if value * self.parameters[name].typical <= 0 and not self.parameters[name].either_sign:
            raise ValueError(f"it must be {'positive' if self.parameters[name].typical > 0 else 'negative'}")
        self.own[name] = value
        for upper, lower in self.ordered:
            if name in (upper, lower) and self.own[upper] < self.own[lower]:
                gap = self.parameters[upper].typical - self.parameters[lower].typical
                self.own |= {lower: value - gap} if name == upper else {upper: value + gap}
        self._drifted_for = None

    def has(self, defect: str) -> bool:
        return defect in self.active_defects

    def drift(self, supply: float) -> None:
        """Bring `value` up to date. Call it in `solve` once the supply is known."""
        if self._drifted_for != (self.temperature, supply):
            self._drifted_for = (self.temperature, supply)
            kelvin, volts = self.temperature - 25.0, supply - self.usual_supply
            self.value = {
                name: self.own[name] * (1 + each.per_kelvin * kelvin + each.per_volt * volts)
                for name, each in self.parameters.items()
            }

    def step(self, pins: Pins, now: float) -> float:
        if self.overstress or not self.active_defects.isdisjoint(COMMON_DEFECTS):
            self._solve_broken(pins)
            return NEVER
        wake = self.solve(pins, now)
        for name, node in pins.items():
            if not (node.ties or node.is_driven):
                continue
            low, high = self.rating(name, pins)
            if node.low < low - 1e-9 or node.high > high + 1e-9:
                worst = node.low if node.low < low else node.high
                self.overstress.append(f"{name} was at {worst:.3f} V, outside {low:.3g} to {high:.3g} V")
        return now if self.overstress else wake

    def _solve_broken(self, pins: Pins) -> None:
        for name, node in pins.items():
            is_short = name == self.supply_pin and (self.has("shorted") or self.overstress)
            node.load(laws.OPEN if self.has("missing") else laws.resistor(0.5 if is_short else 1e5))
