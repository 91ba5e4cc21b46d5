"""The summary of a station's lot: yield, causes of failure, test time and outliers."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from reports import text
from reports.dataset import Dataset
from reports.errors import ReportError
from reports.population import Population, only_population, records
from reports.verdicts import Severity

# Part average testing, after AEC-Q001. The divisor that turns the quartiles into a sigma needs 20 units.
PAT_FEWEST_UNITS = 20
_PAT_SIGMAS = 6
_QUARTILES_PER_SIGMA = 1.35


@dataclass(frozen=True)
class Cause:
    """A bar of the Pareto chart: the units that this row rejected at their first attempt."""

    row: str
    bin: int | None
    bin_name: str
    units: int
    recovered: int  # of those, the ones that ended as GO


@dataclass(frozen=True)
class Outlier:
    """A unit that got GO but lies outside its lot's part-average limits."""

    lot: str
    serial: str
    row: str
    value: float
    unit: str
    low: float
    high: float


@dataclass(frozen=True)
class Suspect:
    """A row without limits on which some units were far from typical."""

    row: str
    units: int


@dataclass(frozen=True)
class LeftOut:
    """A row of the flow that the bench could not reach, so that these units were not tested on it."""

    row: str
    reason: str
    units: int


@dataclass(frozen=True)
class LotSummary:
    """What a station made of a lot. `str()` gives a few lines for a terminal.

    Attributes:
        part: The part's name.
        lots: The lots' names.
        emulated: Whether the units were emulated. None if the results do not say.
        units: How many got GO or NO-GO. Bench errors count neither way.
        first_pass: How many got GO at their first attempt.
        final_pass: How many got GO at their last attempt.
        first_pass_yield: `first_pass` as a share of `units`, from 0 to 1. None with no units.
        final_yield: The same for `final_pass`.
        retested: How many were tested more than once.
        bench_errors: How many attempts ended in ERROR.
    """

    part: str
    lots: tuple[str, ...]
    emulated: bool | None
    units: int
    first_pass: int
    final_pass: int
    retested: int
    bench_errors: int
    mean_seconds: float | None  # of the attempts that got GO, since a reject stops early
    total_seconds: float
    causes: tuple[Cause, ...]
    outliers: tuple[Outlier, ...]
    screened_rows: int  # rows with enough units and spread for part-average limits
    widened: bool
    suspects: tuple[Suspect, ...] = ()
    left_out: tuple[LeftOut, ...] = ()

    @property
    def first_pass_yield(self) -> float | None:
        return self.first_pass / self.units if self.units else None

    @property
    def final_yield(self) -> float | None:
        return self.final_pass / self.units if self.units else None

    def __str__(self) -> str:
        lots = f", lot {text.listed(self.lots)}" if any(self.lots) else ""
        marks = " (EMULATED)" * bool(self.emulated) + " (widened limits)" * self.widened
        lines = [
            f"{self.part}{lots}{marks}: {text.counted(self.units, 'unit')}, {self.retested} retested, "
            f"{text.counted(self.bench_errors, 'bench error')}",
            f"First-pass yield: {text.percent(self.first_pass_yield)} ({self.first_pass} of {self.units})",
            f"Final yield: {text.percent(self.final_yield)} ({self.final_pass} of {self.units})",
        ]
        if self.mean_seconds is not None:
            modelled = " (modelled)" if self.emulated else ""
            lines.append(f"Test time of a good unit: {text.duration(self.mean_seconds)}{modelled}")
        if self.causes:
            lines.append(f"First failures: {text.listed(f'{each.row} {each.units}' for each in self.causes)}")
        if self.suspects:
            lines.append(f"SUSPECT, far from typical: {text.rows_with_units(self.suspects)}")
        if self.left_out:
            lines.append(f"Not tested on this bench: {text.rows_with_units(self.left_out)}")
        outliers = text.listed(f"{each.serial} ({each.row})" for each in self.outliers) or "none"
        unscreened = "not screened (too few good units with measured values)"
        return "\n".join([*lines, f"Part-average outliers: {outliers if self.screened_rows else unscreened}"])


def lot_summary(dataset: Dataset) -> LotSummary:
    """Sum up the station runs in `dataset`. Raises ReportError unless there are some, of one part and origin."""
    at_station = dataset.runs[dataset.runs["mode"] == "station"]
    if at_station.empty:
        raise ReportError("There are no station runs for a lot summary.")
    own = Dataset(dataset.results[dataset.results["run"].isin(at_station["run"])], at_station)
    return lot_summary_of(only_population(own, "a lot summary"))


