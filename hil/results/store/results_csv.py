"""Writing results.csv, with text that no spreadsheet runs as a formula."""

import csv
import math
from collections.abc import Iterable
from pathlib import Path

from hil.datasheet.results import Result, Run
from hil.files.formulas import guard_text
from hil.results.store.database import StoreError
from hil.results.store.records import storable
from reports.files import atomic_write_text

COLUMNS = (
    *("part", "serial", "lot", "operator", "row", "temperature", "supply", "value", "unit", "uncertainty"),
    *("low", "nominal", "high", "verdict", "reason", "emulated"),
)


def write_csv(path: Path, entries: Iterable[tuple[Run, Result]]) -> None:
    """Write a line for each result. The file is replaced whole or not at all."""
    try:
        with atomic_write_text(path) as file:
            writer = csv.writer(file)
            writer.writerow(COLUMNS)
            writer.writerows(_line(run, result) for run, result in entries)
    except OSError as error:
        hint = " Is it open in a spreadsheet?" if isinstance(error, PermissionError) else ""
        raise StoreError(f"{path}: cannot be written: {error.strerror}.{hint}") from error


def _line(run: Run, result: Result) -> list[str]:
    limits = result.limits
    return [
        *map(_text, (run.part, run.serial, run.lot, run.operator, result.row.id)),
        *map(_number, (result.temperature, result.supply, result.value)),
        _text(result.row.unit),
        *map(_number, (result.uncertainty, limits.low, limits.nominal, limits.high)),
        result.verdict,
        _text(result.reason),
        "true" if run.emulated else "false",
    ]


def _number(number: float | None) -> str:
    return "" if number is None or math.isnan(number) else repr(float(number)).removesuffix(".0")


def _text(text: str) -> str:
    return guard_text(storable(text))
