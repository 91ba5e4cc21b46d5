"""Why a bench cannot run a flow, as far as that can be known before the first unit."""

import logging
from collections.abc import Iterator

from hil.basics.errors import Unmeasurable, UsageError
from hil.bench.bench import Bench
from hil.bench.wiring import SOURCE_ROLES
from hil.datasheet.results import Verdict
from hil.datasheet.rows import Kind
from hil.runner.emulation import Emulation, UnitOptions
from hil.runner.session import Session
from hil.station.flow import Flow
from hil.station.flow_runner import FlowRunner
from hil.station.guard import why_no_window

_log = logging.getLogger(__name__)

_MOST_LISTED = 8


def runner_for(session: Session, flow: Flow, *, has_operator: bool) -> FlowRunner:
    """Raises UsageError if no unit could get GO. Nothing is powered."""
    _refuse(
        session,
        flow,
        [
            f"{step.row.id}: {missing}"
            for step in flow.steps
            if (missing := session.runner.missing_for(step.row))
        ],
    )
    runner = FlowRunner(session.target, session.bench, flow)
    _refuse(session, flow, list(_wiring_problems(runner, has_operator or session.emulation is not None)))
    _refuse(session, flow, list(_rehearsal_problems(session, flow)))
    return runner


def _refuse(session: Session, flow: Flow, problems: list[str]) -> None:
    if problems:
        distinct = list(dict.fromkeys(problems))
        more = [f"and {len(distinct) - _MOST_LISTED} more"] if len(distinct) > _MOST_LISTED else []
        heading = f"the bench {session.loaded.name} cannot run the flow {flow.name}:"
        raise UsageError("\n  ".join([heading, *distinct[:_MOST_LISTED], *more]))


def _wiring_problems(flow_runner: FlowRunner, has_operator: bool) -> Iterator[str]:
    runner = flow_runner.runner
    file = runner.bench.file
    is_enclosed = bool(file.board and file.board.enclosure)
    has_operator |= runner.bench.interlock.needs_nobody
    nobody = "which takes an operator, and standard input is not a terminal"
    if file.board and file.board.high_voltage and not (is_enclosed or has_operator):
        yield f"with no enclosure in the bench file, high voltage must be confirmed for each unit, {nobody}"
    moved = {lead for lead in file.leads if lead.by_hand and file.role_of(lead) in SOURCE_ROLES}
    procedures = [("contact", False, flow_runner.opening_procedure)] + [
        (step.row.id, step.row.kind is not Kind.TYPICAL, procedure)
        for step in flow_runner.flow.steps
        for procedure in runner.plan.procedures(step.row)
    ]
    for name, is_judged, procedure in procedures:
        try:
            wiring = runner.executor.wiring(procedure.needs)
        except Unmeasurable as reason:
            yield f"{name}: {reason}"
            continue
        moved.update(wiring.by_hand)
        if is_judged and wiring.unmet:
            yield f"{name}: cannot be judged: {'; '.join(wiring.unmet)}"
        if wiring.lamps_open and not has_operator:
            yield f"{name}: the lamps must be unplugged, {nobody}"
    if moved and not has_operator:
        yield f"the lead of {min(lead.name for lead in moved)} must be moved by hand, {nobody}"


def _rehearsal_problems(session: Session, flow: Flow) -> Iterator[str]:
    """Test the typical emulated part on twins of the bench's instruments, which tells each row's U."""
    found, file = session.bench.instruments, session.loaded.file
    named = {
        name: entry.model_copy(update={"model": found[name].model})
        for name, entry in file.instruments.items()
    }
    try:
        emulation = Emulation(session.target, file.model_copy(update={"instruments": named}), UnitOptions())
    except UsageError:  # the part or an instrument has no twin, so the first unit will tell
        _log.info("the flow is not rehearsed", exc_info=True)
        return
    ranks = session.target.pin_ranks(emulation.file)
    _log.info(
        "rehearsing the flow on an emulator; the commands until the next such line do not go to the bench"
    )
    with emulation, Bench(emulation.file, ranks, emulation, emulation.transport()) as bench:
        results = {result.row.id: result for result in FlowRunner(session.target, bench, flow).test()}
    _log.info("the rehearsal has ended")
    for step in flow.steps:
        if (result := results.get(step.row.id)) is None:
            continue
        is_unjudged = result.verdict is Verdict.INFO and step.row.kind is not Kind.TYPICAL
        if is_unjudged or result.verdict is Verdict.SKIPPED:
            yield f"{step.row.id}: {result.reason}"
        elif problem := why_no_window(step.row, step.limits, step.guard, result.uncertainty or 0.0):
            yield f"{step.row.id}: {problem}"
