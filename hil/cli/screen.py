"""What `hil run` shows at its end: a table like the datasheet's, with each row's worst result."""

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from hil.basics.units import format_measured
from hil.cli.console import BENCH_ERROR, FAILED, PASSED, WRONG_CALL, complain
from hil.datasheet.results import Verdict, describe, is_suspect
from reports.verdicts import RunVerdict, run_verdict

if TYPE_CHECKING:
    from hil.runner.batch.campaign import BatchResult
    from hil.runner.batch.digest import RowDigest

_NOT_PASSING = (Verdict.FAIL, Verdict.MARGINAL, Verdict.ERROR)
_MOST_NAMED = 10  # units that did not pass; the report has them all
_RUN_STYLES = {RunVerdict.PASS: "bold green", RunVerdict.NOT_JUDGED: "bold cyan"}
_SUSPECT_STYLE = "bold yellow"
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


def title(name: str, is_emulated: bool) -> str:
    return f"{name} (EMULATED)" if is_emulated else name


def duration(seconds: float) -> str:
    if seconds < 600:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


def exit_status(outcome: "BatchResult") -> int:
    counts = outcome.digest.counts
    if outcome.stopped_by or counts[Verdict.ERROR]:
        return BENCH_ERROR
    if counts[Verdict.FAIL] or counts[Verdict.MARGINAL]:
        return FAILED
    return PASSED if outcome.digest.has_measured else WRONG_CALL


def show(outcome: "BatchResult") -> None:
    console = make_console()
    job, digest, first = outcome.job, outcome.digest, outcome.runs[0]
    rows = [digest.rows[row.id] for row in job.rows if row.id in digest.rows]
    name = title(job.target.name, first.emulated)

    def say(*pieces: str | tuple[str, str]) -> None:
        console.print(Text.assemble(*pieces), soft_wrap=True)

    if rows:
        console.print(_table(outcome, rows, f"{name} on {first.bench}", console.width >= 120))
    for row in rows:
        verdict = row.worst.verdict
        if verdict in _NOT_PASSING:
            share = f"{row.counts[verdict]} of {row.counts.total()}" if row.counts.total() > 1 else ""
            where = "; ".join(filter(None, (_where(outcome, row), share)))
            say((verdict.upper(), STYLES[verdict]), " ", describe(row.worst), f" [{where}]" if where else "")
    suspects = [row for row in rows if is_suspect(row.worst)]
    for row in suspects:
        where = _where(outcome, row)
        say(("SUSPECT", _SUSPECT_STYLE), " ", describe(row.worst), f" [{where}]" if where else "")
    for remark in _remarks(outcome):
        say((remark, "yellow"))
    if job.units > 1:
        say(_yield(outcome))
    found = {verdict.severity for verdict in digest.counts}
    word = run_verdict(found, is_finished=not outcome.stopped_by, has_values=digest.has_measured)
    style = _RUN_STYLES.get(word, "bold red")
    tally = ", ".join(f"{digest.counts[each]} {each}" for each in Verdict if digest.counts[each])
    timing = duration(sum(run.seconds for run in outcome.runs))
    timing += f" of {'modelled ' if first.emulated else ''}bench time"
    doubt = f", {len(suspects)} {'row' if len(suspects) == 1 else 'rows'} SUSPECT" if suspects else ""
    say((f"{name}: {word.upper()}", style), (doubt, _SUSPECT_STYLE), f"  {tally or 'no results'}; {timing}")
    if outcome.report:
        say(f"Report: {outcome.report}")
    if outcome.stopped_by:
        complain(outcome.stopped_by)
        if first.mode != "replay":
            complain("what was measured is kept; add --resume to go on")


def _remarks(outcome: "BatchResult") -> Iterator[str]:
    job, digest = outcome.job, outcome.digest
    if widened := [row for row in job.rows if row.widened]:
        names = ", ".join(row.id for row in widened)
        yield f"WIDENED: the limits in {widened[0].limits_from} are wider than the datasheet's for {names}"
    if digest.unjudged and job.has_corners:
        yield f"Results outside the table's conditions, and so not judged: {digest.unjudged}"
    if digest.away_from_room is not None and not job.temperatures:
        yield (
            f"The chamber read {digest.away_from_room:g} C, so that was recorded and not 25 C. "
            "--temperatures 25 takes it there first."
        )


def _yield(outcome: "BatchResult") -> str:
    """A unit with a bench error or an unfinished run counts only if it has failed already."""
    verdicts = outcome.digest.units
    bad = [serial for serial, verdict in verdicts.items() if verdict in (Verdict.FAIL, Verdict.MARGINAL)]
    good = Counter(verdicts.get(run.serial) for run in outcome.runs if run.status == "complete")[Verdict.PASS]
    judged = good + len(bad)
    text = f"Yield: {good} of {judged} units ({100 * good / judged:.1f} %)" if judged else "No yield"
    if judged < outcome.job.units:
        text += f"; {outcome.job.units - judged} of {outcome.job.units} units not judged"
    if bad:
        more = f" and {len(bad) - _MOST_NAMED} more" if len(bad) > _MOST_NAMED else ""
        text += f". Not passing: {', '.join(bad[:_MOST_NAMED])}{more}"
    return text


def _where(outcome: "BatchResult", row: "RowDigest") -> str:
    job, result = outcome.job, row.worst
    if result.verdict is Verdict.SKIPPED:
        return ""
    pieces = [row.serial] if job.units > 1 else []
    if job.temperatures:
        pieces.append(f"{result.temperature:g} C")
    if job.has_corners and result.supply is not None:
        pieces.append(f"{result.supply:g} V")
    return ", ".join(pieces)


def _table(outcome: "BatchResult", rows: list["RowDigest"], heading: str, is_wide: bool) -> Table:
    job = outcome.job
    is_digest = job.units > 1 or job.repeats > 1 or job.has_corners
    table = Table(
        title=Text(f"{heading}: each row's worst result" if is_digest else heading, "bold"),
        title_justify="left",
        box=box.SIMPLE_HEAD,
        pad_edge=False,
        collapse_padding=True,
    )
    table.add_column("row", overflow="fold")
    for name in ("low", "typ", "high", "measured ± U"):
        table.add_column(name, justify="right", no_wrap=True)
    table.add_column("verdict", no_wrap=True)
    if is_wide:
        table.add_column("note")
    block = None
    for row in rows:
        result = row.worst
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
        if is_suspect(result):
            verdict.append(" suspect", _SUSPECT_STYLE)
        note = "; ".join(filter(None, (_where(outcome, row), result.reason)))
        table.add_row(f" {result.row.id}", *limits, measured, verdict, *([note] if is_wide else []))
        needs_reason = result.verdict is Verdict.SKIPPED or result.is_unjudged or result.row.widened
        if not is_wide and needs_reason:
            table.add_row(Text(f"   {result.reason}", "dim"))
    return table
