"""The report of one unit's run, laid out like the datasheet's table."""

from pathlib import Path
from typing import Any

import pandas as pd

from reports import charts, page, text
from reports.dataset import Dataset
from reports.errors import ReportError
from reports.population import Population, Verdict, populations, records, worst_first


def write_run_report(dataset: Dataset, path: Path) -> None:
    """Write one offline HTML file. Where the dataset has several runs, each gets a section."""
    sections = [
        _section(population, run) for population in populations(dataset) for run in records(population.runs)
    ]
    if not sections:
        raise ReportError("There is no run to report.")
    page.write_page("run.html", Path(path), sections=sections)


def _section(population: Population, run: Any) -> dict[str, Any]:
    results = population.results[population.results.attempt == run.Index]
    runs = population.runs.loc[[run.Index]]
    key = ["row_id", "corner"]
    repeats = results.groupby(key).verdict.transform("size")
    worst = population.described(worst_first(results.assign(repeats=repeats)).drop_duplicates(key))
    lines = worst.sort_values(key)
    of_row = worst.drop_duplicates("row_id")
    counts = {verdict: int((of_row.verdict == verdict).sum()) for verdict in Verdict}
    verdict, conclusion = _conclusion(run, counts, int(results.unjudged.sum()))
    problems = lines[lines.verdict > Verdict.PASS].sort_values("verdict", ascending=False, kind="stable")
    headlines = of_row[of_row.headline & (of_row.verdict <= Verdict.PASS)].sort_values("row_id")
    return {
        "population": population,
        "run": run,
        "verdict": verdict,
        "conclusion": conclusion,
        "counts": counts,
        "problems": records(problems),
        "table": records(lines[lines.kind != "check"]),
        "checks": records(lines[lines.kind == "check"]),
        "corners": results.temperature.nunique() > 1 or lines.row_id.duplicated().any(),
        "figures": _figures(population.dataset, pd.concat([problems, headlines])),
        "footnotes": page.footnotes(lines),
        "widened": page.widened_rows(population, results),
        "limit_files": text.listed(lines.limits_from),
        "temperatures": page.temperatures(results),
        "supplies": page.supplies(results),
        "bench_time": page.bench_time(population, runs),
        "instruments": page.instruments(runs),
        "settings": run.settings if isinstance(run.settings, dict) else {},
    }


def _conclusion(run: Any, counts: dict[Verdict, int], unjudged: int) -> tuple[str, str]:
    """Return the run's verdict and a sentence for it. Only a finished run with nothing in doubt passes."""
    findings = [
        f"{text.counted(counts[verdict], 'row')} {what}."
        for verdict, what in (
            (Verdict.FAIL, "failed"),
            (Verdict.MARGINAL, "came too near a limit to pass"),
            (Verdict.ERROR, "met a bench error, which says nothing about the part"),
        )
        if counts[verdict]
    ]
    if run.outcome:
        findings.append(f"The station gave {run.outcome}{f' ({run.bin_name})' if run.bin_name else ''}.")
    if run.unfinished:
        findings.append("The run was interrupted, so rows may be missing.")
    for verdict, applies in (
        ("fail", counts[Verdict.FAIL]),
        ("marginal", counts[Verdict.MARGINAL]),
        ("fail", run.outcome == "NO-GO"),
        ("error", counts[Verdict.ERROR] or run.outcome == "ERROR"),
        ("incomplete", run.unfinished),
    ):
        if applies:
            return verdict, " ".join(findings)
    if counts[Verdict.SKIPPED]:
        findings.append(f"{text.counted(counts[Verdict.SKIPPED], 'row')} could not be measured.")
    if unjudged:
        findings.append(f"Not judged: {text.counted(unjudged, 'result')} outside the table's conditions.")
    if not counts[Verdict.PASS]:
        return "not judged", " ".join(["No row was judged against a limit.", *findings])
    return "pass", " ".join([f"Every judged row passed ({counts[Verdict.PASS]}).", *findings])


def _figures(dataset: Dataset, lines: pd.DataFrame) -> dict[int, tuple[Any, list[Any]]]:
    """Draw the plots behind each line that has any, keyed by the line's position in the results."""
    drawn = {}
    for line in records(lines):
        if plots := dataset.plots(int(dataset.results.index[line.Index])):
            drawn[line.Index] = (line, [(plot["title"], charts.trace(plot)) for plot in plots])
    return drawn
