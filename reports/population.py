"""Splits a dataset into the groups that may be pooled, and numbers their units, rows and corners.

Everything per result is a number here, which keeps a million results quick and small.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from reports import text
from reports.dataset import Dataset
from reports.errors import ReportError
from reports.suspects import is_far_from_typical
from reports.verdicts import UNJUDGED_MARK, Severity

_NUMBERS = ["temperature", "actual_temperature", "supply", "value", "uncertainty", "low", "nominal", "high"]
_ROW_TEXT = ["row", "kind", "unit", "block", "parameter", "symbol", "conditions", "min", "typ", "max", "note"]
_RUN_TEXT = ["run", "part", "order_code", "serial", "lot", "operator", "mode", "host", "software", "bench"]
_RUN_TEXT += ["status", "outcome", "bin_name"]


def verdict_name(code: Any) -> str:
    return Severity(int(code)).name.lower()


@dataclass(frozen=True, eq=False)
class Population:
    """The results of one part from one origin: emulated, real, or not stated."""

    part: str
    emulated: bool | None
    runs: pd.DataFrame  # indexed by attempt, oldest first; `unit_id` numbers the units
    rows: pd.DataFrame  # indexed by row_id, in the datasheet's order
    results: pd.DataFrame  # indexed by position in the dataset's results
    dataset: Dataset

    @property
    def origin(self) -> str:
        return {True: "emulated", False: "real bench", None: "origin not stated"}[self.emulated]

    @cached_property
    def standing(self) -> pd.DataFrame:
        """The results that no retest replaced. A skip or a bench error never replaces a measurement."""
        results = self.results
        tier = np.select([results.verdict == Severity.SKIPPED, results.verdict == Severity.ERROR], [0, 1], 2)
        rank = results.attempt + tier * len(self.dataset.runs)
        latest = rank.groupby([results.unit_id, results.row_id, results.corner], sort=False).transform("max")
        standing: pd.DataFrame = results[rank == latest]
        return standing

    @cached_property
    def units(self) -> pd.DataFrame:
        """Each unit's lot and serial number, indexed by unit_id."""
        return self.runs.drop_duplicates("unit_id").set_index("unit_id")[["lot", "serial", "run"]]

    def described(self, results: pd.DataFrame) -> pd.DataFrame:
        """Add the text that belongs to some of the results: their row's, their unit's and their own."""
        own = _texts(self.dataset.results.iloc[results.index], ["reason", "method", "limits_from"])
        return (
            results.join(self.rows, on="row_id")
            .join(self.runs[["lot", "serial", "operator"]], on="attempt")
            .join(own.set_axis(results.index))
        )

    def suspects(self, results: pd.DataFrame) -> list[Any]:
        """Describe each row's farthest suspect among some results. `units` counts the units that have one."""
        found = results[results.suspect]
        if found.empty:
            return []
        farthest = (found.value - found.nominal).abs().groupby(found.row_id).idxmax()
        units = found.groupby("row_id").unit_id.nunique()
        return records(self.described(found.loc[farthest]).assign(units=units.to_numpy()))


def populations(dataset: Dataset) -> Iterator[Population]:
    """Yield each part's results, real before emulated."""
    runs = _runs(dataset.runs)
    results = _results(dataset.results, runs)
    origin = runs.emulated.astype("Int8").fillna(2)
    groups = runs.groupby([runs.part, origin]).ngroup().to_numpy()
    group_of_result = groups[results.attempt.to_numpy()]
    for group in np.unique(groups):
        own_runs = runs[groups == group]
        own = results[group_of_result == group]
        part, emulated = own_runs.part.iloc[0], own_runs.emulated.iloc[0]
        rows, row_ids = _rows(dataset.results, own)
        own = own.assign(row_id=row_ids, margin=_margin(own))
        yield Population(part, None if pd.isna(emulated) else bool(emulated), own_runs, rows, own, dataset)


def only_population(dataset: Dataset, purpose: str) -> Population:
    """Return the dataset's one population, or refuse to pool several."""
    found = list(populations(dataset))
    if not found:
        raise ReportError(f"There are no results for {purpose}.")
    if len({each.part for each in found}) > 1:
        parts = text.listed(each.part for each in found)
        raise ReportError(
            f"The results are of several parts ({parts}). Select one for {purpose} with --part."
        )
    if len(found) > 1:
        origins = text.listed(each.origin for each in found)
        raise ReportError(
            f"The results differ in origin ({origins}) and are never pooled. "
            f"Select one origin for {purpose} by source, --lot, --since or --until."
        )
    return found[0]


def records(table: pd.DataFrame) -> list[Any]:
    """Return a table's lines, with the columns as attributes and the index as `Index`."""
    return list(table.itertuples())


def worst_first(results: pd.DataFrame) -> pd.DataFrame:
    return results.sort_values(
        ["verdict", "suspect", "margin"], ascending=[False, False, True], kind="stable"
    )


