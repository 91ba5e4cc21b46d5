"""A flow: which rows a station tests, in what order, with what bins and guard bands."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, StrictBool, StrictInt

from hil.basics.errors import UsageError, nearest
from hil.basics.units import base_unit, from_si, parse_quantity
from hil.datasheet.rows import Kind, Limits, Row
from hil.files.text import read_text
from hil.files.tomlfile import LARGEST_FILE, Section, parse_toml
from hil.plan.corners import default_corner, limits_at, why_not
from hil.plan.limits_file import with_typed_limits
from hil.plan.loading import Target, with_limits
from hil.station.guard import Guard, is_exact, why_no_window

DEFAULT_FLOW = "production"
_OWN_FLOWS = (DEFAULT_FLOW, "full")
_FIRST_FREE_BIN = 10
_FIRST_CHECKS = "first_checks.txt"
_JUDGED = (Kind.LIMIT, Kind.COUNT, Kind.RANGE, Kind.CHECK)


@dataclass(frozen=True)
class Bin:
    number: int
    name: str


GOOD, CONTACT, SHORT = Bin(1, "good"), Bin(2, "contact"), Bin(3, "short")
_RESERVED = (GOOD.number, CONTACT.number, SHORT.number, 900, 901, 998, 999)  # the last four are STDF's


@dataclass(frozen=True)
class FlowStep:
    row: Row
    limits: Limits  # at the supply that the row is measured at
    guard: Guard
    bin: Bin
    is_optional: bool = False  # it is left out on a bench that cannot reach it


@dataclass(frozen=True)
class Flow:
    name: str
    text: str  # of its file
    steps: tuple[FlowStep, ...]
    stops_at_first_failure: bool = True
    left_out: Mapping[str, str] = field(default_factory=dict)  # why, by row: the bench cannot reach them

    @property
    def judges_a_row(self) -> bool:
        return any(step.row.kind in _JUDGED for step in self.steps)


def _texts(given: object) -> object:
    listed = given if isinstance(given, list) else [given]
    if not all(isinstance(each, str) and each.strip() for each in listed):
        raise ValueError(
            'write text in quotes, such as "uvlo_*" for rows, and "2U" or "20 mV" for a guard band'
        )
    return listed


_Texts = Annotated[list[str], BeforeValidator(_texts), Field(min_length=1)]


def _limit_text(given: object) -> object:
    return str(given) if isinstance(given, int | float) else given  # a count or a ratio has no unit


class _Bounds(Section):
    low: Annotated[str, BeforeValidator(_limit_text)] | None = None
    high: Annotated[str, BeforeValidator(_limit_text)] | None = None


def _by_row(given: object) -> object:
    if not isinstance(given, dict) or not all(isinstance(each, dict) for each in given.values()):
        raise ValueError('write them by row, such as { sleep_current = { high = "100 uA" } }')
    return given


class _StepEntry(Section):
    rows: _Texts
    bin: Annotated[StrictInt, Field(ge=1, le=32767)] | None = None
    name: str = ""
    guard: _Texts | None = None
    optional: StrictBool | None = None
    limits: Annotated[dict[str, _Bounds], BeforeValidator(_by_row)] = Field(default_factory=dict)


class _FlowFile(Section):
    format: Literal[1] = 1
    part: str = ""
    guard: _Texts | None = None
    stop_at_first_failure: StrictBool = True
    steps: Annotated[list[_StepEntry], Field(min_length=1)]


def load_flow(target: Target, name: str = DEFAULT_FLOW, limits: Path | None = None) -> Flow:
    """`name` is one of the plan's own flows, or a file. `limits` replaces the datasheet's. Raises UsageError."""
    target = with_limits(target, limits)
    own = {path.stem.lower(): path for path in sorted((target.plan.folder / "flows").glob("*.toml"))}
    if name.lower() in _OWN_FLOWS and name.lower() not in own:
        every = [_StepEntry(rows=[row.id]) for row in _matching(target, "*")] or [_StepEntry(rows=["*"])]
        return _resolved(_FlowFile(steps=every), target, name.lower(), "")
    path = own.get(name.lower(), Path(name))
    if not path.suffix and not path.is_file():
        hint = nearest(name, [*own, *_OWN_FLOWS])
        raise UsageError(f"{target.plan.name} has no flow '{name}', and there is no such file. {hint}")
    text = read_text(path, max_bytes=LARGEST_FILE)
    shown = name.lower() if name.lower() in own else name
    return _resolved(parse_toml(text, str(path), _FlowFile), target, shown, text)


def _resolved(file: _FlowFile, target: Target, name: str, text: str) -> Flow:
    steps: dict[str, FlowStep] = {}
    names: dict[int, str] = {}
    taken = {entry.bin for entry in file.steps} | set(_RESERVED)
    free = (number for number in range(_FIRST_FREE_BIN, 32768) if number not in taken)
    place = "part"
    try:
        if file.part and not file.part.upper().startswith(target.plan.name.upper()):
            raise ValueError(f"the file is for the {file.part}, not the {target.plan.name}")
        chosen: list[tuple[_StepEntry, list[Row]]] = []
        named = {each.lower() for entry in file.steps for each in entry.rows}
        for number, entry in enumerate(file.steps, 1):
            place = f"steps, entry {number}, rows"
            rows = list(_rows(target, entry.rows, {r.id for _, rows in chosen for r in rows}, named))
            place = f"steps, entry {number}, limits"
            chosen.append((entry, _limited(target, rows, entry.limits, f"flow {Path(name).name}")))
        place = "guard"
        limits = {
            row.id: limits_at(target, row, default_corner(target)) for _, rows in chosen for row in rows
        }
        usual = _guards(file.guard or ["U"], [row for _, rows in chosen for row in rows], limits)
        later_checks = {check for check in _later_checks(target) if check.lower() not in named}
        for number, (entry, rows) in enumerate(chosen, 1):
            place = f"steps, entry {number}, bin"
            own_bin = _bin(entry, entry.bin or next(free), names)
            place = f"steps, entry {number}, guard" if entry.guard else "guard"
            guards = _guards(entry.guard, rows, limits) if entry.guard and rows else usual
            for row in rows:
                if problem := why_no_window(row, limits[row.id], guards[row.id]):
                    raise ValueError(f"{row.id}: {problem}")
                is_optional = row.id in later_checks if entry.optional is None else entry.optional
                steps[row.id] = FlowStep(row, limits[row.id], guards[row.id], own_bin, is_optional)
        place = "steps"
        flow = Flow(name, text, tuple(steps.values()), file.stop_at_first_failure)
        if not flow.judges_a_row:
            raise ValueError(f"no row is judged for the {target.name}, so every unit would get GO")
    except ValueError as error:
        raise UsageError(f"flow {name}: {place}: {error}") from error
    return flow


def _later_checks(target: Target) -> set[str]:
    """Return the checks that a plan gained after its first release, which an older pattern did not ask for."""
    path = target.plan.folder / "flows" / _FIRST_CHECKS
    if not path.is_file():
        return set()
    first = {line.strip() for line in read_text(path, max_bytes=LARGEST_FILE).splitlines()}
    return {row.id for row in target.plan.rows.values() if row.kind is Kind.CHECK} - first


def _limited(target: Target, rows: Sequence[Row], given: Mapping[str, _Bounds], source: str) -> list[Row]:
    """Return a step's rows with the flow's limits, but for those that a limits file has given limits."""
    own = {row.id: row for row in rows}
    by_name = {name.lower(): row for name, row in target.plan.rows.items()}
    supplies = (target.plan.power.low, target.plan.power.high)
    for name, bounds in given.items():
        row = by_name.get(name.lower())
        if row is None:
            raise ValueError(f"{target.name} has no row '{name}'. {nearest(name, target.plan.rows)}")
        if _is_for_another_variant(target, row):
            continue
        if row.id not in own:
            raise ValueError(f"{row.id} is not a row of this step. Name it in the step's rows")
        if not row.limits_from or row.kind is Kind.TYPICAL:
            own[row.id] = with_typed_limits(row, bounds.model_dump(exclude_none=True), source, supplies)
    return list(own.values())


def _is_for_another_variant(target: Target, row: Row) -> bool:
    return bool(row.variant and target.variant and row.variant != target.variant)


def _matching(target: Target, pattern: str) -> list[Row]:
    """A pattern takes the judged rows that apply. Any other has to be named."""
    return [
        row
        for row in target.plan.rows.values()
        if fnmatchcase(row.id.lower(), pattern.lower())
        and row.kind in _JUDGED
        and not why_not(target, row, default_corner(target))
    ]


def _rows(target: Target, names: Sequence[str], earlier: set[str], named: Collection[str]) -> Iterator[Row]:
    """A pattern leaves a row to the step that names it. `named` has all the flow's names, in lower case."""
    by_name = {name.lower(): row for name, row in target.plan.rows.items()}
    for name in names:
        row = by_name.get(name.lower())
        if row is None:
            found = _matching(target, name)
            if not found:
                raise ValueError(
                    f"{target.name} has no judged row '{name}'. {nearest(name, target.plan.rows)}"
                )
            found = [each for each in found if each.id.lower() not in named]
        elif row.id in earlier:
            raise ValueError(f"{row.id} is in the flow already")
        elif _is_for_another_variant(target, row):
            found = []  # so that one flow serves every variant
        elif reason := why_not(target, row, default_corner(target)):
            raise ValueError(f"{row.id} cannot be tested at a station: {reason}")
        else:
            found = [row]
        yield from (each for each in found if each.id not in earlier)
        earlier.update(each.id for each in found)