def lot_summary_of(population: Population) -> LotSummary:
    runs = population.runs[population.runs["mode"] == "station"]
    decided = runs[runs.outcome.isin(["GO", "NO-GO"])]
    first, final = decided.drop_duplicates("unit_id"), decided.drop_duplicates("unit_id", keep="last")
    good = final[final.outcome == "GO"]
    seconds = decided.seconds[decided.outcome == "GO"].dropna()
    outliers, screened_rows = _outliers(population, good)
    suspects = population.suspects(population.standing[population.standing.attempt.isin(runs.index)])
    return LotSummary(
        part=population.part,
        lots=tuple(runs.lot.unique()),
        emulated=population.emulated,
        units=len(first),
        first_pass=int((first.outcome == "GO").sum()),
        final_pass=len(good),
        retested=int((decided.unit_id.value_counts() > 1).sum()),
        bench_errors=int((runs.outcome == "ERROR").sum()),
        mean_seconds=float(seconds.mean()) if len(seconds) else None,
        total_seconds=float(runs.seconds.sum()),
        causes=_causes(population, first[first.outcome == "NO-GO"], good),
        outliers=outliers,
        screened_rows=screened_rows,
        widened=bool(population.results.widened[population.results.attempt.isin(runs.index)].any()),
        suspects=tuple(Suspect(line.row, line.units) for line in suspects),
        left_out=left_out_of(final),
    )


def left_out_of(runs: pd.DataFrame) -> tuple[LeftOut, ...]:
    """Read the runs' setting `left_out`, which has a line `row: reason` for each row."""
    settings = Counter(each.get("left_out", "") for each in runs.settings if isinstance(each, dict))
    reasons: dict[str, str] = {}
    units: Counter[str] = Counter()
    for setting, count in settings.items():
        for line in setting.splitlines():
            row, _, reason = line.partition(": ")
            reasons[row] = reason
            units[row] += count
    return tuple(LeftOut(row, reasons[row], count) for row, count in units.items())


def _causes(population: Population, rejected: pd.DataFrame, good: pd.DataFrame) -> tuple[Cause, ...]:
    results = population.results
    first_failures = results[results.verdict > Severity.ERROR].drop_duplicates("attempt").set_index("attempt")
    rows = first_failures.row_id.map(population.rows.row).astype(object).reindex(rejected.index)
    table = rejected.assign(row=rows.fillna("no failing row"), recovered=rejected.unit_id.isin(good.unit_id))
    counts = table.groupby(["row", "bin", "bin_name"], dropna=False).recovered.agg(
        units="size", recovered="sum"
    )
    return tuple(
        Cause(
            line.row, None if pd.isna(line.bin) else int(line.bin), line.bin_name, line.units, line.recovered
        )
        for line in records(counts.reset_index().sort_values("units", ascending=False, kind="stable"))
    )


def _outliers(population: Population, good: pd.DataFrame) -> tuple[tuple[Outlier, ...], int]:
    """Screen each lot's good units against that lot's own median and quartiles."""
    results = population.results
    readings = results[results.attempt.isin(good.index) & results.value.notna()]
    key = ["lot_id", "row_id", "corner"]
    lot_ids = pd.Series(pd.factorize(good.lot)[0], index=good.index)
    values = (
        readings.assign(lot_id=readings.attempt.map(lot_ids))
        .groupby([*key, "unit_id"], as_index=False)
        .agg(value=("value", "mean"), low=("low", "max"), high=("high", "min"))
    )
    groups = values.groupby(key).value
    sigma = (groups.transform("quantile", 0.75) - groups.transform("quantile", 0.25)) / _QUARTILES_PER_SIGMA
    screened = (groups.transform("size") >= PAT_FEWEST_UNITS) & (sigma > 0)
    median = groups.transform("median")
    values["low"] = np.fmax(values.low, median - _PAT_SIGMAS * sigma)
    values["high"] = np.fmin(values.high, median + _PAT_SIGMAS * sigma)
    outside = values[screened & ((values.value < values.low) | (values.value > values.high))]
    named = outside.join(population.units, on="unit_id").join(population.rows[["row", "unit"]], on="row_id")
    outliers = tuple(
        Outlier(line.lot, line.serial, line.row, line.value, line.unit, line.low, line.high)
        for line in records(named.sort_values(["unit_id", "row_id"]))
    )
    return outliers, int(values.row_id[screened].nunique())
