"""Writing results.csv, with text that no spreadsheet runs as a formula."""

import csv
import math
import re
from collections.abc import Iterable
from pathlib import Path

from hil.drafts import replacing
from hil.results import Result, Run
from hil.store.database import StoreError
from hil.store.records import storable

COLUMNS = (
    *("part", "serial", "lot", "operator", "row", "temperature", "supply", "value", "unit", "uncertainty"),
    *("low", "nominal", "high", "verdict", "reason", "emulated"),
)

# A spreadsheet set to another separator starts a cell after a semicolon, tab or line break too.
# Apostrophes that were there already get one more, so that taking one off always gives the text back.
_FORMULA = r"""(?=['"\s]*[=+\-@])"""
_INNER_FORMULA = r"""(?=['"]*[=+\-@])"""
_TO_GUARD = re.compile(rf"^{_FORMULA}|(?<=[;\t\r\n]){_INNER_FORMULA}")
_GUARD = re.compile(rf"^'{_FORMULA}|(?<=[;\t\r\n])'{_INNER_FORMULA}")


def guard_text(text: str) -> str:
    """Put an apostrophe before whatever a spreadsheet would take for a formula."""
    return _TO_GUARD.sub("'", storable(text))


def unguard_text(text: str) -> str:
    return _GUARD.sub("", text)


def write_csv(path: Path, entries: Iterable[tuple[Run, Result]]) -> None:
    """Write a line for each result. The file is replaced whole or not at all."""
    try:
        with replacing(path) as file:
            writer = csv.writer(file)
            writer.writerow(COLUMNS)
            writer.writerows(_line(run, result) for run, result in entries)
    except OSError as error:
        hint = " Is it open in a spreadsheet?" if isinstance(error, PermissionError) else ""
        raise StoreError(f"{path}: cannot be written: {error.strerror}.{hint}") from None


def _line(run: Run, result: Result) -> list[str]:
    limits = result.limits
    return [
        *map(guard_text, (run.part, run.serial, run.lot, run.operator, result.row.id)),
        *map(_number, (result.temperature, result.supply, result.value)),
        guard_text(result.row.unit),
        *map(_number, (result.uncertainty, limits.low, limits.nominal, limits.high)),
        result.verdict,
        guard_text(result.reason),
        "true" if run.emulated else "false",
    ]


def _number(number: float | None) -> str:
    return "" if number is None or math.isnan(number) else repr(float(number)).removesuffix(".0")
