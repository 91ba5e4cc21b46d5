"""`hil grr`: how much of the spread between units is the bench's and the operators'."""

import json
from typing import TYPE_CHECKING, Annotated

import typer

from hil.basics.errors import UsageError
from hil.cli import options
from hil.cli.console import complain
from hil.cli.report import Lot, Part, Since, Sources, Until

if TYPE_CHECKING:
    import pandas as pd

# The AIAG manual's bands, in % of study variation.
_ACCEPTABLE, _CONDITIONAL = 10, 30
_FEWEST_CATEGORIES = 5
_COLUMNS = {
    "%GRR": "percent_grr",
    "%EV": "percent_repeatability",
    "%AV": "percent_reproducibility",
    "%Tol": "percent_tolerance",
}


def grr(
    sources: Sources,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON object keyed by row.")] = False,
    part: Part = None,
    lot: Lot = None,
    since: Since = None,
    until: Until = None,
    verbose: options.Verbose = False,
) -> None:
    """Give a crossed gauge R&R from units that several operators measured several times."""
    import reports
    from hil.results.sources import load_results

    try:
        study = reports.gauge_rr(load_results(*sources, part=part, lot=lot, since=since, until=until))
    except reports.ReportError as error:
        raise UsageError(str(error)) from error
    print(_as_json(study) if as_json else _as_text(study))
    for cause, lines in study[study.refused != ""].groupby("refused", sort=False):
        complain(f"Not analysed: {', '.join(lines.row.unique())}: {cause}")


def _as_json(study: "pd.DataFrame") -> str:
    """Key by row. One that was studied at several corners gives its worst."""
    worst = study.sort_values("percent_grr", ascending=False, kind="stable").drop_duplicates("row")
    return json.dumps(json.loads(worst.sort_index().set_index("row").to_json(orient="index")), indent=2)


def _as_text(study: "pd.DataFrame") -> str:
    import pandas as pd

    from reports import text

    lines = study[study.refused == ""]
    width = max(len("Row"), *lines.row.str.len())
    table = pd.DataFrame({"Row".ljust(width): lines.row.str.ljust(width)})
    if lines.row.duplicated().any():
        table["Corner"] = list(map(text.corner, lines.temperature, lines.supply))
    table = table.assign(
        Study=lines[["units", "operators", "trials"]].astype(str).agg("x".join, axis="columns"),
        **{title: lines[column] for title, column in _COLUMNS.items()},
        ndc=lines.ndc,
        Gauge=list(map(_rating, lines.percent_grr, lines.ndc)),
    )
    marks = " (EMULATED)" * bool(lines.emulated.iloc[0]) + " (widened limits)" * bool(lines.widened.any())
    return "\n".join(
        [
            f"{lines.part.iloc[0]} gauge R&R{marks}",
            table.to_string(index=False, float_format="{:.2f}".format, na_rep="-"),
            "Study: units x operators x trials. %EV is repeatability and %AV reproducibility.",
            "All are in % of study variation, except %Tol, which is in % of the limits' span.",
        ]
    )


def _rating(percent: float, categories: int) -> str:
    if percent > _CONDITIONAL or categories < _FEWEST_CATEGORIES:
        return "unacceptable" if percent > _CONDITIONAL else f"ndc below {_FEWEST_CATEGORIES}"
    return "acceptable" if percent < _ACCEPTABLE else "conditional"
