"""Reading the CSV files that Rigol, Keysight, Siglent and Tektronix oscilloscopes save."""

import io
import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from hil.basics.errors import UsageError
from hil.files.captures.layouts import Column, Layout, find_layout, split_cells, starts_table, to_number
from hil.files.text import as_utf8, read_bytes
from hil.waveform.record import Floats, Indices, Samples, Volts, chunks

_log = logging.getLogger(__name__)

MAX_BYTES = 2_000_000_000  # 24 million points of four channels take about 1.7 GB
_HEAD_LINES = 200
_BLOCK_BYTES = 1 << 20
_LARGEST = 1e12  # scopes write 9.9E+37 for a sample that is out of range
_LONGEST_FILLED = 2  # empty cells in a row


@dataclass(frozen=True)
class CapturedChannel:
    name: str
    unit: str
    wave: Samples


@dataclass
class Capture:
    channels: list[CapturedChannel] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # what was left out or filled in


def read_capture(path: Path) -> Capture:
    data = as_utf8(read_bytes(path, max_bytes=MAX_BYTES), path)
    head = list(islice(io.BytesIO(data[:_BLOCK_BYTES]), _HEAD_LINES))
    layout = find_layout([line.decode("utf-8", "replace").rstrip("\n") for line in head], path)
    capture = Capture()
    times, columns = _read_table(data, sum(map(len, head[: layout.first_line])), layout, path, capture)
    del data
    for column, volts in zip(layout.channels, columns, strict=True):
        if wave := _evenly_sampled(times, volts, column.name, path, capture):
            capture.channels.append(CapturedChannel(column.name, column.unit, wave))
    if not capture.channels:
        raise UsageError(f"{path}: no channel has two or more samples.")
    return capture


def _read_table(
    data: bytes, start: int, layout: Layout, path: Path, capture: Capture
) -> tuple[Floats, list[Volts]]:
    """Return the times, and each channel's values with NaN for an empty cell."""
    most = data.count(b"\n", start) + 1
    times = np.empty(most)
    columns: list[Volts] = [np.empty(most, np.float32) for _ in layout.channels]
    line, rows = layout.first_line + 1, 0
    for text in _blocks(data, start):
        table, next_table = _parse_quickly(text, layout), None
        if table is None:
            table, next_table = _parse_carefully(text, line, layout, path)
        filled = slice(rows, rows + len(table))
        times[filled] = layout.time.offset + layout.time.scale * table[:, 0]
        for place, (column, volts) in enumerate(zip(layout.channels, columns, strict=True), 1):
            volts[filled] = column.scale * table[:, place]
        line, rows = line + text.count("\n"), filled.stop
        if next_table:
            capture.warnings.append(f"{path}, line {next_table}: a second table starts here and is left out.")
            break
    return times[:rows], [volts[:rows] for volts in columns]


def _blocks(data: bytes, start: int) -> Iterator[str]:
    while start < len(data):
        end = data.find(b"\n", start + _BLOCK_BYTES) + 1 or len(data)
        yield data[start:end].decode("utf-8")
        start = end


def _parse_quickly(text: str, layout: Layout) -> Floats | None:
    """Parse a block that has a plain number in every cell, or return None."""
    if text.isspace():
        return None
    if layout.delimiter != ",":
        text = text.replace(",", ".")
    wanted = [column.index for column in (layout.time, *layout.channels)]
    try:
        table = np.loadtxt(
            text.split("\n"), delimiter=layout.delimiter, usecols=wanted, comments=None, ndmin=2
        )
    except ValueError:
        _log.debug("the quick reader gives the file to the tolerant one", exc_info=True)
        return None
    return table if np.abs(table).max() < _LARGEST else None


