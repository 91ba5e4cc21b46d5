"""The tables in report.xlsx."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from reports import page, text
from reports.findings import Findings
from reports.population import verdict_name
from reports.summary import COLUMNS
from reports.verdicts import Severity
from reports.yields import unit_verdict_name

MOST_LINES = 20_000  # on a sheet; the store or results.csv is the place for more

_PRINTED = ["parameter", "conditions", "printed_min", "printed_typ", "printed_max"]
_STATISTICS = ["n", "min", "mean", "max", "stdev", "ppk", "ppk_low", "ppk_high", "low", "high"]
_READING = ["value", "uncertainty", "unit", "low", "high", "verdict", "reason", "widened"]


def sheets(every: list[Findings]) -> dict[str, pd.DataFrame]:
    most = max(1, MOST_LINES // len(every))
    makers = {
        "Conclusion": _conclusion,
        "Summary": _summary,
        "Corners": _corners,
        "Units": _units,
        "Readings": _readings,
        "Lot": _lot,
        "Pareto": _pareto,
        "Outliers": _outliers,
    }
    made = {}
    for name, make in makers.items():
        tables = [_labelled(make(findings, most), findings) for findings in every]
        if filled := [table for table in tables if len(table)]:
            made[name] = pd.concat(filled, ignore_index=True)
    return made


def _labelled(table: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """Put the part first and the origin third, so that the frozen columns name the line."""
    own = [name for name in table.columns if name not in ("part", "emulated")]
    labelled = table.assign(part=findings.population.part, origin=findings.population.origin)
    return labelled[["part", *own[:1], "origin", *own[1:]]]


def _conclusion(findings: Findings, most: int) -> pd.DataFrame:
    population = findings.population
    said = [("Yield", text.percent(findings.total.share))]
    said += [("Units", sentence) for sentence in findings.yield_sentences]
    said += [("Rows", sentence) for sentence in findings.capability_sentences]
    if widened := page.widened_rows(population, population.standing):
        said.append(("Widened limits", text.listed(widened, 20)))
    if population.emulated:
        said.insert(0, ("EMULATED", "These results come from the emulator. No real part was measured."))
    said += [
        ("Lots", text.listed(population.runs.lot)),
        ("Temperature", page.temperatures(population.standing)),
    ]
    for name, lines, kept in (
        ("Corners", len(findings.summary.corners), "those of lowest Ppk"),
        ("Units", len(findings.units), "those that did not pass"),
        ("Readings", len(population.results), "those that did not pass"),
    ):
        if lines > most:
            said.append(("Left out", f"Of {lines:,} lines, the sheet {name} holds {kept}, {most:,} at most."))
    return pd.DataFrame([each for each in said if each[1]], columns=["topic", "finding"])


def _summary(findings: Findings, most: int) -> pd.DataFrame:
    return findings.summary.rows[[*COLUMNS, *_PRINTED]]


def _corners(findings: Findings, most: int) -> pd.DataFrame:
    corners = findings.summary.corners.sort_values("ppk", kind="stable").head(most).sort_index()
    named = corners.join(findings.summary.rows[["row", "unit", "widened"]], on="row_id")
    return named[["row", "temperature", "supply", *_STATISTICS, "unit", "widened"]]


def _units(findings: Findings, most: int) -> pd.DataFrame:
    units = _worst(findings.units, most)
    named = units.assign(verdict=units.verdict.map(unit_verdict_name))
    return named[["serial", "lot", "verdict", "runs", "rows_not_passed", "worst_row"]]


def _readings(findings: Findings, most: int) -> pd.DataFrame:
    population = findings.population
    results = population.described(_worst(population.results, most))
    named = results.assign(
        verdict=results.verdict.map(verdict_name), superseded=~results.index.isin(population.standing.index)
    )
    return named[["serial", "lot", "row", "temperature", "supply", *_READING, "superseded"]]


def _lot(findings: Findings, most: int) -> pd.DataFrame:
    if (lot := findings.lot) is None:
        return pd.DataFrame()
    names = ["units", "first_pass_yield", "final_yield", "retested", "bench_errors", "mean_seconds"]
    return pd.DataFrame([{"lot": text.listed(lot.lots)} | {name: getattr(lot, name) for name in names}])


def _pareto(findings: Findings, most: int) -> pd.DataFrame:
    return _table(findings.lot.causes if findings.lot else ())


def _outliers(findings: Findings, most: int) -> pd.DataFrame:
    return _table(findings.lot.outliers if findings.lot else ())


def _table(items: tuple[Any, ...]) -> pd.DataFrame:
    return pd.DataFrame([asdict(each) for each in items])


def _worst(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """Return all the lines if they fit, and otherwise the worst of those that did not pass."""
    if len(table) > most:
        table = table[table.verdict > Severity.PASS]
    return table.loc[table.verdict.sort_values(ascending=False, kind="stable").index[:most].sort_values()]
