"""Reads a plan's datasheet table."""

import csv
import io
import re
from pathlib import Path

from hil.basics.errors import UsageError, nearest
from hil.basics.units import UNIT_NAMES
from hil.datasheet.rows import Kind, Row, bound
from hil.files.text import read_text

_TEXT = {
    "block",
    "parameter",
    "symbol",
    "conditions",
    "min",
    "typ",
    "max",
    "low",
    "nominal",
    "high",
    "note",
    "variant",
}
_COLUMNS = {"row", "kind", "unit", "number", "temperature", *_TEXT}


def read_table(path: Path) -> list[Row]:
    text = read_text(path, max_bytes=1 << 22)
    separator = max(",;\t", key=text.partition("\n")[0].count)
    reader = csv.DictReader(io.StringIO(text, newline=""), restval="", delimiter=separator)
    reader.fieldnames = [name.strip().lower() for name in reader.fieldnames or ()]
    for name in reader.fieldnames:
        if name and name not in _COLUMNS:
            raise UsageError(f"{path}, line 1: unknown column '{name}'. {nearest(name, _COLUMNS)}")
    if missing := {"row", "kind", "unit"} - set(reader.fieldnames):
        raise UsageError(f"{path}, line 1: there is no column '{min(missing)}'")
    rows: dict[str, Row] = {}
    numbers: set[int] = set()
    for cells in reader:
        try:
            if None in cells:
                raise ValueError("it has more cells than the header; put text with a comma in quotes")
            if any(cell.strip() for cell in cells.values()):
                row = _row({name: cell.strip() for name, cell in cells.items()}, 10 * (len(rows) + 1))
                if row.id in rows or row.number in numbers:
                    raise ValueError(f"the id '{row.id}' or the number {row.number} is used twice")
                rows[row.id] = row
                numbers.add(row.number)
        except ValueError as error:
            raise UsageError(f"{path}, line {reader.line_num}: {error}") from error
    if not rows:
        raise UsageError(f"{path}: the table has no rows")
    return list(rows.values())


def _row(cells: dict[str, str], number: int) -> Row:
    if not re.fullmatch(r"\w+", cells["row"]):
        raise ValueError(f"the id '{cells['row']}' must be of letters, digits and underscores")
    unit = cells["unit"].replace("µ", "u").replace("μ", "u")
    if unit not in UNIT_NAMES:
        raise ValueError(f"unknown unit '{unit}'. {nearest(unit, UNIT_NAMES)}")
    if cells["kind"].lower() not in list(Kind):
        raise ValueError(f"unknown kind '{cells['kind']}'. {nearest(cells['kind'], list(Kind))}")
    text = {name: cells.get(name, "") for name in _TEXT}
    for printed, signed in (("min", "low"), ("typ", "nominal"), ("max", "high")):
        # A table needs only one of the two sets of columns.
        text[printed], text[signed] = cells.get(printed, text[signed]), cells.get(signed, text[printed])
    low, _, high = (bound(text[name], 5.0, unit) for name in ("low", "nominal", "high"))
    kind = Kind(cells["kind"].lower())
    if kind in (Kind.LIMIT, Kind.COUNT) and low is None and high is None:
        raise ValueError(f"a {kind} row needs a low or a high limit")
    if low is not None and high is not None and low > high:
        raise ValueError(f"the low limit {low:g} is above the high limit {high:g}")
    ends = [float(end) for end in cells["temperature"].split(" to ")] if cells.get("temperature") else None
    return Row(
        cells["row"],
        kind,
        unit,
        number=int(cells.get("number") or number),
        temperatures=(ends[0], ends[-1]) if ends else None,
        **text,  # type: ignore[arg-type]
    )
