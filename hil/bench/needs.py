"""What a procedure needs of the bench, declared before anything is powered."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

from hil.basics.units import format_si
from hil.bench.file import GROUND, is_hot

_ANY_SOURCE = ("generator", "supply", "smu")  # the quickest first
_ANY_AMMETER = ("smu", "supply")  # the most accurate first


@dataclass(frozen=True)
class SourceNeed:
    """What sets a pin's voltage. A pin has one."""

    pin: str
    roles: tuple[str, ...]  # the instruments that will do, best first; none for a floating pin
    hold: Literal["low", "high"] | None = None  # the bench keeps it there; otherwise the procedure sets it
    by_tie: bool = False  # whether a wire will do
    or_open: bool = False  # whether the pin's own pull-up or pull-down will do
    ceiling: float = math.inf  # "high" follows the supply up to here
    span: tuple[float, float] = (0.0, 0.0)  # the volts that the source must reach
    is_optional: bool = False

    @property
    def reads_current(self) -> bool:
        return self.roles in (("smu",), _ANY_AMMETER)

    def __str__(self) -> str:
        if self.roles == _ANY_AMMETER:
            return f"an SMU or a supply with current read-back on {self.pin}"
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
class MeasureNeed:
    pin: str
    roles: tuple[str, ...]
    is_optional: bool = False
    lamps_open: bool = False

    def __str__(self) -> str:
        if is_hot(self.pin):
            return f"a rated high-voltage probe on {self.pin}"
        return f"a {' or '.join(self.roles)} on {self.pin}"


@dataclass(frozen=True)
class SocketNeed(MeasureNeed):
    """What no assembled board can give."""

    def __str__(self) -> str:
        return "the part in a socket, where no board closes its loops"


@dataclass(frozen=True)
class ComponentNeed:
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


Need = SourceNeed | MeasureNeed | ComponentNeed


def drive(pin: str, *, span: tuple[float, float] = (0.0, 0.0)) -> SourceNeed:
    """Need any source on `pin`, whose DC level the procedure sets. It must reach both ends of `span`, in volts."""
    return SourceNeed(pin, _ANY_SOURCE, span=span)


def wave(pin: str) -> SourceNeed:
    """Need a generator on `pin`: for waves, counted bursts, and DC steps with a fast edge."""
    return SourceNeed(pin, ("generator",))


def current(pin: str, *, follows_supply: bool = False, or_supply: bool = False) -> SourceNeed:
    """Need a source-measure unit (SMU) on `pin`, to force a voltage and read the current, or to be a load.

    On the supply pin, it powers the part. With `follows_supply`, the bench holds the pin at the supply's voltage.

    With `or_supply`, a supply that reads its own current will do where there is no SMU. Such a reading is uncertain
    by some milliamps, and a supply cannot be a load. If that need is `optional`, any supply still drives the pin.
    """
    return SourceNeed(pin, _ANY_AMMETER if or_supply else ("smu",), "high" if follows_supply else None)


def power(pin: str, *, up_to: float = 0.0) -> SourceNeed:
    """Need a source on the supply pin, `pin`, that reaches `up_to` volts."""
    return SourceNeed(pin, ("supply", "smu"), span=(0.0, up_to))


def high(pin: str, *, ceiling: float = math.inf, or_open: bool = False, heavy: bool = False) -> SourceNeed:
    """Need a pin held high: by a wire to a rail, or by a source that follows the supply.

    Args:
        pin: The pin.
        ceiling: The volts up to which a source follows the supply.
        or_open: Whether the pin's own pull-up will do.
        heavy: Whether it is a second supply pin, which a generator cannot feed.
    """
    roles = ("supply", "smu") if heavy else ("supply", "generator", "smu")
    return SourceNeed(pin, roles, "high", by_tie=True, or_open=or_open, ceiling=ceiling)


def low(pin: str, *, or_open: bool = False) -> SourceNeed:
    """Need `pin` held low: by a wire to ground, or a source at 0 V. With `or_open`, its own pull-down will do."""
    return SourceNeed(pin, ("supply", "generator", "smu"), "low", by_tie=True, or_open=or_open)


def floating(pin: str) -> SourceNeed:
    """Need `pin` left open, with no source and no resistor on it."""
    return SourceNeed(pin, (), or_open=True)


def probe(pin: str) -> MeasureNeed:
    """Need a scope on `pin`."""
    return MeasureNeed(pin, ("scope",))


def open_lamp(pin: str) -> MeasureNeed:
    """Need every lamp unplugged, and a rated probe on the high-voltage terminal `pin`.

    Without this need, the lamps are plugged in.
    """
    return MeasureNeed(pin, ("scope",), lamps_open=True)


def volts(pin: str, *, or_scope: bool = False) -> MeasureNeed:
    """Need a meter on `pin`. With `or_scope`, a scope will do where there is no meter, with its few percent."""
    return MeasureNeed(pin, ("meter", "scope") if or_scope else ("meter",))


def resistor(pin: str, ohms: float | None, *, to: str = GROUND, or_fitted: bool = False) -> ComponentNeed:
    """Need a resistor, fitted or switched in.

    Args:
        pin: One of its ends.
        ohms: Its value, or None for no resistor at all.
        to: Its other end: a pin, or ground.
        or_fitted: Whether a board with another value is measured all the same. The row is then not judged.
    """
    return ComponentNeed(pin, "ohm", ohms, to, or_fitted)


def capacitor(pin: str, farads: float | None, *, or_fitted: bool = False) -> ComponentNeed:
    """Need a capacitor to ground, fitted or switched in.

    Args:
        pin: Its other end.
        farads: Its value, or None for no capacitor at all.
        or_fitted: Whether a board with another value is measured all the same. The row is then not judged.
    """
    return ComponentNeed(pin, "F", farads, GROUND, or_fitted)


def optional(need: Need) -> Need:
    """Return a `need` that is met if the bench can, and otherwise done without."""
    return replace(need, is_optional=True)


def combine(defaults: Iterable[Need], own: Iterable[Need]) -> tuple[Need, ...]:
    """Lay a procedure's needs over the plan's defaults. Of two drives for one pin, the later counts."""
    own = tuple(own)
    replaced = {(need.pin, need.unit) for need in own if isinstance(need, ComponentNeed)}
    kept = [
        need
        for need in defaults
        if not (isinstance(need, ComponentNeed) and (need.pin, need.unit) in replaced)
    ]
    return tuple(
        {(need.pin if isinstance(need, SourceNeed) else need): need for need in (*kept, *own)}.values()
    )
