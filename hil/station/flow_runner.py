"""Takes a unit through a flow, and keeps it powered from row to row where its plan allows that.

A pass that was found on a powered part is held back until the part is off and the bench is verified. Whatever
else is found there counts for nothing: the row is measured again from power-off, as `hil run` measures it.
"""

import inspect
import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from hil.basics.errors import UsageError, nearest
from hil.basics.logs import measuring
from hil.basics.units import scale
from hil.bench.bench import Bench
from hil.bench.board import Board
from hil.datasheet.readings import Check, Outcome
from hil.datasheet.results import Result, Verdict
from hil.datasheet.rows import Kind, Row
from hil.datasheet.verdicts import Judgement
from hil.files.user_code import load_object
from hil.plan import plan
from hil.plan.corners import default_corner, supply_of
from hil.plan.loading import Target
from hil.plan.plan import Procedure, check_row
from hil.plan.quick import QuickChecks, Trial, Window
from hil.runner.attempt import Attempt
from hil.runner.runner import Runner
from hil.runner.unit import UnitState
from hil.station.flow import Flow, FlowStep
from hil.station.guard import guarded, is_exact
from hil.station.shared_power import PowerState, SharedPower

_log = logging.getLogger(__name__)

SHORTS = check_row("shorts", "No source is pulled into its current limit at power-up")
CONTACT = check_row(plan.CONTACT, "A live part is in the socket")


def is_good(result: Result) -> bool:
    """Only a typical row, which has no limit, may be merely measured."""
    return result.verdict is Verdict.PASS or (
        result.verdict is Verdict.INFO and result.row.kind is Kind.TYPICAL
    )


def load_quick_checks(target: Target) -> QuickChecks:
    path = target.plan.folder / "flows" / "quick.py"
    quick = load_object(f"{path.name}:quick", path.parent) if path.is_file() else QuickChecks()
    if not isinstance(quick, QuickChecks):
        raise UsageError(f"{path}: 'quick' is not a QuickChecks")
    unknown = [row for row in quick.trials if row not in target.plan.rows and row != CONTACT.id]
    if unknown:
        raise UsageError(f"{path}: there is no row '{unknown[0]}'. {nearest(unknown[0], target.plan.rows)}")
    return quick


def _powers_up(board: Board) -> Check:
    board.power_up()
    return Check(True, "")  # the runner fails a part that has pulled a source into its limit


