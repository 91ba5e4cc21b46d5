"""Reading a store, SQLite or PostgreSQL, into tables."""

import json
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from dataclasses import asdict, fields
from functools import cache, partial
from sys import intern
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import ColumnElement, Connection, Double, Text, func, or_, select

from hil.datasheet.results import Run
from hil.files.columns import CHUNK, TextColumn, categorical
from hil.results.sources.source import ROW_TEXTS, Filters, ResultsSource
from hil.results.store import records
from hil.results.store.schema import definitions, plots, results, runs

Opener = Callable[[], AbstractContextManager[Connection]]


def read_store(name: str, opener: Opener, filters: Filters) -> ResultsSource:
    conditions = _conditions(filters)
    with opener() as connection:
        query = select(runs).where(*conditions).order_by(runs.c.key)
        stored_runs = runs_frame(connection.execute(query.execution_options(yield_per=CHUNK)).mappings())
        columns = _read_results(connection, conditions)
        rows = pd.DataFrame(connection.execute(select(definitions)).all(), columns=definitions.c.keys())

    of_run = pd.Index(stored_runs.pop("key")).get_indexer(columns.pop("run_key"))
    of_row = pd.Index(rows["key"]).get_indexer(columns.pop("definition_key"))
    rows["row"] = rows["id"]
    columns["run"] = categorical(stored_runs["run"].tolist(), of_run)
    columns["place"] = columns.pop("position")
    columns["measured_at"] = _times(columns["measured_at"])
    for text in (*ROW_TEXTS, "limits_from", "method"):
        columns[text] = categorical(rows[text].tolist(), of_row)
    for other, dtype in (("number", np.int64), ("widened", np.bool_), ("headline", np.bool_)):
        columns[other] = rows[other].to_numpy(dtype)[of_row]
    frame = _without_retaken_errors(pd.DataFrame(columns, copy=False))
    return ResultsSource(name, stored_runs, frame, partial(_read_plots, opener))


def _without_retaken_errors(frame: pd.DataFrame) -> pd.DataFrame:
    """A resumed run takes a step again where the bench failed."""
    is_error = frame["verdict"] == "error"
    if not is_error.any():
        return frame
    steps = frame.loc[
        frame["run"].isin(frame["run"][is_error]), ["run", "row", "temperature", "supply", "repeat"]
    ]
    retaken = steps.index[steps.duplicated(keep="last") & is_error[steps.index]]
    return frame.drop(retaken).reset_index(drop=True) if len(retaken) else frame


def runs_frame(stored: Iterable[records.Stored]) -> pd.DataFrame:
    """Return stored runs as a table. Thousands of runs repeat one bench's file, which is held once."""
    names = ["key", "revision", *(each.name for each in fields(Run))]
    lines = [[intern(run[name]) if type(run[name]) is str else run[name] for name in names] for run in stored]
    frame = pd.DataFrame(lines, columns=names, dtype=object)
    for name in ("instruments", "settings"):
        frame[name] = frame[name].map(cache(json.loads)).astype(object)
    for name in ("started", "finished"):
        frame[name] = _times(frame[name].astype("Int64"))
    texts = {each.name: str for each in fields(Run) if each.type is str and each.name != "bench_file"}
    others = {
        "key": "int64",
        "revision": "int64",
        "emulated": "boolean",
        "bin": "Int64",
        "seconds": "float64",
    }
    return frame.astype(texts | others).rename(columns={"id": "run"})


def _times(microseconds: Any) -> Any:
    counts = pd.array(microseconds, dtype="Int64").to_numpy(np.int64, na_value=np.iinfo(np.int64).min)
    return pd.DatetimeIndex(counts.view("datetime64[us]")).tz_localize("UTC").array  # the least count is NaT


def _conditions(filters: Filters) -> list[ColumnElement[bool]]:
    conditions = [runs.c[name] == records.storable(text) for name, text in filters.exact().items()]
    if filters.part is not None:
        part = func.lower(records.storable(filters.part))
        conditions.append(or_(func.lower(runs.c.part) == part, func.lower(runs.c.order_code) == part))
    if filters.since:
        conditions.append(runs.c.started >= records.microseconds(filters.since))
    if filters.until:
        conditions.append(runs.c.started <= records.microseconds(filters.until))
    return conditions


def _read_results(connection: Connection, conditions: list[ColumnElement[bool]]) -> dict[str, Any]:
    query = select(results).order_by(results.c.run_key, results.c.position)
    if conditions:
        query = query.where(results.c.run_key.in_(select(runs.c.key).where(*conditions)))
    # Arrays made at their full length need no second copy.
    length = connection.scalar(query.with_only_columns(func.count(results.c.position)).order_by(None)) or 0
    columns: dict[str, Any] = {
        column.name: TextColumn()
        if isinstance(column.type, Text)
        else np.empty(length, np.float64 if isinstance(column.type, Double) else np.int64)
        for column in results.c
    }
    start = 0
    for chunk in connection.execute(query.execution_options(yield_per=CHUNK)).partitions():
        for column, cells in zip(columns.values(), zip(*chunk, strict=True), strict=True):
            if isinstance(column, TextColumn):
                column.extend(cells)
            else:
                column[start : start + len(chunk)] = cells
        start += len(chunk)
    return {name: each.finish() if isinstance(each, TextColumn) else each for name, each in columns.items()}


def _read_plots(opener: Opener, run_id: str, position: int) -> list[dict[str, Any]]:
    query = select(plots).join(runs).where(runs.c.id == run_id, plots.c.position == position)
    with opener() as connection:
        stored = connection.execute(query).mappings().first()
    return [asdict(plot) for plot in records.unpack_plots(stored)] if stored else []
