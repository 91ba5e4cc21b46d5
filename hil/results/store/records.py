"""Runs and results as the store's columns hold them, and back."""

import hashlib
import json
import struct
from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields
from datetime import UTC, datetime, timedelta
from itertools import islice
from typing import Any

from hil.datasheet.results import InstrumentRecord, Plot, Result, Run, Series, Verdict
from hil.datasheet.rows import Kind, Limits, Row
from reports.verdicts import UNJUDGED_MARK

Columns = dict[str, Any]
Stored = Mapping[Any, Any]

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


def storable(text: str) -> str:
    """Spell out what a garbled reply or scan can hold and a database cannot: NUL and lone surrogates."""
    return text.replace("\0", "\\x00").encode("utf-8", "backslashreplace").decode("utf-8")


def _fields_of(record: Run | Row) -> Columns:
    values = {each.name: getattr(record, each.name) for each in fields(record)}
    return {name: storable(value) if isinstance(value, str) else value for name, value in values.items()}


def microseconds(moment: datetime) -> int:
    if moment.tzinfo is None:  # local time, which a pandas 2 Timestamp refuses to convert
        moment = datetime.combine(moment.date(), moment.time())
    return (moment.astimezone(UTC) - _EPOCH) // _MICROSECOND


def _moment(count: int) -> datetime:
    return _EPOCH + count * _MICROSECOND


def _float(number: float | None) -> float | None:
    """SQLite would keep a NumPy scalar as raw bytes."""
    return None if number is None else float(number)


def pack_run(run: Run) -> Columns:
    return _fields_of(run) | {
        "instruments": json.dumps([asdict(each) for each in run.instruments]),
        "settings": json.dumps(run.settings),
        "started": microseconds(run.started),
        "finished": None if run.finished is None else microseconds(run.finished),
    }


def unpack_run(stored: Stored) -> Run:
    values = {each.name: stored[each.name] for each in fields(Run)}
    values["instruments"] = tuple(InstrumentRecord(**each) for each in json.loads(stored["instruments"]))
    values["settings"] = json.loads(stored["settings"])
    values["started"] = _moment(stored["started"])
    values["finished"] = None if stored["finished"] is None else _moment(stored["finished"])
    return Run(**values)


def pack_definition(result: Result) -> Columns:
    record: Columns = _fields_of(result.row) | {
        "method": storable(result.method),
        "headline": bool(result.headline),
    }
    span = record.pop("temperatures")
    record["coldest"], record["hottest"] = map(float, span) if span else (None, None)
    record["widened"] = bool(record["widened"])
    digest = hashlib.blake2b(json.dumps(record, sort_keys=True).encode(), digest_size=8).digest()
    return record | {"key": int.from_bytes(digest, "big", signed=True)}


def unpack_row(definition: Stored) -> Row:
    values = {each.name: definition[each.name] for each in fields(Row) if each.name != "temperatures"}
    values["kind"] = Kind(values["kind"])
    span = None if definition["coldest"] is None else (definition["coldest"], definition["hottest"])
    return Row(**values, temperatures=span)


def pack_result(result: Result, run_key: int, definition_key: int) -> Columns:
    return {
        "run_key": run_key,
        "definition_key": definition_key,
        "verdict": str(result.verdict),
        "reason": storable(result.reason),
        "value": _float(result.value),
        "uncertainty": _float(result.uncertainty),
        "low": _float(result.limits.low),
        "nominal": _float(result.limits.nominal),
        "high": _float(result.limits.high),
        "temperature": _float(result.temperature),
        "actual_temperature": _float(result.actual_temperature),
        "supply": _float(result.supply),
        "seconds": float(result.seconds),
        "repeat": int(result.repeat),
        "measured_at": microseconds(result.measured_at),
    }


def unpack_result(stored: Stored, definition: Stored, plots: tuple[Plot, ...]) -> Result:
    plain = "value uncertainty reason temperature actual_temperature supply repeat seconds"
    return Result(
        row=unpack_row(definition),
        verdict=Verdict(stored["verdict"]),
        limits=Limits(stored["low"], stored["nominal"], stored["high"]),
        method=definition["method"],
        headline=definition["headline"],
        plots=plots,
        measured_at=_moment(stored["measured_at"]),
        is_unjudged=stored["verdict"] == Verdict.INFO and stored["reason"].startswith(UNJUDGED_MARK),
        **{name: stored[name] for name in plain.split()},
    )


def pack_plots(plots: Sequence[Plot]) -> Columns:
    """Keep the labels as JSON and the points as doubles, which are far quicker to write than digits."""
    layout = []
    points: list[float] = []
    for plot in plots:
        counted = []
        for series in plot.series:
            counted.append(vars(series) | {"x": len(series.x), "y": len(series.y)})
            points.extend(series.x)
            points.extend(series.y)
        layout.append(vars(plot) | {"series": counted})
    return {"layout": json.dumps(layout), "points": struct.pack(f"<{len(points)}d", *points)}


def unpack_plots(stored: Stored) -> tuple[Plot, ...]:
    points = iter(struct.unpack(f"<{len(stored['points']) // 8}d", stored["points"]))

    def series(counted: Columns) -> Series:
        x, y = list(islice(points, counted["x"])), list(islice(points, counted["y"]))
        return Series(counted["label"], x, y, counted["points"])

    return tuple(
        Plot(**plot | {"series": [series(each) for each in plot["series"]]})
        for plot in json.loads(stored["layout"])
    )
