"""A quicker way through a large CSV that needs no tolerance, such as our own."""

import io
import logging
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd

from hil.files.columns import TextColumn, codes_of

_log = logging.getLogger(__name__)


def read_plain(data: bytes, header_line: int, width: int, numbers: Collection[int]) -> pd.DataFrame | None:
    """Return the cells below the headings, by position and line number, or None at anything irregular.

    None leaves the file to the line-by-line reader, which either copes or names the fault.
    """
    stream = io.BytesIO(data)
    for _ in range(header_line):
        stream.readline()
    start = stream.tell()
    length = data.count(b"\n", start) + (not data.endswith(b"\n"))
    # This also keeps a file of bare line ends from claiming memory.
    if data.count(b",", start) < length * (width - 1):
        return None
    texts = {position: TextColumn() for position in range(width) if position not in numbers}
    columns: dict[int, Any] = {position: np.empty(length) for position in numbers}
    done = 0
    try:
        for chunk in _chunks(stream, width, numbers):
            if chunk.shape[1] != width:
                return None
            for position, column in texts.items():
                column.extend(chunk[position].tolist())
            for position in numbers:
                values = columns[position][done : done + len(chunk)] = chunk[position].to_numpy()
                # pandas reads a column of TRUE and FALSE as numbers.
                if np.isinf(values).any() or (values.any() and np.isin(values, [0, 1]).all()):
                    return None
            done += len(chunk)
    except (ValueError, IndexError):
        _log.debug("the quick reader gives the file to the tolerant one", exc_info=True)
        return None
    if done != length:
        return None
    columns |= {position: column.finish() for position, column in texts.items()}
    frame = pd.DataFrame(columns, index=pd.RangeIndex(header_line + 1, header_line + 1 + length), copy=False)
    # pandas pads a short line without a word. Only the count of commas shows it.
    quoted = sum(_commas_in(frame[position]) for position in texts)
    return frame if data.count(b",", start) == length * (width - 1) + quoted else None


def _chunks(stream: io.BytesIO, width: int, numbers: Collection[int]) -> Iterator[pd.DataFrame]:
    # Not `category`, under which pandas would make 7 of the serial number 007.
    dtypes = {position: "float64" if position in numbers else "object" for position in range(width)}
    blanks: dict[Any, list[str]] = {position: [""] for position in numbers}
    with pd.read_csv(
        stream,
        engine="c",
        header=None,
        dtype=dtypes,
        keep_default_na=False,
        na_values=blanks,
        skip_blank_lines=False,
        skipinitialspace=True,
        chunksize=20_000,
    ) as reader:
        yield from reader


def _commas_in(column: "pd.Series[Any]") -> int:
    return int(np.asarray(column.cat.categories.str.count(","))[codes_of(column)].sum())