def _parse_carefully(text: str, first_line: int, layout: Layout, path: Path) -> tuple[Floats, int | None]:
    """Parse a block cell by cell. Also return the line on which another table starts, if one does."""
    columns = (layout.time, *layout.channels)
    rows = []
    next_table = None
    after_blank = False
    for number, line in enumerate(text.split("\n"), first_line):
        cells = split_cells(line, layout.delimiter)
        used = [cells[column.index] if column.index < len(cells) else "" for column in columns]
        if not any(used):
            after_blank = True
            continue
        if to_number(used[0]) is None:
            all_words = all(to_number(cell) is None for cell in used)
            if starts_table(used[0]) or (all_words and (after_blank or not used[0])):
                next_table = number
                break
        after_blank = False
        place = f"{path}, line {number}"
        rows.append([_read_cell(cell, column, place) for cell, column in zip(used, columns, strict=True)])
        if math.isnan(rows[-1][0]):
            raise UsageError(f"{place}: the time is missing.")
    return np.array(rows).reshape(-1, len(columns)), next_table


def _read_cell(cell: str, column: Column, place: str) -> float:
    if cell.casefold() in ("", "nan"):
        return math.nan
    value = to_number(cell)
    if value is None:
        raise UsageError(f"{place}, column {column.index + 1}: '{cell[:40]}' is not a number.")
    if abs(value) >= _LARGEST:
        raise UsageError(f"{place}, column {column.index + 1}: {cell[:40]} marks a sample out of range.")
    return value


def _evenly_sampled(times: Floats, volts: Volts, name: str, path: Path, capture: Capture) -> Samples | None:
    empty = np.isnan(volts)
    rows = None
    if empty.any():
        rows = np.flatnonzero(~empty)
        if len(rows) >= 2:
            # A channel can have a sample on every second row only, or on every tenth.
            rows = (rows - rows[0]) // np.gcd.reduce(np.diff(rows))
        times, volts = times[~empty], volts[~empty]
    if len(volts) < 2:
        capture.warnings.append(f"{path}: channel {name} has fewer than two samples and is left out.")
        return None
    interval = _interval(times, rows, path)
    if rows is None or rows[-1] == len(rows) - 1:
        return Samples(float(times[0]), interval, volts)
    # A long hole could hide pulses, so only a short one is bridged.
    bounds = np.concatenate([[0], np.flatnonzero(np.diff(rows) > _LONGEST_FILLED + 1) + 1, [len(rows)]])
    longest = int(np.diff(bounds).argmax())
    kept = slice(bounds[longest], bounds[longest + 1])
    times, volts, rows = times[kept], volts[kept], rows[kept]
    if len(bounds) > 2:
        capture.warnings.append(
            f"{path}: channel {name} has runs of empty cells. "
            f"Only its longest stretch, {times[0]:g} s to {times[-1]:g} s, is used."
        )
    filled = np.interp(np.arange(rows[0], rows[-1] + 1), rows, volts).astype(np.float32)
    if len(filled) > len(rows):
        capture.warnings.append(
            f"{path}: channel {name}: empty cells interpolated: {len(filled) - len(rows)}."
        )
    return Samples(float(times[0]), interval, filled) if len(filled) >= 2 else None


def _interval(times: Floats, rows: Indices | None, path: Path) -> float:
    """Return the sample interval, having checked that the times keep to it."""
    interval = float(times[-1] - times[0]) / (len(times) - 1 if rows is None else int(rows[-1]))
    if not interval > 1e-18:
        raise UsageError(f"{path}: the times do not rise from the first sample to the last.")
    # Times are printed to as few as six digits, which in a long record is coarser than the interval.
    tolerance = 0.3 * interval + 1e-5 * max(abs(times[0]), abs(times[-1]))
    worst, worst_time = 0.0, 0.0
    for first, chunk in chunks(times):
        steps = np.arange(first, first + len(chunk)) if rows is None else rows[first : first + len(chunk)]
        errors = np.abs(chunk - times[0] - interval * steps)
        worst, worst_time = max((worst, worst_time), (float(errors.max()), float(chunk[errors.argmax()])))
    if worst > tolerance:
        raise UsageError(
            f"{path}: the samples are not evenly spaced near {worst_time:g} s. Lines are missing or out of "
            "order, or a spreadsheet rounded the times: use the file as the oscilloscope saved it."
        )
    return interval
