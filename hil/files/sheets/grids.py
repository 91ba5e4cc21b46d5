"""A CSV file or a workbook as numbered lines of text cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

from hil.basics.errors import UsageError
from hil.files.text import as_utf8, format_size, read_bytes

Line = tuple[int, list[str]]

_LAST_WORKBOOK_ROW = 1 << 20
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Grid:
    """One place where the table may be: a worksheet, or a text file split at one separator."""

    name: str
    separator: str  # empty for a worksheet
    lines: Callable[[], Iterator[Line]]
    text: bytes = b""  # all of a text file, as UTF-8


def grids_of(path: Path, max_bytes: int) -> list[Grid]:
    data = read_bytes(path, max_bytes=max_bytes)
    if data.startswith(b"PK\x03\x04"):
        return _worksheets(data, path, max_bytes)
    if data.startswith(_OLD_OFFICE):
        raise UsageError(
            f"{path}: this is an .xls or a password-protected workbook. Save it as .xlsx or CSV."
        )
    data = as_utf8(data, path)
    if not data or data.isspace():
        raise UsageError(f"{path}: the file is empty.")
    return [Grid(str(path), each, partial(_text_lines, data, each, path), data) for each in ",;\t|"]


def _text_lines(data: bytes, separator: str, path: Path) -> Iterator[Line]:
    text = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")
    # Strict, or a stray quote would swallow the lines after it without a word.
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True, strict=True)
    number, started = 1, False
    while True:
        try:
            for cells in reader:
                yield number, cells
                number = reader.line_num + 1
                started = started or len(cells) > 2
            return
        except csv.Error as error:
            if started:
                raise UsageError(
                    f"{path}, line {number}: a quotation mark is out of place ({error})."
                ) from error
            number = reader.line_num + 1  # a title, or the wrong separator


def _worksheets(data: bytes, path: Path, max_bytes: int) -> list[Grid]:
    import openpyxl

    @cache
    def workbook(*, values: bool) -> Any:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter
            return openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=values, keep_links=False
            )

    def rows(title: str, *, values: bool) -> Iterator[Any]:
        sheet = workbook(values=values)[title]
        sheet.reset_dimensions()  # some programs state them wrongly, which would drop rows
        return islice(sheet.iter_rows(), _LAST_WORKBOOK_ROW)

    def lines(title: str) -> Iterator[Line]:
        # A second reading gives the formulas' results, and is begun only if there is a formula.
        results: Iterator[tuple[int, Any]] | None = None
        try:
            for number, cells in enumerate(rows(title, values=False), 1):
                if any(cell.data_type == "f" for cell in cells):
                    results = results or enumerate(rows(title, values=True), 1)
                    computed = next(row for at, row in results if at == number)
                    cells = list(map(_result_or_formula, computed, cells))
                yield number, [_shown(cell) for cell in cells]
        except Exception as error:
            raise _damaged(path, error) from error

    try:
        # zipfile unpacks no more than the stated sizes, so they can be trusted.
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()) > max_bytes:
            raise UsageError(
                f"{path}: the workbook is too large. The limit is {format_size(max_bytes)} unpacked."
            )
        titles = [each.title for each in workbook(values=False).worksheets if each.sheet_state == "visible"]
    except UsageError:
        raise
    except Exception as error:  # openpyxl raises whatever its parsers meet
        raise _damaged(path, error) from error
    return [Grid(f"{path}, sheet '{title}'", "", partial(lines, title)) for title in titles]


def _damaged(path: Path, error: Exception) -> UsageError:
    return UsageError(f"{path}: this is not an .xlsx workbook, or it is damaged ({error}).")


def _result_or_formula(result: Any, formula: Any) -> Any:
    """Keep a formula that was never calculated, which must not pass for an empty cell."""
    return formula if result.value is None and result.data_type != "str" else result


def _shown(cell: Any) -> str:
    """Return a cell as text at full precision, minding the formats that change what a number says."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    pattern = cell.number_format or ""
    if "%" in re.sub(r'"[^"]*"|\\.', "", pattern):
        return f"{value * 100:.15g}%"
    text = repr(value).removesuffix(".0")
    return text.zfill(len(pattern)) if set(pattern) == {"0"} else text