def _texts(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    return table.reindex(columns=columns).astype(object).fillna("").astype(str)


def _column(table: pd.DataFrame, name: str, missing: Any) -> Any:
    if name not in table:
        return np.full(len(table), missing)
    return table[name].to_numpy(dtype=type(missing), na_value=missing)


def _runs(given: pd.DataFrame) -> pd.DataFrame:
    given = given.reset_index(drop=True)
    runs = _texts(given, _RUN_TEXT).join(
        given.reindex(columns=["emulated", "started", "finished", "instruments", "settings"])
    )
    runs["emulated"] = runs.emulated.astype("boolean")
    runs["seconds"] = _column(given, "seconds", np.nan)
    runs["bin"] = _column(given, "bin", np.nan)
    runs["unfinished"] = runs.status.isin(["running", "interrupted"])
    anonymous = runs.run.where(runs.serial == "", "")
    runs["unit_id"] = runs.groupby([runs.lot, runs.serial, anonymous], sort=False).ngroup()
    return runs


def _results(given: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
    run_codes, run_ids = pd.factorize(given["run"])
    attempts = pd.Index(runs.run).get_indexer(pd.Index(run_ids).astype(str))
    if (attempts < 0).any():
        raise ReportError(f"Run {run_ids[attempts.argmin()]} has results but is not among the runs.")
    verdict_codes, names = pd.factorize(given["verdict"], use_na_sentinel=False)
    if unknown := [name for name in names if str(name).upper() not in Severity.__members__]:
        raise ReportError(f"'{unknown[0]}' is not a verdict.")
    results = pd.DataFrame({name: _column(given, name, np.nan) for name in _NUMBERS}, copy=False)
    results["attempt"] = attempts[run_codes]
    results["unit_id"] = runs.unit_id.to_numpy()[results.attempt.to_numpy()]
    results["verdict"] = np.array([Severity[str(name).upper()] for name in names], np.int8)[verdict_codes]
    results["corner"] = results.groupby(["temperature", "supply"], dropna=False).ngroup()
    results["widened"] = _column(given, "widened", False)
    results["unjudged"] = _unjudged(given) & (results.verdict == Severity.INFO)
    results["headline"] = _column(given, "headline", False)
    # Whatever number comes with a skip or a bench error says nothing about the part.
    usable = np.isfinite(results.value) & ~results.verdict.isin([Severity.SKIPPED, Severity.ERROR])
    results["value"] = results.value.where(usable)
    is_percent = (given["unit"] == "%").to_numpy(bool, na_value=False)
    is_far = is_far_from_typical(results.value, results.uncertainty.fillna(0), results.nominal, is_percent)
    results["suspect"] = is_far & (results.verdict == Severity.INFO) & ~results.unjudged
    return results


def _unjudged(given: pd.DataFrame) -> Any:
    """Find the results that were taken outside their row's conditions."""
    if "reason" not in given:
        return np.full(len(given), False)
    codes, reasons = pd.factorize(given["reason"], use_na_sentinel=False)
    return np.array([str(each).startswith(UNJUDGED_MARK) for each in reasons], bool)[codes]


def _rows(given: pd.DataFrame, results: pd.DataFrame) -> tuple[pd.DataFrame, Any]:
    """Describe each row once, and give each result its row's place in the datasheet."""
    codes, _ = pd.factorize(given["row"].iloc[results.index])
    numbers = pd.Series(_column(given, "number", 0)[results.index], index=results.index)
    measured = results.value.notna()
    units = pd.Series(pd.factorize(given["unit"].iloc[results.index])[0], index=results.index)
    mixed = units.where(measured).groupby(codes).nunique() > 1
    # A result with a test number came from a store, which knows more about its row than a CSV does.
    positions = (2 * numbers + measured).groupby(codes).idxmax()
    rows = _texts(given.iloc[positions.to_numpy(int)], _ROW_TEXT).reset_index(drop=True)
    if mixed.any():
        raise ReportError(f"The values of {rows.row[mixed].iloc[0]} are not all in one unit.")
    rows["number"] = numbers.loc[positions].to_numpy()
    is_check = rows.kind == "check"  # whose numbers are hashes, so they stay in the order measured
    order = np.lexsort((rows.number.mask(is_check, 0), rows.number == 0, is_check))
    return rows.iloc[order].reset_index(drop=True), np.argsort(order)[codes]


def _margin(results: pd.DataFrame) -> Any:
    """Return the share of the way from a limit to typical, in %: 0 on the limit, negative outside it."""
    low, nominal, high, value = results.low, results.nominal, results.high, results.value
    half_window = ((high - low) / 2).where(high > low)

    def side(distance: Any, to_typical: Any, limit: Any) -> Any:
        allowance = to_typical.where(to_typical > 0).fillna(half_window).fillna(limit.abs().where(limit != 0))
        return 100 * distance / allowance

    margin = np.fmin(side(value - low, nominal - low, low), side(high - value, high - nominal, high))
    # An exact count or an unbroken 100 % belongs on its limit, and is at no risk there.
    exact = (results.uncertainty == 0) | (low == high)
    return margin.mask(exact & (margin == 0) & (results.verdict == Severity.PASS))
