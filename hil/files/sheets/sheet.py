"""Finding a table in a file and reading its columns."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from hil.basics.errors import UsageError
from hil.files.columns import CHUNK, TextColumn, constant, map_text
from hil.files.formulas import unguard_text
from hil.files.sheets.grids import Grid, Line, grids_of
from hil.files.sheets.numbers import Numbers, tidy
from hil.files.sheets.plain import read_plain
from hil.files.sheets.units import standard_unit

_TITLE_LINES = 100
_LARGE = 1_000_000  # bytes; a smaller file is read line by line in no time
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))
_SYNONYMS = {
    "low": "min minimum lsl lower lowlimit lowerlimit",
    "high": "max maximum usl upper highlimit upperlimit",
    "nominal": "typ typical",
    "unit": "units",
    "serial": "serialnumber sn",
}
_NAMES = {synonym: name for name, synonyms in _SYNONYMS.items() for synonym in synonyms.split()}


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of table. Every kind has `row` and `unit`."""

    texts: tuple[str, ...]
    numbers: tuple[str, ...]
    required: tuple[str, ...]
    max_bytes: int


@dataclass
class Sheet:
    """A table, indexed by line number. A column that the file lacks is there, and empty."""

    name: str
    separator: str
    positions: Mapping[str, int]  # of the columns that the file has
    ignored: list[str]  # its other headings
    frame: pd.DataFrame = field(init=False)

    def __post_init__(self) -> None:
        self.numbers = Numbers(self.separator, self.refuse)

    def refuse(self, line: int, cause: str) -> NoReturn:
        # A cell may hold line breaks and terminal codes.
        shown = "".join(each if each.isprintable() else repr(each)[1:-1] for each in cause)
        raise UsageError(f"{self.name}, line {line}: {shown.removesuffix('.')}.")

    def refuse_any(self, wrong: ArrayLike, cause: str) -> None:
        """Refuse the first line that is wrong. `cause` may name its cells, as `{row}`."""
        if np.any(wrong):
            at = int(np.argmax(wrong))
            self.refuse(self.frame.index[at], cause.format_map(self.frame.iloc[at]))

    def check_numbers(self) -> None:
        """Check what can be judged only after the last number has been read."""
        self.numbers.check_decimal_mark()
        if self.numbers.units_in_cells:
            lines, written = zip(*self.numbers.units_in_cells, strict=True)
            pairs = zip(written, self.frame["unit"].loc[list(lines)], strict=True)
            for (text, unit), line in dict(zip(pairs, lines, strict=True)).items():
                if self.unit(text, line) != unit:
                    self.refuse(line, f"a number is followed by '{text}', but the line's unit is '{unit}'")

    def unit(self, text: str, line: int) -> str:
        try:
            return standard_unit(text)
        except ValueError as error:
            self.refuse(line, str(error))


def read_sheet(path: Path, layout: Layout) -> Sheet:
    """Read the table in a CSV or xlsx file. Text is trimmed and categorical; an empty number is NaN."""
    grid, lines, header = _find_table(grids_of(path, layout.max_bytes), layout, path)
    sheet = _sheet_for(grid, header, layout)
    found = _read_at_once(grid, header, sheet, layout)
    if found is None:
        found = _read_by_line(lines, header, sheet, layout)
    columns = {name: found[name] if name in found else constant("", len(found)) for name in layout.texts}
    numbers = {name: found.get(name, np.nan) for name in layout.numbers}
    sheet.frame = frame = pd.DataFrame({**columns, **numbers}, index=found.index, copy=False)
    spellings = frame["unit"].drop_duplicates()
    units = {text: sheet.unit(text, line) for line, text in zip(spellings.index, spellings, strict=True)}
    frame["unit"] = map_text(frame["unit"], lambda text: units.get(text, text))
    sheet.check_numbers()
    return sheet


def _read_at_once(grid: Grid, header: Line, sheet: Sheet, layout: Layout) -> pd.DataFrame | None:
    if grid.separator != "," or len(grid.text) < _LARGE or "\n" in "".join(header[1]):
        return None
    numbers = [position for name, position in sheet.positions.items() if name in layout.numbers]
    cells = read_plain(grid.text, header[0], len(header[1]), numbers)
    if cells is None:
        return None
    columns = {
        name: cells[position] if position in numbers else map_text(cells[position], _clean)
        for name, position in sheet.positions.items()
    }
    frame = pd.DataFrame(columns, index=cells.index, copy=False)
    return None if frame["row"].isin(["", _clean(header[1][sheet.positions["row"]])]).any() else frame


