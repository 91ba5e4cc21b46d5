"""The report of one unit's run, laid out like the datasheet's table."""

from pathlib import Path
from typing import Any

import pandas as pd

from reports import charts, page, text
from reports.dataset import Dataset
from reports.errors import ReportError
from reports.population import Population, populations, records, worst_first
from reports.verdicts import RunVerdict, Severity, run_verdict


def write_run_report(dataset: Dataset, path: Path) -> None:
    """Write the report of `dataset` to `path`, as one offline HTML file. Each run gets a section."""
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
    counts = {verdict: int((of_row.verdict == verdict).sum()) for verdict in Severity}
    verdict, conclusion = _conclusion(run, results, counts)
    problems = lines[lines.verdict > Severity.PASS].sort_values("verdict", ascending=False, kind="stable")
    headlines = of_row[of_row.headline & (of_row.verdict <= Severity.PASS)].sort_values("row_id")
    return {
        "population": population,
        "run": run,
        "verdict": verdict,
        "conclusion": conclusion,
        "counts": counts,
        "problems": records(problems),
        "suspects": population.suspects(results),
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


def _conclusion(run: Any, results: pd.DataFrame, counts: dict[Severity, int]) -> tuple[RunVerdict, str]:
    """Return the run's verdict, and the sentences that explain it."""
    found = {severity for severity, count in counts.items() if count}
    if run.outcome == "NO-GO":  # a station can reject on guard bands of its own
        found.add(Severity.FAIL)
    is_finished = not run.unfinished and run.outcome != "ERROR"
    verdict = run_verdict(found, is_finished=is_finished, has_values=bool(results.value.notna().any()))
    findings = [
        f"{text.counted(counts[severity], 'row')} {what}."
        for severity, what in (
            (Severity.FAIL, "failed"),
            (Severity.MARGINAL, "came too near a limit to pass"),
            (Severity.ERROR, "met a bench error, which says nothing about the part"),
        )
        if counts[severity]
    ]
    if suspects := results.row_id[results.suspect].nunique():
        findings.append(f"Suspect: {text.counted(suspects, 'row')} far from typical.")
    if run.outcome:
        findings.append(f"The station gave {run.outcome}{f' ({run.bin_name})' if run.bin_name else ''}.")
    if run.unfinished:
        findings.append("The run was interrupted, so rows may be missing.")
    if verdict in (RunVerdict.FAIL, RunVerdict.INCOMPLETE):
        return verdict, " ".join(findings)
    if counts[Severity.SKIPPED]:
        findings.append(f"{text.counted(counts[Severity.SKIPPED], 'row')} could not be measured.")
    if unjudged := int(results.unjudged.sum()):
        findings.append(f"Not judged: {text.counted(unjudged, 'result')} outside the table's conditions.")
    if verdict is RunVerdict.PASS:
        return verdict, " ".join([f"Every judged row passed ({counts[Severity.PASS]}).", *findings])
    return verdict, " ".join(["No row was judged against a limit.", *findings])


def _figures(dataset: Dataset, lines: pd.DataFrame) -> dict[int, tuple[Any, list[Any]]]:
    """Draw the plots behind each line that has any, keyed by the line's position in the results."""
    drawn = {}
    for line in records(lines):
        if plots := dataset.plots(int(dataset.results.index[line.Index])):
            drawn[line.Index] = (line, [(plot["title"], charts.trace(plot)) for plot in plots])
    return drawn