def _bin(entry: _StepEntry, number: int, names: dict[int, str]) -> Bin:
    if number in _RESERVED:
        raise ValueError(f"{number} is taken. So are {', '.join(str(n) for n in _RESERVED if n != number)}")
    name = names.setdefault(number, entry.name or entry.rows[0])
    if entry.name and entry.name != name:
        raise ValueError(f"bin {number} is called '{name}' already")
    return Bin(number, name)


def _guards(texts: Sequence[str], rows: Sequence[Row], limits: Mapping[str, Limits]) -> dict[str, Guard]:
    """A multiple of U is for every row, and an absolute band for the rows that are in its unit."""
    multiple, bands = 1.0, dict.fromkeys((row.id for row in rows), 0.0)
    banded = [row for row in rows if row.kind is Kind.LIMIT and not is_exact(row, limits[row.id])]
    for text in texts:
        if found := re.fullmatch(r"(\d{1,6}\.?\d*|\.\d+)?\s*[x×*]?\s*U", text):
            if float(found[1] or 1) < 1:
                raise ValueError(f"'{text}' is less than U, and a value within U of a limit never gives GO")
            multiple = max(multiple, float(found[1] or 1))
            continue
        widths = {row.id: width for row in banded if (width := _band(text, row.unit)) is not None}
        if not widths:
            units = ", ".join(dict.fromkeys(row.unit for row in banded)) or "they are exact, and take none"
            raise ValueError(
                f"'{text}' is neither a multiple of U, such as \"1.5U\", nor a band with a decimal point and "
                f"a unit of these rows ({units})"
            )
        if min(widths.values()) < 0:
            raise ValueError(f"'{text}' is negative, and would widen the limits")
        bands |= {name: max(bands[name], width) for name, width in widths.items()}
    return {name: Guard(multiple, band) for name, band in bands.items()}


def _band(text: str, unit: str) -> float | None:
    """Return a band in a row's unit, or None if it is not written in that unit."""
    spelled = unit if unit.startswith("%") else base_unit(unit)
    if not text.replace("Ω", "ohm").lower().endswith(spelled.lower()):
        return None
    try:
        width = parse_quantity(text, spelled)
    except ValueError:
        return None
    return width if spelled == "%/V" else from_si(width, unit)