def _read_by_line(lines: Iterator[Line], header: Line, sheet: Sheet, layout: Layout) -> pd.DataFrame:
    texts = {name: TextColumn() for name in layout.texts if name in sheet.positions}
    numbers: dict[str, list[NDArray[np.float64]]] = {
        name: [] for name in sheet.positions if name not in texts
    }
    line_numbers = []
    body = _body(lines, sheet, header[1], layout)
    while chunk := list(islice(body, CHUNK)):
        at, rows = zip(*chunk, strict=True)
        cells = list(zip(*rows, strict=True))
        line_numbers.append(np.array(at, np.int64))
        for name, column in texts.items():
            column.extend(cells[sheet.positions[name]])
        for name, chunks in numbers.items():
            chunks.append(sheet.numbers.read(cells[sheet.positions[name]], at, name))
    if not line_numbers:
        sheet.refuse(header[0], "there are no lines below the headings")
    columns: dict[str, Any] = {name: texts.pop(name).finish(_clean) for name in list(texts)}
    columns |= {name: np.concatenate(numbers.pop(name)) for name in list(numbers)}
    return pd.DataFrame(columns, index=np.concatenate(line_numbers), copy=False)


def _clean(cell: str) -> str:
    text = unguard_text(cell.translate(_INVISIBLE).strip())
    kept_as_text = re.fullmatch(r'="([^"]*)"', cell)  # how some programs protect the zeros of 007
    return kept_as_text[1] if kept_as_text else text


def _column_name(heading: str) -> str:
    name = re.sub(r"[\s_.:#*/-]", "", tidy(heading).translate(_INVISIBLE)).casefold()
    return _NAMES.get(name, name)


def _find_table(grids: list[Grid], layout: Layout, path: Path) -> tuple[Grid, Iterator[Line], Line]:
    found = []
    missing, closest = list(layout.required), ""
    for grid in grids:
        lines = grid.lines()
        try:
            for line in islice(lines, _TITLE_LINES):
                names = set(map(_column_name, line[1][:1000]))
                absent = [name for name in layout.required if name not in names]
                if not absent:
                    found.append((grid, lines, line))
                    break
                if len(absent) < len(missing):
                    missing, closest = absent, f"{grid.name}, line {line[0]}"
        except UsageError:
            if not grid.separator:  # otherwise this is not the file's separator
                raise
    if len(found) > 1 and not found[0][0].separator:
        raise UsageError(f"{found[0][0].name} and {found[1][0].name} both hold such a table. Keep one.")
    if not found:
        where = (
            f"{closest}: no column is headed {', '.join(missing)}"
            if closest
            else f"{path}: found no headings"
        )
        raise UsageError(f"{where}. The table needs the columns {', '.join(layout.required)}.")
    return found[0]


def _sheet_for(grid: Grid, header: Line, layout: Layout) -> Sheet:
    number, headings = header
    positions: dict[str, int] = {}
    sheet = Sheet(grid.name, grid.separator, positions, [])
    for position, heading in enumerate(headings):
        name = _column_name(heading)
        if name in positions:
            sheet.refuse(number, f"'{headings[positions[name]]}' and '{heading}' both head the {name} column")
        if name in layout.texts + layout.numbers:
            positions[name] = position
        elif name:
            sheet.ignored.append(heading.strip())
    return sheet


def _body(lines: Iterator[Line], sheet: Sheet, headings: list[str], layout: Layout) -> Iterator[Line]:
    """Yield the lines that hold data, each as wide as the headings."""
    width, key = len(headings), sheet.positions["row"]
    needed = max(sheet.positions[name] for name in layout.required) + 1
    suspect = {"", headings[key].strip()}
    for line in lines:
        number, cells = line
        if len(cells) == width and cells[key].strip() not in suspect and not cells[0].startswith("#"):
            yield line
            continue
        filled = [cell for cell in map(_clean, cells) if cell]
        comment = len(filled) == 1 and filled[0].startswith("#")
        if not filled or comment or filled == [cell for cell in map(_clean, headings) if cell]:
            continue
        if sheet.separator and (len(cells) < needed or _overflows(cells, width, sheet)):
            hint = (
                ". Is there a decimal comma outside quotes?"
                if len(cells) > width and sheet.separator == ","
                else ""
            )
            raise UsageError(
                f"{sheet.name}, line {number}: it has {len(cells)} cells, and the headings have {width}{hint or '.'}"
            )
        cells = (cells + [""] * width)[:width]
        if not _clean(cells[key]):
            sheet.refuse(number, "the row is not named")
        yield number, cells


def _overflows(cells: list[str], width: int, sheet: Sheet) -> bool:
    """Empty cells past the last heading are harmless, unless a split number may have pushed them there."""
    if len(cells) <= width:
        return False
    first = min(sheet.positions.get(name, width) for name in ("value", "low", "high", "nominal"))
    split_number = sheet.separator == "," and re.search(r"(^|,)[+-]?\d+,\d+,", ",".join(cells[first:]))
    return bool(split_number) or any(cell.strip() for cell in cells[width:])
