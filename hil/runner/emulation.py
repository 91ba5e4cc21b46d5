"""Starts the emulator for a plan and a bench file. Only `hil emulate` uses the emulator besides, to inject faults."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from hil.basics.errors import UsageError, nearest
from hil.basics.units import format_si, from_si, parse_quantity, scale
from hil.bench.emulated_operator import EmulatedOperatorServer
from hil.bench.file import BenchFile, EmulatorEntry, Lead
from hil.bench.operator import NoOperator
from hil.bench.transport import InProcessTransport, Transport
from hil.emulator.catalog import model_of, twins
from hil.emulator.defects.generated import Generated, generate, name_patterns
from hil.emulator.lab import Lab
from hil.emulator.part import COMMON_DEFECTS, Part
from hil.emulator.roughness import OF_THE_LAB, Imperfection, World
from hil.emulator.server import Server
from hil.files.user_code import load_object
from hil.plan.loading import Target

_YES_OR_NO = {"1": 1.0, "yes": 1.0, "on": 1.0, "true": 1.0, "0": 0.0, "no": 0.0, "off": 0.0, "false": 0.0}
_MOST_ROUGHNESS = 10  # beyond this, a model's own simplifications would decide what is seen


@dataclass(frozen=True)
class UnitOptions:
    """Which unit is in the emulator's socket, and how rough the world around it is."""

    seed: int | None = None  # None is the typical part
    settings: Sequence[str] = ()  # each ROW=VALUE, in the row's unit
    defects: Sequence[str] = ()
    spread: float = 1.0  # times the usual process spread
    rough: Sequence[str] = ()  # each a seed, `none`, or NAME=SIZE

    @property
    def is_given(self) -> bool:
        return self.seed is not None or bool(self.settings or self.defects or self.rough)


def part_class(target: Target) -> type[Part]:
    plan = target.plan
    if not plan.emulated_part:
        raise UsageError(f"the plan for {plan.name} names no emulated part, so it needs --bench FILE")
    found = load_object(plan.emulated_part, plan.folder)
    if not (isinstance(found, type) and issubclass(found, Part)):
        raise UsageError(f"{plan.emulated_part} is not an emulated Part")
    return found


def defects_of(target: Target) -> dict[str, str]:
    """Return what each emulated defect of a part, and of the board around it, does. They are keyed by name."""
    part = part_class(target)(None, 1.0, target.variant)
    assembly = part.assembly() if target.plan.is_assembled else None
    defects = {**(assembly.defects if assembly else {}), **part.defects}
    return COMMON_DEFECTS | {name: each.description for name, each in defects.items()}


def generated_defects(target: Target) -> dict[str, Generated]:
    """Return the part's own defects with those of its pins, outputs and parameters, by name."""
    power = target.plan.power
    return generate(part_class(target)(None, 1.0, target.variant), (power.low, power.high))


def generated_names(target: Target) -> list[list[str]]:
    """Return how the names of the generated defects are made. There are too many to list."""
    return name_patterns(part_class(target)(None, 1.0, target.variant))


def imperfections_of(target: Target, file: BenchFile) -> dict[str, Imperfection]:
    """Return all that `--rough` can change for a part on a bench, by name."""
    found = OF_THE_LAB | dict(part_class(target).imperfections)
    for entry in file.instruments.values():
        if twin := twins().get(model_of(entry)):
            found |= twin.habits
    return found


def make_world(target: Target, file: BenchFile, asked: Sequence[str]) -> World:
    """`asked` has the values of --rough."""
    kinds = imperfections_of(target, file)
    bases = [text.strip().lower() for text in asked if "=" not in text]
    if len(bases) > 1:
        raise UsageError(f"--rough {bases[1]}: the world is {bases[0]} already; give one seed only")
    sizes = dict(_imperfection_size(text, kinds) for text in asked if "=" in text)
    if not bases or bases == ["none"]:
        return World(None, sizes, is_ideal=bool(bases))
    if not bases[0].isdecimal():
        hint = f", as in {bases[0]}=1" if bases[0] in kinds else ""
        raise UsageError(f"--rough {bases[0]}: give a seed of 0 or more, 'none', or NAME=SIZE{hint}")
    return World(int(bases[0]), sizes)


def _imperfection_size(setting: str, kinds: Mapping[str, Imperfection]) -> tuple[str, float]:
    name, _, text = (piece.strip() for piece in setting.partition("="))
    name = name.lower().replace("-", "_")
    if name not in kinds:
        raise UsageError(f"--rough {setting}: this part and bench have no '{name}'. {nearest(name, kinds)}")
    kind = kinds[name]
    if not kind.unit:
        if text.lower() not in _YES_OR_NO:
            raise UsageError(f"--rough {setting}: {name} is either so or not; give 1 or 0")
        return name, _YES_OR_NO[text.lower()]
    try:
        size = parse_quantity(text, kind.unit)
    except ValueError as error:
        raise UsageError(f"--rough {setting}: {error}") from error
    if kind.unit == "%" and size and not text.endswith("%"):
        raise UsageError(
            f"--rough {setting}: write it as a percentage, such as {name}={describe_size(kind.roughest, kind)}"
        )
    if size < 0 or (kind.is_inverse and not size):
        raise UsageError(
            f"--rough {setting}: the size must be {'above 0' if kind.is_inverse else '0 or more'}"
        )
    if (kind.roughest / size if kind.is_inverse else size / kind.roughest) > _MOST_ROUGHNESS:
        raise UsageError(
            f"--rough {setting}: the emulator holds only up to {_MOST_ROUGHNESS} times the roughest that is drawn, "
            f"which is {describe_size(kind.roughest, kind)}"
        )
    return name, size


