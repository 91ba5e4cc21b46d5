"""Statistics for each row over units and corners. docs/reports.md says what each figure means."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from reports import text
from reports.capability import ENOUGH_UNITS, FEWEST_UNITS, capability
from reports.dataset import Dataset
from reports.population import Population, populations, records, verdict_name
from reports.verdicts import Severity

COLUMNS = [
    *("part", "row", "n", "min", "mean", "max", "stdev", "ppk", "ppk_low", "ppk_high", "unit"),
    *("low", "nominal", "high", "shift", "margin_percent", "verdict", "failed", "marginal", "errors"),
    *("readings", "worst_temperature", "worst_supply", "worst_serial"),
    *("ppk_temperature", "ppk_supply", "ppk_n", "ppk_mean", "widened", "emulated", "remark"),
]


@dataclass(frozen=True, eq=False)
class Summary:
    population: Population
    values: "pd.Series[float]"  # one for each row, corner and unit
    corners: pd.DataFrame  # a line for each row and corner
    rows: pd.DataFrame  # a line for each row: COLUMNS, and its text with `printed_min` and so on


def summarize(dataset: Dataset) -> pd.DataFrame:
    """Return the lines of summary.csv for `dataset`: one for each part, origin and row, in the row's unit."""
    return summary_table([summary_of(population) for population in populations(dataset)])


def summary_table(summaries: list[Summary]) -> pd.DataFrame:
    tables = [summary.rows[COLUMNS] for summary in summaries if len(summary.rows)]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=COLUMNS)


def summary_of(population: Population) -> Summary:
    standing = population.standing
    readings = standing[standing.value.notna()]
    values = readings.groupby(["row_id", "corner", "unit_id"]).value.mean()
    corners = _corners(readings, values)
    rows = population.rows.rename(columns={name: f"printed_{name}" for name in ("min", "typ", "max")})
    rows = rows.join(
        [_spread(readings, values), _judgement(standing), _worst(population), _least_capable(corners)]
    )
    counts = ["n", "readings", "ppk_n", "thin_corners"]
    rows[counts] = rows[counts].fillna(0).astype(int)
    rows["shift"] = rows["mean"] - rows.mean_nominal
    rows["part"] = population.part
    rows["emulated"] = pd.array([population.emulated] * len(rows), dtype="boolean")
    rows["remark"] = [_remark(line) for line in records(rows)]
    return Summary(population, values, corners, rows)


def _corners(readings: pd.DataFrame, values: Any) -> pd.DataFrame:
    key = ["row_id", "corner"]
    corners = readings.groupby(key).agg(
        temperature=("temperature", "first"),
        supply=("supply", "first"),
        min=("value", "min"),
        max=("value", "max"),
        low=("low", "max"),
        high=("high", "min"),
    )
    units = values.groupby(key)
    # Averaging leaves a residue in the last bits, which is no spread and must not give a Ppk of 10^15.
    alike = units.max() - units.min() <= 1e-12 * units.max().abs()
    stdev = units.std().mask(alike & (units.size() > 1), 0.0)
    corners = corners.assign(n=units.size(), mean=units.mean(), stdev=stdev)
    return corners.join(
        capability(corners.n, corners["mean"], stdev, corners.low, corners.high)
    ).reset_index()


def _spread(readings: pd.DataFrame, values: Any) -> pd.DataFrame:
    of_unit = values.groupby(["row_id", "unit_id"]).mean().groupby("row_id")
    nominals = readings.groupby(["row_id", "unit_id", "corner"]).nominal.mean()
    spread = readings.groupby("row_id").agg(
        min=("value", "min"),
        max=("value", "max"),
        readings=("value", "size"),
        margin_percent=("margin", "min"),
    )
    return spread.assign(
        n=of_unit.size(),
        mean=of_unit.mean(),
        mean_nominal=nominals.groupby(["row_id", "unit_id"]).mean().groupby("row_id").mean(),
    )


