"""What `hil run` shows: a progress bar, then a table like the datasheet's."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

from hil.cli.console import BENCH_ERROR, FAILED, PASSED, WRONG_CALL, complain
from hil.operator import ConsoleOperator
from hil.results import Result, Run, Verdict
from hil.rows import Row
from hil.runner import describe
from hil.session import Session
from hil.units import format_measured

STYLES = {
    Verdict.PASS: "green",
    Verdict.MARGINAL: "bold yellow",
    Verdict.FAIL: "bold red",
    Verdict.INFO: "cyan",
    Verdict.SKIPPED: "dim",
    Verdict.ERROR: "bold magenta",
}


def make_console() -> Console:
    """A pipe or a log file gets lines as long as they need to be."""
    console = Console(highlight=False, markup=False, emoji=False)
    return console if console.is_terminal else Console(highlight=False, markup=False, emoji=False, width=200)


def exit_status(results: Sequence[Result], stopped_by: str) -> int:
    verdicts = {result.verdict for result in results}
    if stopped_by or Verdict.ERROR in verdicts:
        return BENCH_ERROR
    if verdicts & {Verdict.FAIL, Verdict.MARGINAL}:
        return FAILED
    return PASSED if verdicts - {Verdict.SKIPPED} else WRONG_CALL


class RunScreen(ConsoleOperator):
    def __init__(self, name: str, total: int) -> None:
        self._name = name
        self._console = make_console()
        columns = (TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn())
        self._bar = Progress(
            *columns,
            TimeRemainingColumn(),
            TextColumn("{task.fields[row]}", markup=False),
            console=self._console,
            transient=True,
            disable=not self._console.is_terminal,
        )
        self._task = self._bar.add_task(name, total=total, completed=-1, row="")

    @contextmanager
    def progress(self, session: Session) -> Iterator[None]:
        self._bar.update(self._task, description=self._title(session.bench.is_emulated))
        with self._bar:
            yield

    def begin(self, row: Row) -> None:
        self._bar.update(self._task, advance=1, row=row.id)

    def ask(self, request: str) -> str:
        was_shown = self._bar.live.is_started
        if was_shown:
            self._bar.stop()
        try:
            return super().ask(request)
        finally:
            if was_shown:
                self._bar.start()

    def _title(self, is_emulated: bool) -> str:
        return f"{self._name} (EMULATED)" if is_emulated else self._name

    def show(self, results: Sequence[Result], run: Run, report: Path | None, stopped_by: str) -> None:
        say = self._console.print
        say(_table(results, f"{self._title(run.emulated)} on {run.bench}", self._console.width >= 120))
        for result in results:
            if result.verdict in (Verdict.FAIL, Verdict.MARGINAL, Verdict.ERROR):
                say(
                    Text.assemble((result.verdict.upper(), STYLES[result.verdict]), " ", describe(result)),
                    soft_wrap=True,
                )
        counts = Counter(result.verdict for result in results)
        tally = ", ".join(f"{counts[verdict]} {verdict}" for verdict in Verdict if counts[verdict])
        status = exit_status(results, stopped_by)
        word = {PASSED: "PASS", FAILED: "FAIL", WRONG_CALL: "NOTHING MEASURED", BENCH_ERROR: "INCOMPLETE"}[
            status
        ]
        timing = f"{run.seconds:.0f} s of {'modelled ' if run.emulated else ''}bench time"
        style = "bold green" if status == PASSED else "bold red"
        say(
            Text.assemble((f"{self._title(run.emulated)}: {word}", style), f"  {tally}; {timing}"),
            soft_wrap=True,
        )
        if report:
            say(f"Report: {report}", soft_wrap=True)
        if stopped_by:
            complain(stopped_by)


def _table(results: Sequence[Result], title: str, is_wide: bool) -> Table:
    table = Table(
        title=Text(title, "bold"),
        title_justify="left",
        box=box.SIMPLE_HEAD,
        pad_edge=False,
        collapse_padding=True,
    )
    table.add_column("row", overflow="fold")
    for heading in ("low", "typ", "high", "measured ± U"):
        table.add_column(heading, justify="right", no_wrap=True)
    table.add_column("verdict", no_wrap=True)
    if is_wide:
        table.add_column("note")
    block = None
    for result in results:
        if result.row.block != block:
            block = result.row.block
            table.add_row(Text(block, "bold"))
        limits = ["" if each is None else f"{each:g}" for each in vars(result.limits).values()]
        measured = (
            ""
            if result.value is None
            else format_measured(result.value, result.uncertainty or 0, result.row.unit)
        )
        verdict = Text(result.verdict, STYLES[result.verdict])
        table.add_row(f" {result.row.id}", *limits, measured, verdict, *([result.reason] if is_wide else []))
        is_unjudged = (
            result.verdict is Verdict.SKIPPED or result.reason.startswith("not judged") or result.row.widened
        )
        if not is_wide and is_unjudged:
            table.add_row(Text(f"   {result.reason}", "dim"))
    return table
