"""Joining sources: each run once, each row in one unit, everything in measuring order."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from hil.basics.errors import UsageError
from hil.files.columns import categorical, codes_of, map_text
from hil.files.sheets.units import convert, factor
from hil.results.sources.source import IN_ROW_UNIT, ROW_TEXTS, ResultsSource
from reports.dataset import Dataset

_OF_UNIT = ("part", "serial", "lot", "operator")
_RESULT_COLUMNS = (
    *("run", *_OF_UNIT, "emulated", *ROW_TEXTS, "number", "limits_from", "widened", "method", "headline"),
    *("temperature", "actual_temperature", "supply", "repeat", *IN_ROW_UNIT),
    *("verdict", "reason", "seconds", "measured_at"),
)


def merge(stores: list[ResultsSource], files: list[ResultsSource]) -> Dataset:
    """Join the sources, whose tables are used up. Stores come first, since they know the datasheet."""
    sources = stores + files
    _drop_older_copies(stores)
    if files and len(sources) > 1:
        _spell_alike(stores, files)
        _drop_exported_runs(stores, files)
    runs = pd.concat([source.runs for source in sources], ignore_index=True).drop(columns="revision")
    runs = runs[["run", *runs.columns.drop(["run", "key"], errors="ignore")]]
    runs = runs.sort_values("started", kind="stable", ignore_index=True)

    origin = np.repeat(np.arange(len(sources), dtype=np.int32), [len(source.results) for source in sources])
    columns = {
        name: _joined([source.results.pop(name) for source in sources])
        for name in list(sources[0].results.columns)
    }
    results = pd.DataFrame(columns | {"origin": origin}, copy=False)
    del columns
    _add_run_columns(results, runs)
    _use_one_unit_a_row(results, [source.name for source in sources])
    _put_in_measuring_order(results)

    found = results[["origin", "run", "place"]]
    readers = [source.plots for source in sources]

    def plots(label: int) -> list[dict[str, Any]]:
        source, run, place = (found[name][label] for name in found.columns)
        reader = readers[source]
        return reader(run, int(place)) if reader else []

    return Dataset(pd.DataFrame({name: results[name] for name in _RESULT_COLUMNS}, copy=False), runs, plots)


def _joined(parts: Sequence["pd.Series[Any]"]) -> Any:
    if not isinstance(parts[0].dtype, pd.CategoricalDtype):
        return (pd.concat(parts) if len(parts) > 1 else parts[0]).array
    joined = union_categoricals(list(parts), sort_categories=True)
    used = np.bincount(joined.codes, minlength=len(joined.categories)) > 0
    return joined.set_categories(joined.categories[used])


def _add_run_columns(results: pd.DataFrame, runs: pd.DataFrame) -> None:
    of_run = pd.Index(runs["run"]).get_indexer(results["run"].cat.categories)[codes_of(results["run"])]
    for name in _OF_UNIT:
        results[name] = _joined([pd.Series(categorical(runs[name].tolist(), of_run))])
    results["emulated"] = runs["emulated"].array[of_run]


def _drop_older_copies(stores: list[ResultsSource]) -> None:
    """Of a run that several stores hold, keep the copy that got furthest."""
    best: dict[str, tuple[int, int, int]] = {}
    for index, store in enumerate(stores):
        counts = store.results["run"].value_counts().to_dict()
        for run, revision in zip(store.runs["run"], store.runs["revision"], strict=True):
            progress = (counts.get(run, 0), revision, -index)
            best[run] = max(progress, best.get(run, progress))
    for index, store in enumerate(stores):
        store.keep(store.runs["run"].isin([run for run, progress in best.items() if progress[2] == -index]))


def _spell_alike(stores: list[ResultsSource], files: list[ResultsSource]) -> None:
    parts: dict[str, str] = {}
    rows: dict[str, str] = {}
    for source in stores + files:
        part = {text: parts.setdefault(text.casefold(), text) for text in source.runs["part"].unique()}
        row = {text: rows.setdefault(text.casefold(), text) for text in source.results["row"].cat.categories}
        if not source.plots:
            source.runs["part"] = source.runs["part"].replace(part)
            source.results["row"] = map_text(source.results["row"], row.__getitem__)


def _drop_exported_runs(stores: list[ResultsSource], files: list[ResultsSource]) -> None:
    """A file has no run ids, so its run is known by its lines: all of them are in another source."""
    seen = [_fingerprints(store) for store in stores]
    for file in sorted(files, key=lambda each: -len(each.results)):
        lines = _fingerprints(file)
        new = ~pd.Index(lines).isin(np.concatenate([lines[:0], *seen]))
        file.keep(file.runs["run"].isin(file.results["run"][new].unique()))
        seen.append(lines)


def _fingerprints(source: ResultsSource) -> Any:
    lines = source.results[["run", "row", "verdict", "temperature", "supply"]].copy()
    _add_run_columns(lines, source.runs)
    # Single precision, because a spreadsheet that saves a file again drops the last digits.
    with np.errstate(over="ignore"):
        lines["value"] = source.results["value"].to_numpy(np.float32)
    hashes = pd.util.hash_pandas_object(lines.drop(columns="run"), index=False)
    return hashes.to_numpy() + hashes.groupby(hashes.to_numpy(), sort=False).cumcount().to_numpy(np.uint64)


def _use_one_unit_a_row(results: pd.DataFrame, names: list[str]) -> None:
    """Convert each row's results to the unit of its first. A line with no number has no say."""
    keys = ["part", "row", "unit"]
    group = results.groupby(keys, observed=True, sort=False).ngroup().to_numpy()
    firsts = results[[*keys, "origin", "place"]].iloc[np.unique(group, return_index=True)[1]]
    has_numbers = np.bincount(group, results[list(IN_ROW_UNIT)].notna().any(axis="columns").to_numpy()) > 0
    targets: dict[tuple[str, str], str] = {}
    factors = np.ones(len(firsts))
    for index in np.flatnonzero(has_numbers).tolist():
        part, row, unit, origin, place = firsts.iloc[index].tolist()
        target = targets.setdefault((part, row), unit)
        by = factor(unit, target)
        if by is None:
            line = f", line {place}" if pd.isna(results["measured_at"].iloc[firsts.index[index]]) else ""
            raise UsageError(
                f"{names[origin]}{line}: {part} {row} is in '{unit}' here and in '{target}' before, "
                "and one cannot be converted to the other."
            )
        factors[index] = by
    units = [targets.setdefault((part, row), unit) for part, row, unit in firsts[keys].to_numpy()]
    results["unit"] = categorical(units, group)
    for by in set(factors) - {1.0}:
        lines = factors[group] == by
        for name in IN_ROW_UNIT:
            distinct, codes = np.unique(results.loc[lines, name].to_numpy(), return_inverse=True)
            results.loc[lines, name] = np.array([convert(number, by) for number in distinct.tolist()])[codes]


def _put_in_measuring_order(results: pd.DataFrame) -> None:
    # A run keeps its own order even if the PC's clock was set back during it. Files, with no times, go last.
    times = results["measured_at"].to_numpy("datetime64[us]")
    counts = pd.Series(np.where(np.isnat(times), np.iinfo(np.int64).max, times.view(np.int64)))
    counts = counts.groupby(codes_of(results["run"])).cummax()
    if not counts.is_monotonic_increasing:
        order = np.argsort(counts.to_numpy(), kind="stable")
        for name in results:
            results[name] = results[name].array[order]
