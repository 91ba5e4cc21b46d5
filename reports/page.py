"""Fills an HTML template, and gathers what every page says about where its results came from."""

import math
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from reports import charts, text
from reports.files import report_file
from reports.population import Population, verdict_name
from reports.verdicts import Severity


def write_page(template: str, path: Path, **values: Any) -> None:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(text=text, margin_bar=charts.margin_bar, verdict_name=verdict_name)
    environment.tests["known"] = lambda value: not math.isnan(value)
    page = environment.get_template(template).render(written=text.moment(datetime.now(UTC)), **values)
    with report_file(path) as file:
        file.write(text.without_passwords(page).encode("utf-8", "replace"))


def instruments(runs: pd.DataFrame) -> list[dict[str, str]]:
    """List each instrument once. Where its address changed between runs, the last stands."""
    found = {
        (each["name"], each["identity"]): each
        for used in runs.instruments
        if isinstance(used, list | tuple)
        for each in used
    }
    return list(found.values())


def footnotes(rows: pd.DataFrame) -> dict[str, int]:
    return {note: index + 1 for index, note in enumerate(rows.note[rows.note != ""].unique())}


def temperatures(results: pd.DataFrame) -> str:
    """Say what each temperature really was, and where nobody measured it."""
    results = results[results.verdict != Severity.SKIPPED]
    spans = results.groupby("temperature").actual_temperature.agg(["min", "max", "count", "size"])
    said = []
    for wanted, (least, most, count, size) in zip(spans.index, spans.to_numpy(), strict=True):
        span = " to ".join(dict.fromkeys([f"{least:.1f}", f"{most:.1f}"]))
        partly = "" if count == size else f"; not measured for {text.counted(int(size - count), 'result')}"
        said.append(f"{wanted:g} °C ({f'measured {span}{partly}' if count else 'assumed, not measured'})")
    return text.listed(said) or "not recorded"


def supplies(results: pd.DataFrame) -> str:
    return text.listed(f"{supply:g} V" for supply in sorted(results.supply.dropna().unique()))


def bench_time(population: Population, runs: pd.DataFrame) -> str:
    seconds = runs.seconds.sum()
    return text.duration(seconds) + (" (modelled)" if population.emulated else "") if seconds else ""


def widened_rows(population: Population, results: pd.DataFrame) -> list[str]:
    return list(population.rows.row[sorted(results.row_id[results.widened].unique())])
