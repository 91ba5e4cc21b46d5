"""The report on many units over temperature and supply."""

import math
from pathlib import Path
from typing import Any

from reports import capability, charts, lot, page, spreadsheets, text, workbook
from reports.dataset import Dataset
from reports.errors import ReportError
from reports.findings import Findings
from reports.population import populations, records
from reports.summary import Summary, summary_table
from reports.verdicts import Severity
from reports.yields import unit_verdict_name, yield_of

_LEAST_MARGIN_ROWS = 6
_MOST_LISTED = 50  # units, lots or outliers; the spreadsheet has more
_MOST_CHARTED_ROWS = 500


def write_report(dataset: Dataset, folder: Path, *, with_spreadsheets: bool = True) -> list[str]:
    """Write the characterization report, and return a line of conclusion for each part and origin.

    Args:
        dataset: The results.
        folder: Where report.html goes.
        with_spreadsheets: Whether summary.csv and report.xlsx are written there too.
    """
    every = [Findings(population) for population in populations(dataset)]
    if not every:
        raise ReportError("There are no results to report.")
    folder = Path(folder)
    if with_spreadsheets:
        # The workbook goes first: it is the likeliest to be held open, and then no file has changed.
        spreadsheets.write_workbook(workbook.sheets(every), folder / "report.xlsx")
        spreadsheets.write_csv(
            summary_table([findings.summary for findings in every]), folder / "summary.csv"
        )
    page.write_page(
        "characterization.html",
        folder / "report.html",
        sections=[_section(findings) for findings in every],
        capability=capability,
        pat_fewest=lot.PAT_FEWEST_UNITS,
        most_listed=_MOST_LISTED,
        unit_verdict_name=unit_verdict_name,
    )
    return [findings.headline for findings in every]


def _section(findings: Findings) -> dict[str, Any]:
    population, rows = findings.population, findings.summary.rows
    runs, standing = population.runs, population.standing
    not_passing = rows.failed + rows.marginal
    ranked = rows.assign(passing=not_passing == 0)[(not_passing > 0) | rows.margin_percent.notna()]
    ranked = ranked.sort_values(["passing", "margin_percent"], na_position="first", kind="stable")
    lots = findings.units.groupby("lot", sort=False)
    return {
        "population": population,
        "findings": findings,
        "least_margin": records(ranked.head(max(_LEAST_MARGIN_ROWS, int((not_passing > 0).sum())))),
        "table": records(rows[rows.kind != "check"]),
        "checks": records(rows[rows.kind == "check"]),
        "details": _details(findings.summary),
        "uncharted": max(0, int((rows.n > 0).sum()) - _MOST_CHARTED_ROWS),
        "rejects": _rejects(findings),
        "lots": [(name, yield_of(units)) for name, units in lots] if 1 < lots.ngroups <= _MOST_LISTED else [],
        "footnotes": page.footnotes(rows),
        "widened": page.widened_rows(population, standing),
        "temperatures": page.temperatures(standing),
        "supplies": page.supplies(standing),
        "dates": " to ".join(dict.fromkeys(filter(None, map(text.day, runs.started.agg(["min", "max"]))))),
        "bench_time": page.bench_time(population, runs),
        "instruments": page.instruments(runs)[:_MOST_LISTED],
    }


def _rejects(findings: Findings) -> list[tuple[Any, Any]]:
    """Pair the worst units with the worst result of each, where it has one."""
    units = findings.units[findings.units.verdict > Severity.PASS]
    units = units.sort_values("verdict", ascending=False, kind="stable").head(_MOST_LISTED)
    population = findings.population
    worst = population.described(population.results.loc[units.worst_result.dropna().astype(int)])
    of_unit = {line.unit_id: line for line in records(worst)}
    return [(unit, of_unit.get(unit.Index)) for unit in records(units)]


def _details(summary: Summary) -> list[tuple[Any, list[Any]]]:
    details = []
    for line in records(summary.rows[summary.rows.n > 0].head(_MOST_CHARTED_ROWS)):
        values = summary.values.loc[line.Index]
        corners = summary.corners[summary.corners.row_id == line.Index]
        marked = for_curves = line
        if line.limits_vary:
            # One pair of limit lines would misjudge the other corners, so only their own is shown with them.
            for_curves = marked = line._replace(low=math.nan, nominal=math.nan, high=math.nan)
            if line.worst_corner in values.index:
                values, marked = values.loc[int(line.worst_corner)], line
        curves = [charts.curves(corners, along, for_curves) for along in ("temperature", "supply")]
        details.append((line, [charts.distribution(values.to_numpy(), marked), *filter(None, curves)]))
    return details
