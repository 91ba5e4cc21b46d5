"""What a bench cannot run of a flow, as far as that can be known before the first unit."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from hil.basics.errors import Unmeasurable, UsageError
from hil.bench.bench import Bench
from hil.bench.file import Lead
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
_NOBODY = "which takes an operator, and standard input is not a terminal"


@dataclass(frozen=True)
class _Problem:
    row: str  # empty if it is no one row's
    reason: str

    def __str__(self) -> str:
        return f"{self.row}: {self.reason}" if self.row else self.reason


def runner_for(session: Session, flow: Flow, *, has_operator: bool) -> FlowRunner:
    """Return a runner whose `flow` lacks the optional rows that the bench cannot reach. Nothing is powered.

    Raises UsageError if no unit could get GO.
    """
    has_operator |= session.emulation is not None
    flow = _without(session, flow, _missing_needs(session, flow))
    flow = _without(session, flow, _wiring_problems(session, flow, has_operator))
    flow = _without(session, flow, _rehearsal_problems(session, flow))
    return FlowRunner(session.target, session.bench, flow)


def _without(session: Session, flow: Flow, found: Iterable[_Problem]) -> Flow:
    """Leave out each optional row that has a problem. Any other problem refuses the flow."""
    problems = list(found)
    optional = {step.row.id for step in flow.steps if step.is_optional}
    _refuse(session, flow, [str(problem) for problem in problems if problem.row not in optional])
    left_out = dict(flow.left_out)
    for problem in problems:
        _log.info("left out of the flow: %s", problem)
        left_out.setdefault(problem.row, problem.reason)
    steps = tuple(step for step in flow.steps if step.row.id not in left_out)
    rest = replace(flow, steps=steps, left_out=left_out)
    if not rest.judges_a_row:
        reasons = [str(_Problem(row, reason)) for row, reason in left_out.items()]
        _refuse(session, flow, ["it reaches no judged row, so every unit would get GO", *reasons])
    return rest


def _refuse(session: Session, flow: Flow, problems: list[str]) -> None:
    if problems:
        distinct = list(dict.fromkeys(problems))
        more = [f"and {len(distinct) - _MOST_LISTED} more"] if len(distinct) > _MOST_LISTED else []
        heading = f"the bench {session.loaded.name} cannot run the flow {flow.name}:"
        raise UsageError("\n  ".join([heading, *distinct[:_MOST_LISTED], *more]))


def _missing_needs(session: Session, flow: Flow) -> Iterator[_Problem]:
    for step in flow.steps:
        if missing := session.runner.missing_for(step.row):
            yield _Problem(step.row.id, missing)


def _wiring_problems(session: Session, flow: Flow, has_operator: bool) -> Iterator[_Problem]:
    flow_runner = FlowRunner(session.target, session.bench, flow)
    runner = flow_runner.runner
    file = runner.bench.file
    is_enclosed = bool(file.board and file.board.enclosure)
    has_operator |= runner.bench.interlock.needs_nobody
    if file.board and file.board.high_voltage and not (is_enclosed or has_operator):
        unconfirmed = "with no enclosure in the bench file, high voltage must be confirmed for each unit"
        yield _Problem("", f"{unconfirmed}, {_NOBODY}")
    moved = {lead for lead in file.leads if lead.by_hand and file.role_of(lead) in SOURCE_ROLES}
    optional = {step.row.id for step in flow.steps if step.is_optional}
    procedures = [("contact", False, flow_runner.opening_procedure)] + [
        (step.row.id, step.row.kind is not Kind.TYPICAL, procedure)
        for step in flow.steps
        for procedure in runner.plan.procedures(step.row)
    ]
    for name, is_judged, procedure in procedures:
        try:
            wiring = runner.executor.wiring(procedure.needs)
        except Unmeasurable as reason:
            yield _Problem(name, str(reason))
            continue
        if name not in optional:
            moved.update(wiring.by_hand)
        elif wiring.by_hand and not has_operator:
            yield _Problem(name, _nobody_moves(wiring.by_hand))
        if is_judged and wiring.unmet:
            yield _Problem(name, f"cannot be judged: {'; '.join(wiring.unmet)}")
        if wiring.lamps_open and not has_operator:
            yield _Problem(name, f"the lamps must be unplugged, {_NOBODY}")
    if moved and not has_operator:
        yield _Problem("", _nobody_moves(moved))


def _nobody_moves(leads: Iterable[Lead]) -> str:
    return f"the lead of {min(lead.name for lead in leads)} must be moved by hand, {_NOBODY}"


def _rehearsal_problems(session: Session, flow: Flow) -> Iterator[_Problem]:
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
            yield _Problem(step.row.id, result.reason)
        elif problem := why_no_window(step.row, step.limits, step.guard, result.uncertainty or 0.0):
            yield _Problem(step.row.id, problem)
        elif step.is_optional and result.verdict in (Verdict.MARGINAL, Verdict.ERROR):
            yield _Problem(step.row.id, f"even a typical part would not get GO: {result.reason}")