def _judgement(standing: pd.DataFrame) -> pd.DataFrame:
    """Count each row's units by their worst verdict."""
    verdicts = standing.groupby(["row_id", "unit_id"]).verdict.max()
    named = {
        "passed": Severity.PASS,
        "failed": Severity.FAIL,
        "marginal": Severity.MARGINAL,
        "errors": Severity.ERROR,
    }
    table = pd.DataFrame({name: verdicts == code for name, code in named.items()}).groupby("row_id").sum()
    of_row = standing.groupby("row_id")
    spoke = standing[~standing.verdict.isin([Severity.SKIPPED, Severity.ERROR]) & ~standing.unjudged]
    return table.assign(
        verdict=of_row.verdict.max().map(verdict_name),
        widened=of_row.widened.any(),
        suspect=of_row.suspect.any(),
        unjudged=of_row.unjudged.sum(),
        valueless=((standing.verdict == Severity.FAIL) & standing.value.isna())
        .groupby(standing.row_id)
        .any(),
        limits_vary=(spoke.groupby("row_id")[["low", "nominal", "high"]].nunique(dropna=False) > 1)
        .any(axis=1)
        .reindex(table.index, fill_value=False),
    )


def _worst(population: Population) -> pd.DataFrame:
    """Find each row's worst result: by verdict, then least margin, then furthest from typical."""
    standing = population.standing
    # A bench error is no finding about the part, so any measurement comes before it.
    weight = standing.verdict.mask(standing.verdict == Severity.ERROR, 0.5)
    candidates = standing[weight == weight.groupby(standing.row_id).transform("max")]
    distance = candidates.margin.fillna(-(candidates.value - candidates.nominal).abs())
    worst = population.described(standing.loc[distance.fillna(math.inf).groupby(candidates.row_id).idxmin()])
    ranked = worst.margin.notna() | (worst.verdict > Severity.ERROR)
    ranked |= (worst.verdict == Severity.INFO) & (worst.value - worst.nominal).notna()
    place = worst[["temperature", "supply", "serial", "corner", "value"]].where(ranked).fillna({"serial": ""})
    judged_by = worst[["row_id", "low", "nominal", "high", "limits_from", "reason"]]
    return judged_by.join(place.add_prefix("worst_")).set_index("row_id")


def _least_capable(corners: pd.DataFrame) -> pd.DataFrame:
    """Take each row's corner of lowest Ppk, or where it has no Ppk, that of widest spread."""
    order = corners.sort_values(["ppk", "stdev", "n"], ascending=[True, False, False], kind="stable")
    chosen = order.drop_duplicates("row_id").set_index("row_id")
    where = chosen[["temperature", "supply", "n", "mean"]].add_prefix("ppk_")
    thin = (corners.n < FEWEST_UNITS).groupby(corners.row_id).sum()
    return chosen[["stdev", "ppk", "ppk_low", "ppk_high"]].join(where).assign(thin_corners=thin)


def _remark(line: Any) -> str:
    """Say what a reader must know before trusting the line's figures."""
    remarks = []
    judged = not (math.isnan(line.low) and math.isnan(line.high)) and line.low != line.high
    if line.n and judged:
        if not math.isnan(line.ppk):
            if line.ppk_n < ENOUGH_UNITS:
                remarks.append(f"too few units to rely on Ppk ({line.ppk_n}; {ENOUGH_UNITS} are usual)")
            if line.thin_corners:
                remarks.append(
                    f"Ppk leaves out {text.counted(line.thin_corners, 'corner')} with too few units"
                )
        elif line.stdev == 0 and line.ppk_n >= FEWEST_UNITS:
            remarks.append("no Ppk: every unit read the same")
        else:
            remarks.append(f"too few units for Ppk ({line.ppk_n} at one corner; it needs {FEWEST_UNITS})")
    elif line.n and math.isnan(line.stdev):
        remarks.append("too few units for a standard deviation")
    if line.valueless and line.n:
        remarks.append("the statistics leave out failures that gave no value")
    if line.unjudged and line.n:
        remarks.append(
            f"min, mean and max include {text.counted(line.unjudged, 'reading')} outside the row's conditions"
        )
    if line.limits_vary:
        remarks.append("limits or typical differ between results; the worst result's are shown")
    if line.widened:
        remarks.append("limits are wider than the datasheet's")
    elif line.limits_from:
        remarks.append(f"limits are from {line.limits_from}, not the datasheet")
    if line.suspect:
        remarks.append("suspect: a value is far from typical")
    if not line.n and line.verdict != "pass" and line.reason:
        remarks.append(text.without_passwords(line.reason))
    return "; ".join(remarks)
