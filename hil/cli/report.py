"""`hil report`: the characterization report, its spreadsheets, and STDF."""

from pathlib import Path
from typing import Annotated

import typer

from hil.basics.errors import UsageError
from hil.cli import options

# Text, not paths: a Path would fold the two slashes of a URL.
Sources = Annotated[
    list[str],
    typer.Argument(
        metavar="SOURCE", help="Results folders, stores, results CSV files or postgresql:// URLs."
    ),
]
Part = Annotated[str | None, typer.Option(metavar="NAME", help="Only this part or order code.")]
Lot = Annotated[str | None, typer.Option(metavar="NAME", help="Only this lot.")]
Since = Annotated[
    str | None, typer.Option(metavar="DATE", help="Only runs from this date on, as 2025-03-31.")
]
Until = Annotated[str | None, typer.Option(metavar="DATE", help="Only runs up to the end of this date.")]

_DEFAULT_FOLDER = Path("hil-report")


def report(
    sources: Sources,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help=f"The report's folder.  [default: {_DEFAULT_FOLDER}]")
    ] = None,
    part: Part = None,
    lot: Lot = None,
    serial: Annotated[str | None, typer.Option(metavar="TEXT", help="Only this serial number.")] = None,
    since: Since = None,
    until: Until = None,
    stdf: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write STDF V4. Without --out, write nothing else.")
    ] = None,
    verbose: options.Verbose = False,
) -> None:
    """Report on many units: report.html, summary.csv and report.xlsx, or STDF."""
    import reports
    from hil.results.sources import load_results

    folder = out or (None if stdf else _DEFAULT_FOLDER)
    outputs = [folder / name for name in ("report.html", "summary.csv", "report.xlsx")] if folder else []
    outputs += [stdf] if stdf else []
    dataset = load_results(*sources, part=part, lot=lot, serial=serial, since=since, until=until)
    _refuse_to_overwrite_results(sources, outputs)
    try:
        if stdf:
            reports.write_stdf(dataset, stdf)
        conclusions = reports.write_report(dataset, folder) if folder else []
    except reports.ReportError as error:
        raise UsageError(str(error)) from error
    for line in [*conclusions, *(f"Wrote {path}" for path in outputs)]:
        print(line)


def _refuse_to_overwrite_results(sources: list[str], outputs: list[Path]) -> None:
    held = {Path(source, name).resolve() for source in sources for name in ("", "results.db", "results.csv")}
    for path in outputs:
        if path.resolve() in held:
            raise UsageError(f"{path} holds the results that are being read. Write to another place.")
