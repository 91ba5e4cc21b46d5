"""Where the samples are in a CSV file that an oscilloscope saved, from its first lines."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

from hil.basics.errors import UsageError
from reports.notation import POWERS, prefix_factor

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
_AXIS_NAME = re.compile(r"(x|x-axis|t|source|sequence|seconds?|time.*)?", re.IGNORECASE)
_IN_BRACKETS = re.compile(r"(.*?)\s*[(\[](.*)[)\]]")
_RIGOL_NAME = re.compile(r"(CH\d|MATH\d?)([VAW])")
_UNIT_WORDS = {"second": "s", "sec": "s", "volt": "V", "value": "V", "": "V", "ampere": "A", "amp": "A"}
_BESIDE_SETTINGS = 3  # the time column, where settings fill the first ones
_TEKTRONIX_WIDTH = 6  # of one channel's columns, where several stand side by side


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    unit: str
    scale: float = 1.0  # to that unit
    offset: float = 0.0


@dataclass(frozen=True)
class Layout:
    delimiter: str
    first_line: int  # of samples, from 0
    time: Column
    channels: list[Column]


def split_cells(line: str, delimiter: str) -> list[str]:
    cells = line.split(delimiter)
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip().replace("−", "-") for cell in cells]


def to_number(cell: str) -> float | None:
    """Read a cell with a decimal point or a decimal comma."""
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None


def starts_table(cell: str) -> bool:
    """Tell whether a cell heads the first column of a table of samples or of a spectrum."""
    return bool(cell and (_AXIS_NAME.fullmatch(cell) or re.match("freq|hertz|hz", cell, re.IGNORECASE)))


def find_layout(lines: list[str], path: Path) -> Layout:
    for time_index in (0, _BESIDE_SETTINGS):
        for delimiter in ";\t,":
            rows = [split_cells(line, delimiter) for line in lines]
            for number, row in enumerate(rows):
                # Two in a row, since a line of settings can have numbers in these columns.
                following = next((each for each in rows[number + 1 :] if any(each)), [])
                if _is_sample(row, time_index) and _is_sample(following, time_index):
                    return _describe(rows, number, time_index, delimiter, path)
    raise UsageError(
        f"{path}: found no table of times and volts. "
        "Expected a CSV capture from a Rigol, Keysight, Siglent or Tektronix oscilloscope."
    )


def _is_sample(row: list[str], time_index: int) -> bool:
    return len(row) > time_index + 1 and to_number(row[time_index]) is not None


def _describe(rows: list[list[str]], first: int, time_index: int, delimiter: str, path: Path) -> Layout:
    above = [(number, row) for number, row in enumerate(rows[:first], 1) if any(row[time_index:])]
    if not above or not any(above[-1][1][time_index + 1 :]):
        channels = _unheaded(rows[first:], time_index)
        if not channels:
            raise UsageError(f"{path}, line {first + 1}: there is a time but no channel.")
        return Layout(delimiter, first, Column(time_index, "time", "s"), _distinct(channels))
    line, names = above[-1]
    units = [""] * len(names)
    axis = names[time_index]
    if len(above) > 1 and (axis.casefold() == "sequence" or _unit(axis)[0] == "s"):
        upper = above[-2][1]
        only_units = _unit(names[time_index + 1])[0] in ("V", "A", "W")
        if (only_units or _AXIS_NAME.fullmatch(upper[time_index])) and any(upper[time_index + 1 :]):
            names, units = upper, names + [""] * len(upper)
    time = _column(time_index, names[time_index], units[time_index])
    if not units[time_index] and not _AXIS_NAME.fullmatch(time.name):
        raise UsageError(f"{path}, line {line}: expected a time or its heading, but found '{axis[:40]}'.")
    settings = {name.casefold(): to_number(unit) for name, unit in zip(names, units, strict=False)}
    if "increment" in settings or axis.casefold() == "sequence":
        start, increment = settings.get("start"), settings.get("increment")
        if start is None or increment is None or increment <= 0:
            raise UsageError(f"{path}, line {line}: an index column needs a Start and a positive Increment.")
        time = Column(time_index, time.name, "s", increment, start)
    elif time.unit != "s" and (units[time_index] or _IN_BRACKETS.fullmatch(axis)):
        raise UsageError(f"{path}, line {line}: '{axis[:40]}' is not a unit of time.")
    channels = [
        _column(index, name, units[index])
        for index, name in enumerate(names)
        if index > time_index and name and name.casefold() not in ("start", "increment")
    ]
    if not channels:
        raise UsageError(f"{path}, line {line}: the heading names no channel.")
    if any(to_number(cell) is not None for cell in rows[first][channels[-1].index + 1 :]):
        raise UsageError(
            f"{path}, line {first + 1}: there are more numbers than the heading has channels. "
            "If they have decimal commas, save the file with semicolons between cells."
        )
    return Layout(delimiter, first, time, _distinct(channels))


def _unheaded(rows: list[list[str]], time_index: int) -> list[Column]:
    """Name the channels of a bare table, or of a Tektronix one, whose settings stand beside its samples."""
    indices = [index for index, cell in enumerate(rows[0]) if index > time_index and cell]
    if time_index == 0:
        return [Column(index, f"CH{index}", "V") for index in indices]
    channels = []
    for number, left in enumerate(range(0, max(indices, default=0) - time_index, _TEKTRONIX_WIDTH), 1):
        settings = {row[left].casefold(): row[left + 1] for row in rows if len(row) > left + 1}
        name = settings.get("source") or f"CH{number}"
        channels.append(_column(left + time_index + 1, name, settings.get("vertical units", "")))
    return channels


def _column(index: int, name: str, unit: str) -> Column:
    joined = _IN_BRACKETS.fullmatch(name) or _RIGOL_NAME.fullmatch(name)
    # `Time(s)` and `CH1V` carry their unit, but `FFT(CH1)` does not.
    if joined and joined[1] and _unit(joined[2])[0] in ("s", "V", "A", "W"):
        name, unit = joined[1], joined[2]
    return Column(index, name, *_unit(unit))


def _unit(text: str) -> tuple[str, float]:
    for word in (text.casefold(), text.casefold().removesuffix("s") or "s"):
        if word in _UNIT_WORDS:
            return _UNIT_WORDS[word], 1.0
    base = {"s": "s", "v": "V", "a": "A", "w": "W"}.get(text[-1].casefold())
    prefix = text[:-1]
    is_known = prefix in POWERS and prefix != "M"  # MV and MS can be mV and ms in capitals
    return (base, prefix_factor(prefix)) if base and is_known else (text, 1.0)


def _distinct(channels: list[Column]) -> list[Column]:
    names = [each.name for each in channels]
    return [
        Column(each.index, f"{each.name} (column {each.index + 1})", each.unit, each.scale)
        if each.name in names[:place]
        else each
        for place, each in enumerate(channels)
    ]
