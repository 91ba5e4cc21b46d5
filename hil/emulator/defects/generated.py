"""The list of a part's defects, generated from its model in the way of IEEE 2427. No procedure has a say in it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from itertools import combinations

from hil.emulator.defects.behaviour import outputs_of
from hil.emulator.defects.node import SHORT_OHMS, Node, Open
from hil.emulator.defects.outputs import KINDS, FaultyOutput
from hil.emulator.part import COMMON_DEFECTS, Part, PinDefect

_LEAKS = {"1k": 1e3, "100k": 100e3}
_FACTORS = (0.3, 3.0)
_HALVINGS = 12  # that find the most extreme value which a model can have, to a part in 4000


class Family(StrEnum):
    OPEN = "open"
    SHORT = "short"
    LEAK = "leak"
    OUTPUT = "output"
    PARAMETER = "parameter"
    BEHAVIOUR = "behaviour"  # the model's own: a promise of the datasheet's prose that is not kept


@dataclass(frozen=True)
class Generated:
    name: str
    description: str
    family: Family
    kind: str
    pins: tuple[str, ...] = ()
    likely_rows: tuple[str, ...] = ()  # those that its model names, which are worth trying first
    change: Callable[[Part], None] = lambda part: None

    def apply(self, part: Part) -> None:
        part.active_defects.add(self.name)
        part.has_generated_defect |= self.family is not Family.BEHAVIOUR
        self.change(part)


def generate(part: Part, supplies: tuple[float, float]) -> dict[str, Generated]:
    """Return every defect by name. `part` is a new, good unit, and `supplies` the ends of its supply range."""
    every = (*_of_pins(part), *_of_outputs(part, supplies), *_of_parameters(part), *_of_behaviour(part))
    return {each.name: each for each in every}


def name_patterns(part: Part) -> list[list[str]]:
    """Return each pattern of names, with what can stand for its capitals."""
    leaks = ", ".join(f"PIN_leak_{size}" for size in _LEAKS)
    patterns = [
        [f"PIN_open, {leaks}", f"PIN: {', '.join(part.pins)}"],
        ["PIN_short_to_OTHER", "OTHER: GND, or another pin"],
        [
            ", ".join(f"PARAMETER_x{factor:g}" for factor in _FACTORS),
            f"PARAMETER: {', '.join(part.parameters)}",
        ],
    ]
    if outputs := outputs_of(part):
        patterns.append(["OUTPUT_KIND", f"OUTPUT: {', '.join(outputs)}. KIND: {', '.join(KINDS)}"])
        patterns.append(["OUTPUT_KIND_at_THIRD_supply", "THIRD: low, middle, high"])
    if outputs and part.modes:
        patterns.append(["OUTPUT_KIND_in_MODE", f"MODE: {', '.join(part.modes)}"])
    return patterns


def _adding(make: Callable[[], PinDefect]) -> Callable[[Part], None]:
    return lambda part: part.pin_defects.append(make())


def _of_pins(part: Part) -> Iterator[Generated]:
    for pin in part.pins:
        opened = _adding(partial(Open, pin))
        yield Generated(f"{pin}_open", f"{pin} is open", Family.OPEN, "open", (pin,), change=opened)
        grounded = _adding(partial(Node, pin, siemens=1 / SHORT_OHMS))
        name, what = f"{pin}_short_to_GND", f"{pin} is shorted to ground"
        yield Generated(name, what, Family.SHORT, "short to ground", (pin,), change=grounded)
        for size, ohms in _LEAKS.items():
            leaking = _adding(partial(Node, pin, siemens=1 / ohms))
            name, what = f"{pin}_leak_{size}", f"{pin} leaks to ground through {size}ohm"
            yield Generated(name, what, Family.LEAK, f"leak of {size}ohm", (pin,), change=leaking)
    for pins in combinations(part.pins, 2):
        pin, other = reversed(pins) if pins[0] == part.supply_pin else pins
        kind = "short to the supply" if other == part.supply_pin else "short to a pin"
        name, what = f"{pin}_short_to_{other}", f"{pin} is shorted to {other}"
        yield Generated(
            name, what, Family.SHORT, kind, (pin, other), change=_adding(partial(Node, pin, other))
        )


def _of_outputs(part: Part, supplies: tuple[float, float]) -> Iterator[Generated]:
    lowest, highest = supplies
    first, second = lowest + (highest - lowest) / 3, highest - (highest - lowest) / 3
    any_supply = (-math.inf, math.inf)
    conditions = [
        ("", "", "", any_supply),
        *((f"_in_{mode}", f" in {mode.replace('_', ' ')} only", mode, any_supply) for mode in part.modes),
    ]
    if highest > lowest:
        conditions += [
            ("_at_low_supply", f" below {first:.3g} V only", "", (-math.inf, first)),
            ("_at_middle_supply", f" from {first:.3g} to {second:.3g} V only", "", (first, second)),
            ("_at_high_supply", f" above {second:.3g} V only", "", (second, math.inf)),
        ]
    for pin, rail in outputs_of(part).items():
        for kind, does in KINDS.items():
            for suffix, when, mode, volts in conditions:
                faulty = _adding(partial(FaultyOutput, pin, rail, kind, mode, volts))
                name, what = f"{pin}_{kind}{suffix}", f"{pin} {does}{when}"
                yield Generated(name, what, Family.OUTPUT, kind.replace("_", " "), (pin,), change=faulty)


def _of_parameters(part: Part) -> Iterator[Generated]:
    for name in part.parameters:
        rows = (name, *(row for row, parameter in part.aliases.items() if parameter == name))
        for factor in _FACTORS:
            what, kind = f"{name} is {factor:g} times its value", f"{factor:g} times its value"
            change = partial(_multiply, name=name, factor=factor)
            yield Generated(f"{name}_x{factor:g}", what, Family.PARAMETER, kind, (), rows, change)


def _multiply(part: Part, name: str, factor: float) -> None:
    """Where no part can have the value, such as a duty above 100 %, go as far as one can."""
    possible, wanted = part.own[name], part.own[name] * factor
    value = wanted
    for _ in range(_HALVINGS):
        try:
            part.set_row(name, max(1, round(value)) if name in part.counts else value)
        except ValueError:
            wanted = value
        else:
            possible = value
        if possible == wanted:
            return
        value = (possible + wanted) / 2


def _of_behaviour(part: Part) -> Iterator[Generated]:
    for name, description in COMMON_DEFECTS.items():
        yield Generated(name, description, Family.BEHAVIOUR, "behaviour")
    for name, defect in part.defects.items():
        yield Generated(name, defect.description, Family.BEHAVIOUR, "behaviour", (), defect.fails)
