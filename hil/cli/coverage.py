"""`hil coverage`."""

import os
from typing import TYPE_CHECKING, Annotated

import typer

from hil.cli import options

if TYPE_CHECKING:
    from reports.coverage import Coverage

_MOST_JOBS = 61  # that Windows can wait for


def coverage(
    part: options.Part,
    bench: options.Bench = "emulator",
    flow: Annotated[
        str | None,
        typer.Option(metavar="NAME|FILE", help="A station's flow, in place of the rows of `hil run`."),
    ] = None,
    rows: options.Rows = None,
    limits: options.Limits = None,
    defects: Annotated[
        str | None, typer.Option(metavar="PATTERNS", help="Only these defects, such as 'BOUT_*,*_open'.")
    ] = None,
    every_row: Annotated[
        bool,
        typer.Option(
            "--every-row", help="Try every row on every defect, the excused ones too. It is far slower."
        ),
    ] = False,
    rough: options.Rough = None,
    jobs: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="How many processes work.  [default: one for each core]"),
    ] = None,
    out: options.Out = options.RESULTS,
    verbose: options.Verbose = False,
) -> None:
    """Find out which defects a bench and a flow would miss. It emulates the bench, and opens no address."""
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

    from hil.basics.errors import UsageError
    from hil.basics.interrupts import interruptible
    from hil.cli.screen import make_console, title
    from hil.coverage.campaign import measure_coverage, select
    from hil.coverage.trials import Setup, Trials
    from reports.coverage import write_coverage
    from reports.errors import ReportError

    if flow is not None and rows is not None:
        raise UsageError("give --flow or --rows, not both: a flow names its own rows")
    trials = Trials(Setup(part, bench, flow, rows, limits, tuple(rough or ()), every_row))
    names = select(list(trials.defects), defects)
    try:  # now, and not after the minutes that the defects take
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UsageError(f"--out {out}: the folder cannot be made: {error.strerror}") from error
    console = make_console()
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(),
    )
    with (
        interruptible(),
        Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar,
    ):
        task = bar.add_task(title(trials.target.name, True), total=len(names))
        jobs = min(jobs or os.cpu_count() or 1, _MOST_JOBS)
        found = measure_coverage(trials, names, jobs, lambda trial: bar.advance(task))
    _show(found)
    try:
        print(f"Report: {write_coverage(found, out)}")
    except ReportError as error:
        raise UsageError(str(error)) from error


def _show(found: "Coverage") -> None:
    from rich import box
    from rich.table import Table
    from rich.text import Text

    from hil.cli.screen import make_console, title
    from reports.coverage import Fate

    console, total = make_console(), found.total
    for fate, heading in ((Fate.ESCAPED, "Escapes"), (Fate.ERROR, "Bench errors")):
        table = Table(title=Text(heading, "bold"), title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False)
        for column in ("pin", "kind", "defect", "what would catch it"):
            table.add_column(column, overflow="fold")
        for each in total.having(fate):
            danger = f"\n{each.danger}, where it should be low" if each.danger else ""
            remedy = Text.assemble("\n".join(filter(None, (each.remedy, each.detail))), (danger, "bold red"))
            table.add_row(" ".join(each.pins), each.kind, each.name, remedy)
        if table.rows:
            console.print(table)
    for family, tally in found.families.items():
        if tally.counted:
            console.print(
                f"{family:<10} {len(tally.having(Fate.CAUGHT)):>4} of {tally.counted:<4} {tally.share:>8}"
            )
    if found.flow and found.left_out:
        console.print(
            f"Left out, as this bench does not reach them: {', '.join(found.left_out)}", soft_wrap=True
        )
    caught, escaped, errors, excused = (len(total.having(fate)) for fate in Fate)
    console.print(
        f"{title(found.part, True)}: {found.subject} catches {caught} of {total.counted} defects ({total.share}). "
        f"Escapes: {escaped}. Bench errors: {errors}. Excused, and not counted: {excused}.",
        style="bold",
        soft_wrap=True,
    )