def describe_size(size: float, kind: Imperfection) -> str:
    """Write a size as --rough takes it."""
    if not kind.unit:
        return f"{size:g}"
    return f"{100 * size:.3g}%" if kind.unit == "%" else format_si(size, kind.unit).replace(" ", "")


def make_part(target: Target, options: UnitOptions, unit: int = 0) -> Part:
    if options.seed is not None and options.seed < 0:
        raise UsageError(f"--seed {options.seed}: a seed is 0 or more")
    rng = None if options.seed is None else np.random.default_rng([options.seed, unit])
    part = part_class(target)(rng, options.spread, target.variant)
    for setting in options.settings:
        _apply_setting(target, part, setting)
    for defect in options.defects:
        _apply_defect(target, part, defect)
    return part


def _apply_defect(target: Target, part: Part, name: str) -> None:
    if name in defects_of(target):
        part.active_defects.add(name)
        return
    generated = generated_defects(target)
    by_name = {each.lower(): defect for each, defect in generated.items()}
    first, joint, second = name.lower().partition("_short_to_")
    found = by_name.get(name.lower()) or by_name.get(second + joint + first)
    if found is None:
        hint = nearest(name, [*defects_of(target), *generated])
        raise UsageError(f"--defect {name}: there is no such defect. {hint}")
    found.apply(part)


def _apply_setting(target: Target, part: Part, setting: str) -> None:
    name, has_value, text = (piece.strip() for piece in setting.partition("="))
    row = next((each for each in target.plan.rows.values() if each.id.lower() == name.lower()), None)
    if not has_value:
        raise UsageError(f"--set {setting}: write ROW=VALUE")
    if row is None:
        raise UsageError(
            f"--set {setting}: {target.plan.name} has no row '{name}'. {nearest(name, target.plan.rows)}"
        )
    try:
        value = float(text.removesuffix(row.unit))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise UsageError(f"--set {setting}: '{text}' is not a number; give it in {row.unit}, the row's unit")
    try:
        part.set_row(row.id, value * scale(row.unit))
    except KeyError as error:
        raise UsageError(
            f"--set {setting}: no parameter is behind this {row.kind} row; see --defect"
        ) from error
    except ValueError as error:
        raise UsageError(f"--set {setting}: {error}") from error


def _needs_operator(file: BenchFile) -> bool:
    """On a bench without relays, `hil check` may ask for a probe to be moved."""
    has_relays = any(lead.relays for lead in file.leads)
    return bool(file.board) or not has_relays or any(lead.by_hand for lead in file.leads)


class Emulation:
    """A running emulator. It is its own operator: it moves leads and lamps when a bench asks for that."""

    def __init__(
        self, target: Target, file: BenchFile, options: UnitOptions, real_time: bool = False
    ) -> None:
        for name, entry in file.instruments.items():
            if entry.model and entry.model not in twins():
                raise UsageError(f"{name}: the {entry.model} has a driver but no emulated twin")
        self.target = target = target.on(file)
        self.options = options
        self.lab = Lab(
            file, make_part(target, options), options.seed, make_world(target, file, options.rough)
        )
        self.server = Server(self.lab, real_time)
        self._operator_server = EmulatedOperatorServer(self, file.leads) if _needs_operator(file) else None
        self._reported = 0
        served = {
            name: entry.model_copy(
                update={
                    "address": self.server.address(name),
                    "model": model_of(entry),
                }
            )
            for name, entry in file.instruments.items()
        }
        marker = EmulatorEntry(
            clock_port=self.server.clock_port,
            hands_port=self._operator_server.port if self._operator_server else None,
        )
        fixture = file.fixture.model_copy(update={"capacitance": float(f"{self.lab.stated_farads:.4g}")})
        changes = {"instruments": served, "emulator": marker, "visa_library": "@py", "fixture": fixture}
        self.file = file.model_copy(update=changes)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._operator_server:
            self._operator_server.close()
        self.server.close()

    def transport(self) -> Transport:
        """Return the way to this emulator for a bench in the same process."""
        return InProcessTransport(self.server.clock_port, self.server.serve_now, self.new_overstress)

    def insert_unit(self, unit: int) -> None:
        """Put in the unit of that number: the same seed and number always give the same one."""
        with self.server.lock:
            self.lab.insert(make_part(self.target, self.options, unit))
        self._reported = 0

    def true_value(self, row: str) -> float:
        """Return what the unit in the socket really has, in the row's unit. It is for proofs, never for results."""
        return from_si(self.lab.part.true_value(row), self.target.plan.rows[row].unit)

    def new_overstress(self) -> list[str]:
        news = self.lab.part.overstress[self._reported :]
        self._reported += len(news)
        return news

    def set_temperature(self, celsius: float) -> None:
        with self.server.lock:
            self.lab.set_temperature(celsius)

    def ask(self, request: str) -> str:
        raise NoOperator(f"an emulator cannot answer: {request}")

    def answer(self, question: str, is_dangerous: bool) -> bool | None:
        with self.server.lock:
            return self.lab.part.answer(question)

    def move_lead(self, lead: Lead, pin: str | None) -> None:
        with self.server.lock:
            self.lab.move_lead(lead, pin)

    def plug_lamps(self, plugged: bool) -> None:
        with self.server.lock:
            self.lab.plug_lamps(plugged)

    def confirm_high_voltage(self, peak: float) -> bool:
        return True