class FlowRunner:
    """Has a `Runner` for rows from power-off, and a `SharedPower` for rows on a powered part."""

    def __init__(self, target: Target, bench: Bench, flow: Flow) -> None:
        own_plan = target.on(bench.file).plan
        first = own_plan.contact or own_plan.procedures(flow.steps[0].row)[0]
        self.flow = flow
        self._corner = default_corner(target)
        self._shorts = Procedure(_powers_up, (SHORTS.id,), first.needs, None, "")
        self._opening_rows = [SHORTS, CONTACT] if own_plan.contact else [SHORTS]
        self.opening_procedure = own_plan.contact or self._shorts
        # Those of a socket are not for the procedures of an assembled board.
        self._quick = QuickChecks() if own_plan.is_assembled else load_quick_checks(target)
        self.runner = Runner(target, bench, contact=self.opening_procedure)
        self._executor = self.runner.executor
        self._shared = SharedPower(self._executor, self._quick.board or own_plan.board, self._corner.supply)

    @property
    def row_count(self) -> int:
        """How many results a unit needs for GO."""
        return len(self._opening_rows) + len(self.flow.steps)

    def test(self) -> Iterator[Result]:
        """Yield each result once it is final, and only while the unit is unpowered."""
        self.runner.next_unit()
        self._shared.start_anew()
        held = self._open()
        if not all(map(is_good, held)):
            yield from held
            return
        for step in self.flow.steps:
            result = self._measure_powered(step)
            if result and is_good(result):
                held.append(result)
                continue
            if result:
                _log.info("%s did not pass on the powered part, and is measured from power-off", step.row.id)
            yield from self._release(held)
            held = []
            yield self._measure_from_off(step)
        yield from self._release(held)

    def _open(self) -> list[Result]:
        """Check for shorts and contact."""
        started = self._executor.now()
        procedure = self.opening_procedure
        if trial := self._quick.trials.get(CONTACT.id):
            procedure = replace(procedure, function=partial(_run_trial, trial, ()))
        with measuring(CONTACT.id):
            attempt = self._shared.run(procedure, self._corner.supply, CONTACT)
        if not attempt.ended and isinstance(attempt.outcome, Check) and attempt.outcome.passed:
            self._executor.unit.record_contact(self._corner.supply, attempt)
            results = self._passed_opening()
        else:
            self._shared.power_down()
            self._shared.start_anew()
            results = self._open_from_off()
        return self._with_time_since(started, results)

    def _open_from_off(self) -> list[Result]:
        objection = self.runner.check_contact(self._corner)
        if objection is None or objection.ended is None:
            return self._passed_opening()
        row = self._opening_rows[-1]
        if objection.verdict is Verdict.FAIL and row is CONTACT:  # a shorted part fails that too
            with measuring(SHORTS.id):
                is_shorted = self._executor.run(self._shorts, self._corner.supply).verdict is Verdict.FAIL
            row = SHORTS if is_shorted else CONTACT
        return [replace(self._opening_result(row, objection.ended), plots=tuple(objection.plots))]

    def _passed_opening(self) -> list[Result]:
        return [self._opening_result(row, Judgement(Verdict.PASS)) for row in self._opening_rows]

    def _opening_result(self, row: Row, judgement: Judgement) -> Result:
        temperature, supply = self._corner.temperature, self._corner.supply
        return Result(row, judgement.verdict, reason=judgement.reason, temperature=temperature, supply=supply)

    def _measure_from_off(self, step: FlowStep) -> Result:
        return _as_judged_by(step, self.runner.measure(step.row, self._corner))

    def _measure_powered(self, step: FlowStep) -> Result | None:
        """Return None if the row has no quick check, or the part is not known to be live."""
        is_live = self._executor.unit.state(self._corner.supply) is UnitState.LIVE
        if self.runner.lost or not is_live or not self._quick.covers(step.row.id):
            return None
        trial = self._quick.trials.get(step.row.id)
        result = self.runner.measure_by(partial(self._run_powered, trial), step.row, self._corner)
        if trial:
            result = replace(result, method=" ".join((inspect.getdoc(trial) or "").split()))
        return _as_judged_by(step, result)

    def _run_powered(self, trial: Trial | None, procedure: Procedure) -> Attempt:
        """A trial stands in for the row's procedure, with its wiring."""
        supply = supply_of(procedure, self._corner)
        key = (trial or procedure, procedure.needs, supply)
        if trial:
            steps = [each for each in self.flow.steps if self._quick.trials.get(each.row.id) is trial]
            procedure = replace(procedure, function=partial(_run_trial, trial, steps))
        return self._shared.run(procedure, self._corner.supply if supply is None else supply, key)

    def _release(self, held: list[Result]) -> Iterator[Result]:
        """Power down, and yield what is held. If the bench cannot vouch for that, measure it again."""
        started = self._executor.now()
        self._shared.power_down()
        if self._shared.state is PowerState.OFF:
            yield from self._with_time_since(started, held)
            return
        self._shared.start_anew()
        rows = [result.row.id for result in held]
        _log.warning("the bench cannot vouch for %s, so they are measured again", rows)
        if SHORTS.id in rows:
            yield from self._open_from_off()
        for step in self.flow.steps:
            if step.row.id in rows:
                yield self._measure_from_off(step)

    def _with_time_since(self, started: float, results: list[Result]) -> list[Result]:
        """Add the time that belongs to no one row to the last result."""
        if not results:
            return []
        *earlier, last = results
        return [*earlier, replace(last, seconds=last.seconds + self._executor.seconds_since(started))]


def _as_judged_by(step: FlowStep, result: Result) -> Result:
    """Apply the guard band, and say whose the limits are. The runner has said it of wider ones."""
    result = guarded(result, step.guard)
    was_judged = result.verdict in (Verdict.PASS, Verdict.MARGINAL, Verdict.FAIL)
    if not (was_judged and step.row.limits_from) or step.row.widened:
        return result
    source = f"judged by limits from {step.row.limits_from}, not the datasheet's"
    return replace(result, reason="; ".join(filter(None, (result.reason, source))))


def _run_trial(trial: Trial, steps: Sequence[FlowStep], board: Board) -> Outcome:
    return trial(board, {step.row.id: _window(step) for step in steps})


def _window(step: FlowStep) -> Window:
    factor = scale(step.row.unit)
    low, high = (None if end is None else end * factor for end in (step.limits.low, step.limits.high))
    if is_exact(step.row, step.limits):
        return Window(low, high)
    return Window(low, high, step.guard.multiple, step.guard.band * factor)
