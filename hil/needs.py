"""What a procedure needs of the bench, declared before anything is powered."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

from hil.bench.file import GROUND, is_hot
from hil.units import format_si

_ANY_SOURCE = ("generator", "supply", "smu")  # the quickest first


@dataclass(frozen=True)
class Drive:
    """What sets a pin's voltage. A pin has one."""

    pin: str
    roles: tuple[str, ...]  # the instruments that will do, best first; none for a floating pin
    hold: Literal["low", "high"] | None = None  # the bench keeps it there; otherwise the procedure sets it
    by_tie: bool = False  # whether a wire will do
    or_open: bool = False  # whether the pin's own pull-up or pull-down will do
    ceiling: float = math.inf  # "high" follows the supply up to here
    span: tuple[float, float] = (0.0, 0.0)  # the volts that the source must reach
    is_optional: bool = False

    def __str__(self) -> str:
        if not self.roles:
            return f"{self.pin} left floating"
        if self.by_tie:
            return f"{self.pin} held {self.hold}"
        what = {"generator": "a generator", "supply": "a supply", "smu": "an SMU"}[self.roles[0]]
        reach = (
            f" that reaches {max(self.span, key=abs) if self.span[0] >= 0 else self.span[0]:g} V"
            if any(self.span)
            else ""
        )
        return f"{'a source' if self.roles == _ANY_SOURCE else what} on {self.pin}{reach}"


@dataclass(frozen=True)
class Watch:
    pin: str
    roles: tuple[str, ...]
    is_optional: bool = False
    lamps_open: bool = False

    def __str__(self) -> str:
        if is_hot(self.pin):
            return f"a rated high-voltage probe on {self.pin}"
        return f"a {' or '.join(self.roles)} on {self.pin}"


@dataclass(frozen=True)
class Socket(Watch):
    """What no assembled board can give."""

    def __str__(self) -> str:
        return "the part in a socket, where no board closes its loops"


@dataclass(frozen=True)
class Fit:
    """A component. Those that a procedure lists for a pin replace the plan's defaults of that kind."""

    pin: str
    unit: Literal["ohm", "F"]
    value: float | None  # None for none at all
    to: str = GROUND
    or_fitted: bool = False
    is_optional: bool = False

    def __str__(self) -> str:
        if self.value is None:
            return f"no {'resistor' if self.unit == 'ohm' else 'capacitor'} on {self.pin}"
        return f"{format_si(self.value, self.unit)} from {self.pin} to {self.to}"


Need = Drive | Watch | Fit


def drive(pin: str, *, span: tuple[float, float] = (0.0, 0.0)) -> Drive:
    """Any source whose DC level the procedure sets."""
    return Drive(pin, _ANY_SOURCE, span=span)


def wave(pin: str) -> Drive:
    """A generator: waves, counted bursts, and DC steps with a fast edge."""
    return Drive(pin, ("generator",))


def current(pin: str, *, follows_supply: bool = False) -> Drive:
    """An SMU, to force a voltage and read the current. On the supply pin, it powers the part."""
    return Drive(pin, ("smu",), "high" if follows_supply else None)


def power(pin: str, *, up_to: float = 0.0) -> Drive:
    """The supply pin's source."""
    return Drive(pin, ("supply", "smu"), span=(0.0, up_to))


def high(pin: str, *, ceiling: float = math.inf, or_open: bool = False, heavy: bool = False) -> Drive:
    """Tied to a rail, or on a source that follows the supply. A `heavy` pin is a second supply pin."""
    roles = ("supply", "smu") if heavy else ("supply", "generator", "smu")
    return Drive(pin, roles, "high", by_tie=True, or_open=or_open, ceiling=ceiling)


def low(pin: str, *, or_open: bool = False) -> Drive:
    """Tied to ground, or on a source at 0 V."""
    return Drive(pin, ("supply", "generator", "smu"), "low", by_tie=True, or_open=or_open)


def floating(pin: str) -> Drive:
    return Drive(pin, (), or_open=True)


def probe(pin: str) -> Watch:
    return Watch(pin, ("scope",))


def open_lamp(pin: str) -> Watch:
    """Every lamp unplugged, and a rated probe on this high-voltage terminal. Otherwise lamps are plugged in."""
    return Watch(pin, ("scope",), lamps_open=True)


def volts(pin: str, *, or_scope: bool = False) -> Watch:
    """A meter; or failing that a scope, where its few percent will do."""
    return Watch(pin, ("meter", "scope") if or_scope else ("meter",))


def resistor(pin: str, ohms: float | None, *, to: str = GROUND, or_fitted: bool = False) -> Fit:
    """With `or_fitted`, a board with another value is measured all the same, but not judged."""
    return Fit(pin, "ohm", ohms, to, or_fitted)


def capacitor(pin: str, farads: float | None, *, or_fitted: bool = False) -> Fit:
    return Fit(pin, "F", farads, GROUND, or_fitted)


def optional(need: Need) -> Need:
    """Met if the bench can, and otherwise done without."""
    return replace(need, is_optional=True)


def combine(defaults: Iterable[Need], own: Iterable[Need]) -> tuple[Need, ...]:
    """Lay a procedure's needs over the plan's defaults. Of two drives for one pin, the later counts."""
    own = tuple(own)
    replaced = {(need.pin, need.unit) for need in own if isinstance(need, Fit)}
    kept = [need for need in defaults if not (isinstance(need, Fit) and (need.pin, need.unit) in replaced)]
    return tuple({(need.pin if isinstance(need, Drive) else need): need for need in (*kept, *own)}.values())
