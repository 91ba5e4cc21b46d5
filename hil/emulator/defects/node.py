"""Pins whose laws pass through a defect on their way from the die to the outside."""

from dataclasses import dataclass

import numpy as np

from hil.emulator import laws
from hil.emulator.laws import Law
from hil.emulator.part import Part, PinDefect, Pins
from hil.emulator.pin import Pin
from hil.emulator.signals import Periodic, PulseTrain, Signal
from hil.emulator.timing import Array

SHORT_OHMS = 1.0  # a solder bridge or a filament of metal, with the bond wires
_TRIAL_AMPS, _HELD_VOLTS = 100e-6, 1.0  # a pin that this current moves by less is held, as by a source
_BEARABLE = 3.0  # volts past its rating, up to which a pin's protection diode is taken to survive


@dataclass(frozen=True)
class Drive:
    """What the die puts on a pin: laws during a pulse and between pulses, or else a signal of its own."""

    high: tuple[Law, ...] = ()
    low: tuple[Law, ...] = ()
    train: PulseTrain | None = None
    shown: Signal | None = None

    @classmethod
    def steady(cls, *own: Law) -> "Drive":
        return cls(own, own)


@dataclass(frozen=True)
class _Sum(Signal):
    first: Signal
    second: Signal

    @property
    def span(self) -> tuple[float, float]:
        return self.first.span[0] + self.second.span[0], self.first.span[1] + self.second.span[1]

    def at(self, times: Array) -> Array:
        return self.first.at(times) + self.second.at(times)

    def knots(self, start: float, end: float, resolution: float) -> tuple[Array, Array]:
        first, second = (each.knots(start, end, resolution) for each in (self.first, self.second))
        times = np.union1d(first[0], second[0])
        return times, np.interp(times, *first) + np.interp(times, *second)


class _Inside(Pin):
    """The die's end of a pin."""

    def __init__(self, name: str, node: "Node") -> None:
        super().__init__(name)
        self._node = node

    @property
    def is_driven(self) -> bool:
        return super().is_driven or self._node.holds(self.name)

    @property
    def is_tied(self) -> bool:
        return super().is_tied or len(self._node.names) > 1

    def load(self, *own: Law) -> float:
        self._node.drive(self.name, Drive.steady(*own))
        return self.volts

    def switch(self, high: tuple[Law, ...], low: tuple[Law, ...], train: PulseTrain) -> None:
        self._node.drive(self.name, Drive(high, low, train))

    def show(self, signal: Signal) -> None:
        self._node.drive(self.name, Drive(shown=signal))

    def would_settle(self, *own: Law) -> float:
        return super().would_settle(*own, *self._node.laws_beside(self.name))


class Node(PinDefect):
    """One pin, or two that are shorted together, with `siemens` to ground.

    Of two outputs that switch, the node has the pulses of the first, which work against the low level of the second.
    """

    def __init__(self, *names: str, siemens: float = 0.0) -> None:
        self.names = names
        self._siemens = siemens
        self._drives = dict.fromkeys(names, Drive())
        self._inside = {name: _Inside(name, self) for name in names}
        self._outside: Pins = {}
        self._node: Pin | None = None

    def inside(self, part: Part, pins: Pins) -> Pins:
        self._outside = pins
        self._node = self._node or Pin("", part.world)
        for each in (self._node, *self._inside.values()):
            each.take_outside([pins[name] for name in self.names], self._siemens)
        return {**pins, **self._inside}

    def destroys(self, part: Part, inside: Pins) -> bool:
        for name in self.names if len(self.names) > 1 else ():
            lowest, highest = part.rating(name, inside)
            pin = inside[name]
            if not self._drives[name].shown and max(lowest - pin.low, pin.high - highest) > _BEARABLE:
                return True
        return False

    def laws_beside(self, name: str) -> tuple[Law, ...]:
        return tuple(law for other in self.names if other != name for law in self._drives[other].low)

    def holds(self, name: str) -> bool:
        """Return whether the defect overpowers what a timing pin or a lamp's terminal would do by itself."""
        others = [other for other in self.names if other != name and not self._drives[other].shown]
        return self._siemens >= 1 / SHORT_OHMS or any(map(self._is_held, others))

    def _is_held(self, name: str) -> bool:
        pin, own = self._outside[name], self._drives[name].low
        pushed, pulled = (
            pin.would_settle(*own, laws.curve((0.0, amps), (1.0, amps)))
            for amps in (-_TRIAL_AMPS, _TRIAL_AMPS)
        )
        return pushed - pulled < 2 * _HELD_VOLTS

    def drive(self, name: str, drive: Drive) -> None:
        assert self._node
        self._drives[name] = drive
        train = self._solve(self._node)
        for each, own in self._drives.items():
            for pin in (self._outside[each], self._inside[each]):
                pin.take_outcome(self._node, own.high, own.low)
            if train and not own.train:  # an input feels the pulses as it would a generator's
                hertz = train.timing.frequency_at(self._node.now)
                self._inside[each].wave = Periodic(
                    "pulse", hertz, self._node.low, self._node.high, train.duty
                )

    def _solve(self, node: Pin) -> PulseTrain | None:
        for name, drive in self._drives.items():
            if drive.train:
                beside = self.laws_beside(name)
                node.switch(drive.high + beside, drive.low + beside, drive.train)
                return drive.train
        shown = [each.shown for name, each in self._drives.items() if each.shown and not self.holds(name)]
        if shown:
            node.show(shown[0] if len(shown) == 1 else _Sum(*shown))
        else:
            node.load(*self.laws_beside(""))
        return None


class Open(PinDefect):
    """A broken bond wire. The die's end floats, and comes to rest at ground unless the die drives it."""

    def __init__(self, name: str) -> None:
        self._inside = Pin(name)

    def inside(self, part: Part, pins: Pins) -> Pins:
        outside = pins[self._inside.name]
        outside.load(laws.OPEN)
        self._inside.now = outside.now
        return {**pins, outside.name: self._inside}
