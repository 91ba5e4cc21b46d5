"""What every emulated part has: its own parameters, defects and ratings."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hil.emulator import laws
from hil.emulator.pin import Pin
from hil.emulator.roughness import IDEAL, OF_THE_LAB, Imperfection, World
from hil.emulator.situation import Situation

NEVER = math.inf
Pins = Mapping[str, Pin]

_WANDER_PERIODS = (23.0, 131.0)  # seconds: draughts, and the room's air conditioning
_SUPPLY_STEP = 0.1  # volts; more than a part's own current moves its supply by
_PASSES = 4  # in which a defect that leads from an output back to an input has settled, if it ever does
_SOON = 1e-3  # seconds
_MOST_SOON = 200  # changes in a row that come so soon; more are an oscillation that a defect has set off

COMMON_DEFECTS = {
    "dead": "every pin is a resistor to ground, and nothing works",
    "missing": "the socket is empty",
    "shorted": "the supply pin is shorted to ground",
}


@dataclass(frozen=True)
class Parameter:
    """One quantity of an emulated part. Name it after the row that shows it, so that `--set` finds it.

    Attributes:
        typical: In SI units and signed, at 25 C and the part's usual supply.
        sigma: The standard deviation from unit to unit, in the same unit.
        per_kelvin: Its drift with temperature, as a share of the value.
        per_volt: Its drift with the supply, as a share of the value.
        either_sign: Whether it can be zero or change its sign, as an offset or a leakage can.
        wanders: Whether it is an oscillator's frequency, which the imperfection `drift` moves.
    """

    typical: float
    sigma: float = 0.0
    per_kelvin: float = 0.0
    per_volt: float = 0.0
    either_sign: bool = False
    wanders: bool = False


@dataclass(frozen=True)
class Defect:
    """Something that can be wrong with an emulated part.

    Attributes:
        description: What it does, for `hil plan`.
        fails: The ids of the range rows and functional checks that must catch it.
    """

    description: str
    fails: tuple[str, ...]


class PinDefect(ABC):
    """A generated defect that lies between the die and the pins. The model itself knows nothing of it."""

    @abstractmethod
    def inside(self, part: "Part", pins: Pins) -> Pins:
        """Return the pins as the die sees them."""

    def destroys(self, part: "Part", inside: Pins) -> bool:
        """Return whether it has brought a voltage to a pin that cannot bear it."""
        return False

    def on_output(self, pin: str, mode: str) -> str:
        """Return what it does to the output `pin` in a `mode`, or nothing."""
        return ""


class Assembly(ABC):
    """The circuit around a part on an assembled board. `Part.assembly` makes one.

    Attributes:
        pins: The board's own terminals, which leads can reach as they reach the part's pins.
        defects: The board's own defects by name, for `--defect`. Ask for one with the part's `has`.
    """

    pins: ClassVar[tuple[str, ...]] = ()
    defects: ClassVar[Mapping[str, Defect]] = {}

    @abstractmethod
    def step(self, pins: Pins, now: float) -> float:
        """Solve the board, and the part with its own `step`.

        Args:
            pins: The part's pins and the board's own. Set `board_drive` on a pin that the board drives.
            now: The time in seconds.

        Returns:
            The time at which the board or the part next changes by itself, or NEVER.
        """


class Part(ABC):
    """An emulated part: a state machine with a voltage-current law at each pin. It never reads the limits.

    A subclass sets the first four attributes, and defines `solve` and `rating`. All numbers are in SI units.

    Attributes:
        pins: The names of its pins.
        supply_pin: The one that powers it.
        usual_supply: The volts at which its parameters are given.
        parameters: Each `Parameter` by name.
        defects: Each `Defect` by the name that `--defect` takes.
        imperfections: Each `Imperfection` that a good unit can have, by the name that `--rough` takes.
        aliases: For a row that shows the parameter of another, that parameter's name.
        ordered: Pairs of an upper and a lower parameter that can never cross.
        counts: The parameters that are whole numbers.
        outputs: For each output that gets generated defects, the pin that supplies it. By default, the pins that
            switch once the supply is on.
        modes: The modes in which an output can have a defect alone, such as "run", "burst_gap" and "sleep".
        mode: The present one. `solve` sets it. In "run", the gaps of a `Gate` count as "burst_gap".
        assumptions: What the model takes for true beyond the datasheet, in sentences.
        own: This unit's value of each parameter, at 25 C and the usual supply.
        value: The same at the present temperature and supply. `solve` reads these.
        temperature: In degrees Celsius.
        variant: That of the order code, if the part has variants.
        lamps_plugged: Whether the operator has left the lamps plugged in, on an assembled board.
    """

    pins: ClassVar[tuple[str, ...]]
    supply_pin: ClassVar[str]
    usual_supply: ClassVar[float]
    parameters: ClassVar[Mapping[str, Parameter]]
    aliases: ClassVar[Mapping[str, str]] = {}
    ordered: ClassVar[tuple[tuple[str, str], ...]] = ()
    counts: ClassVar[tuple[str, ...]] = ()
    defects: ClassVar[Mapping[str, Defect]] = {}
    imperfections: ClassVar[Mapping[str, Imperfection]] = {}
    outputs: ClassVar[Mapping[str, str]] = {}
    modes: ClassVar[tuple[str, ...]] = ()
    assumptions: ClassVar[tuple[str, ...]] = ()
    mode = ""

    def __init__(
        self, rng: np.random.Generator | None = None, spread: float = 1.0, variant: str = ""
    ) -> None:
        """Make the typical unit of a `variant`, or draw one from `rng` with `spread` times the usual spread."""
        self.variant = variant
        self.enter(IDEAL, np.random.default_rng(0))  # until it is put into a lab
        self.active_defects: set[str] = set()
        self.pin_defects: list[PinDefect] = []
        self.has_generated_defect = False
        self._is_destroyed = False  # by such a defect, which only a reading can show
        self._soon_changes = 0
        self.temperature = 25.0
        self.lamps_plugged = True
        self.overstress: list[str] = []
        self.own = {
            name: each.typical + (each.sigma * spread * float(rng.standard_normal()) if rng else 0.0)
            for name, each in self.parameters.items()
        }
        for upper, lower in self.ordered:
            self.own[upper], self.own[lower] = sorted((self.own[upper], self.own[lower]), reverse=True)
        self.value = dict(self.own)
        self._drifted_for: tuple[float, float] | None = None

    def enter(self, world: World, rng: np.random.Generator) -> None:
        """The lab calls this as the part is put in."""
        self.world = world
        self._noise_source = rng
        self._wander_origin = float(rng.uniform(0.0, 1000.0))
        self._wander = 0.0
        self._wandered_at = -math.inf  # the supply at which that was last worked out
        self._solved_at = 0.0

    @abstractmethod
    def solve(self, pins: Pins, now: float) -> float:
        """Give every pin its law, and move the state on. It is called whenever anything outside changes.

        Args:
            pins: Each `Pin` by name.
            now: The time in seconds.

        Returns:
            The time at which the part next changes by itself, or NEVER. It is called again then.
        """

    @abstractmethod
    def rating(self, pin: str, pins: Pins) -> tuple[float, float]:
        """Return the lowest and highest volts that `pin` survives, with the other `pins` as they are now."""

    def true_value(self, row: str) -> float:
        """Return what `row` really is in the default corner, in SI units. Raises KeyError if it has no value."""
        return self.own[self.aliases.get(row, row)]

    def set_row(self, row: str, value: float) -> None:
        """Give `row` a `value` in SI units, for `--set`. Override it where a row is not one parameter.

        Raises KeyError if no parameter is behind the row, and ValueError if it cannot have that value.
        """
        name = self.aliases.get(row, row)
        if name not in self.own:
            raise KeyError(row)
        if name in self.counts and (value != round(value) or not 1 <= value <= 4096):
            raise ValueError("a count is a whole number from 1 to 4096")
        if value * self.parameters[name].typical <= 0 and not self.parameters[name].either_sign:
            raise ValueError(f"it must be {'positive' if self.parameters[name].typical > 0 else 'negative'}")
        self.own[name] = value
        for upper, lower in self.ordered:
            if name in (upper, lower) and self.own[upper] <= self.own[lower]:
                gap = self.parameters[upper].typical - self.parameters[lower].typical
                self.own |= {lower: value - gap} if name == upper else {upper: value + gap}
        self._drifted_for = None

    def has(self, defect: str) -> bool:
        """Return whether this unit has the defect of the name `defect`."""
        return defect in self.active_defects

    def output_defect(self, pin: str, mode: str) -> str:
        """Return the kind of generated defect that the output `pin` has in a `mode`, such as "weak", or nothing.

        Only an output that is made with `Pin.show` needs to ask. The others get their defects from outside.
        """
        return next(filter(None, (each.on_output(pin, mode) for each in self.pin_defects)), "")

    def situations(self, supply: float) -> Sequence[Situation]:
        """Return circuits that take the part through all that its datasheet promises, at a `supply` in volts.

        `hil coverage` excuses a defect that changes nothing in them. By default there are none.
        """
        return ()

    def rough(self, name: str) -> float:
        """Return the size, in SI units, of the imperfection `name`: one of its own, or one that every lab has."""
        return self.world.size(name, self.imperfections.get(name) or OF_THE_LAB[name])

    def noise(self) -> float:
        """Return a new sample of the noise at a comparator, in volts. Add it to what the comparator sees."""
        return self.rough("comparator_noise") * float(self._noise_source.standard_normal())

    @property
    def is_broken(self) -> bool:
        """Whether the part is dead, missing, shorted or overstressed. Its `solve` is then not called."""
        return (
            bool(self.overstress) or self._is_destroyed or not self.active_defects.isdisjoint(COMMON_DEFECTS)
        )

    def answer(self, question: str) -> bool | None:
        """Return what an operator who looks at this part would say to the `question` of `Board.ask`.

        The default is None, for a model that cannot tell. The row is then skipped.
        """
        return None

    def assembly(self) -> Assembly | None:
        """Return the board around this part, for a bench file that has a `[board]`. By default there is none."""
        return None

    def drift(self, supply: float) -> None:
        """Bring `value` up to date for the temperature and a `supply` in volts. Call it early in `solve`."""
        if self._drifted_for != (self.temperature, supply):
            self._drifted_for = (self.temperature, supply)
            kelvin, volts = self.temperature - 25.0, supply - self.usual_supply
            self.value = {
                name: self.own[name] * (1 + each.per_kelvin * kelvin + each.per_volt * volts)
                for name, each in self.parameters.items()
            }
            self._add_wander(supply)

    def _add_wander(self, supply: float) -> None:
        """It moves on only as the supply steps, so that no sweep changes its pace under its own counters."""
        if abs(supply - self._wandered_at) > _SUPPLY_STEP:
            self._wandered_at = supply
            time = self._solved_at + self._wander_origin
            waves = [math.sin(2 * math.pi * time / period) for period in _WANDER_PERIODS]
            self._wander = self.rough("drift") * sum(waves) / len(waves)
        for name, each in self.parameters.items():
            if each.wanders:
                self.value[name] *= 1 + self._wander

    def step(self, pins: Pins, now: float) -> float:
        """Solve `pins` at the time `now` as `solve` does, but with overstress and the defects that every part has.

        An `Assembly` calls this. A part does not override it.
        """
        self._solved_at = now
        if self.is_broken:
            self._solve_broken(pins)
            return NEVER
        if self.has_generated_defect:
            return self._solve_defective(pins, now)
        wake = self.solve(pins, now)
        for name, node in pins.items():
            if not (node.ties or node.is_driven):
                continue
            low, high = self.rating(name, pins)
            if node.low < low - 1e-9 or node.high > high + 1e-9:
                worst = node.low if node.low < low else node.high
                self.overstress.append(f"{name} was at {worst:.3f} V, outside {low:.3g} to {high:.3g} V")
        return now if self.overstress else wake

    def _solve_defective(self, pins: Pins, now: float) -> float:
        """No overstress is reported here. It would fail the part by a knowledge that no real bench has."""
        for _ in range(_PASSES if self.pin_defects else 1):
            before = self.mode, [(pin.low, pin.high) for pin in pins.values()]
            inside = pins
            for defect in self.pin_defects:
                inside = defect.inside(self, inside)
            wake = self.solve(inside, now)
            if before == (self.mode, [(pin.low, pin.high) for pin in pins.values()]):
                break
        if any(defect.destroys(self, inside) for defect in self.pin_defects):
            self._is_destroyed = True
            return now
        self._soon_changes = self._soon_changes + 1 if wake < now + _SOON else 0
        if self._soon_changes <= _MOST_SOON:
            return wake
        return now + _SOON * (self._soon_changes / _MOST_SOON) ** 2  # ever slower, or it would take minutes

    def _solve_broken(self, pins: Pins) -> None:
        for name, node in pins.items():
            is_short = name == self.supply_pin and (self.has("shorted") or self.overstress)
            node.load(laws.OPEN if self.has("missing") else laws.resistor(0.5 if is_short else 1e5))
