"""Replacing the datasheet's limits with those of a CSV or xlsx file, or of a flow."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from hil.basics.errors import UsageError, nearest
from hil.basics.units import base_unit, with_unit
from hil.datasheet.rows import Kind, Limits, Row, bound
from hil.files.sheets import Layout, Sheet, read_sheet
from hil.files.sheets.numbers import is_blank, tidy
from hil.files.sheets.units import convert, factor, standard_unit

_BOUNDS = ("low", "nominal", "high")
# The bounds are read as text, because one may be `none` or `VDD-0.5`.
_LAYOUT = Layout(
    ("part", "row", "unit", *_BOUNDS), numbers=(), required=("row", "unit"), max_bytes=10_000_000
)
_NO_LIMITS = {
    Kind.RANGE: "is an operating range, which is applied and not measured",
    Kind.INTERNAL: "cannot be measured from the pins",
    Kind.CHECK: "is a check that gives no value",
}
_WITH_UNIT = re.compile(r"(?P<number>[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d\d?)?)\s*(?P<unit>[^\d.,]*)")


def apply_limits(rows: Sequence[Row], path: Path, *, part: str, supplies: tuple[float, float]) -> list[Row]:
    """Return all of a plan's rows, with the file's limits in place of the datasheet's.

    `part` is the plan's name, and `supplies` the ends of the supply range over which limits are compared.
    An empty cell keeps the datasheet's bound. Only the word `none` removes one.
    """
    sheet = read_sheet(path, _LAYOUT)
    _check_headings(sheet)
    by_name = {row.id.casefold(): row for row in rows}
    first_lines: dict[str, int] = {}
    changes = []
    for line, cells in zip(sheet.frame.index, sheet.frame.to_dict("records"), strict=True):
        if not _is_for(part, cells["part"], sheet, line):
            continue
        row = by_name.get(cells["row"].casefold())
        if row is None:
            sheet.refuse(
                line, f"{part} has no row '{cells['row']}'. {nearest(cells['row'], (r.id for r in rows))}"
            )
        if first_lines.setdefault(row.id, line) != line:
            sheet.refuse(line, f"{row.id} is already on line {first_lines[row.id]}")
        given = {name: cells[name] for name in _BOUNDS if _removes(cells[name]) or not is_blank(cells[name])}
        if not given:
            continue
        if row.kind in _NO_LIMITS:
            sheet.refuse(line, f"{row.id} takes no limits: it {_NO_LIMITS[row.kind]}")
        changes.append(
            (line, row, {name: _bound(name, given[name], cells["unit"], row, sheet, line) for name in given})
        )
    sheet.check_numbers()
    if not changes:
        raise UsageError(f"{path}: no line gives a limit for {part}.")
    changed = {}
    for line, row, bounds in changes:
        try:
            changed[row.id] = _replaced(row, bounds, supplies, "An empty cell")
        except ValueError as error:
            sheet.refuse(line, str(error))
    return [replace(changed[row.id], limits_from=path.name) if row.id in changed else row for row in rows]


def with_typed_limits(row: Row, typed: Mapping[str, str], source: str, supplies: tuple[float, float]) -> Row:
    """Return a row with the bounds of `source`, such as `{"high": "100 uA"}`. Raises ValueError."""
    if row.kind in _NO_LIMITS:
        raise ValueError(f"{row.id} takes no limits: it {_NO_LIMITS[row.kind]}")
    if not typed:
        raise ValueError(f"{row.id} is given neither low nor high")
    bounds = {name: _typed_bound(name, text, row) for name, text in typed.items()}
    return replace(_replaced(row, bounds, supplies, "A bound that is not given"), limits_from=source)


def _typed_bound(name: str, text: str, row: Row) -> str:
    """Return a number with its unit as a row's limit column holds it: in the row's unit."""
    found = _WITH_UNIT.fullmatch(tidy(text))
    by = factor(standard_unit(found["unit"]), row.unit) if found else None
    if found is None or by is None:
        example = with_unit("1.5", row.unit)
        raise ValueError(
            f"{row.id} is in {row.unit or 'no unit'}, and {name} '{text}' is not. Write it like \"{example}\""
        )
    return f"{convert(float(found['number']), by):.15g}"


def _check_headings(sheet: Sheet) -> None:
    """A mistyped heading must not leave a whole column of limits unused."""
    absent = [name for name in ("low", "high") if name not in sheet.positions]
    if len(absent) == 2 or (absent and sheet.ignored):
        unknown = f", and '{sheet.ignored[0]}' is not a known heading" if sheet.ignored else ""
        raise UsageError(f"{sheet.name}: no column is headed {' or '.join(absent)}{unknown}.")


def _is_for(part: str, cell: str, sheet: Sheet, line: int) -> bool:
    ours, theirs = (re.sub(r"[\s_-]", "", name).casefold() for name in (part, cell))
    if theirs != ours and theirs.startswith(ours):
        sheet.refuse(line, f"limits are by part, not by order code. Write {part} for '{cell}'")
    return theirs in ("", ours)


def _removes(cell: str) -> bool:
    return cell.casefold() == "none"


def _bound(name: str, cell: str, unit: str, row: Row, sheet: Sheet, line: int) -> str:
    """Return a cell as a row's limit column holds it: in the row's unit."""
    if _removes(cell):
        return ""
    by = factor(unit, row.unit)
    if by is None:
        found = f"a limit in {unit} cannot be converted" if unit else "the line gives no unit"
        sheet.refuse(line, f"{row.id} is in {row.unit or 'no unit'}, and {found}")
    text = tidy(cell).upper().replace(" ", "").replace(",", ".")
    if text.startswith(("VDD", "VIN", "SUPPLY")):
        if unit != "V" or base_unit(row.unit) != "V":
            sheet.refuse(line, f"{name} '{cell}' follows the supply, so its unit must be V")
    else:
        text = f"{convert(float(sheet.numbers.read([cell], [line], name)[0]), by):.15g}"
    try:
        bound(text, 1.0, row.unit)
    except ValueError as error:
        sheet.refuse(line, f"{name} {error}")
    return text


def _replaced(row: Row, bounds: Mapping[str, str], supplies: tuple[float, float], omitted: str) -> Row:
    """`omitted` names a bound that is not given. Raises ValueError."""
    low, nominal, high = (bounds.get(name, getattr(row, name)) for name in _BOUNDS)
    new = replace(row, low=low, nominal=nominal, high=high)
    if row.kind is not Kind.TYPICAL and not (low or high):
        raise ValueError(f"{row.id} would have no limit left. Leave the row out of the run instead")
    # Every bound is linear in the supply, so what holds at both ends of its range holds between them.
    widened = False
    for supply in supplies:
        limits = new.limits(supply)
        (lowest, highest), (old_lowest, old_highest) = _window(limits), _window(row.limits(supply))
        if lowest > highest:
            kept = "" if {"low", "high"} <= set(bounds) else f". {omitted} keeps the datasheet's limit"
            raise ValueError(f"{row.id} has low {low} above high {high} (in {row.unit}){kept}")
        widened |= lowest < old_lowest or highest > old_highest
    return replace(
        new, kind=Kind.LIMIT if row.kind is Kind.TYPICAL and (low or high) else row.kind, widened=widened
    )


def _window(limits: Limits) -> tuple[float, float]:
    return -math.inf if limits.low is None else limits.low, math.inf if limits.high is None else limits.high
