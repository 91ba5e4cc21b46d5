"""The runner at a station: it takes a unit through a flow, and keeps it powered from row to row where it may.

A pass that was found on a powered part is held back until the part is off and the bench is verified. Whatever
else is found there counts for nothing: the row is measured again from power-off, as `hil run` measures it.
"""

import copy
import inspect
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from hil.attempt import Attempt, error_attempt, run_procedure
from hil.bench.bench import Bench
from hil.board import Board
from hil.corners import Corner, default_corner, supply_of
from hil.errors import BenchError, UsageError, nearest
from hil.loading import Target
from hil.plan import Procedure, check_row
from hil.quick import QuickChecks, Trial, Window
from hil.readings import Check, Outcome
from hil.results import Result, Verdict
from hil.rows import Kind, Row
from hil.runner import Runner
from hil.station.flow import Flow, Step
from hil.station.guard import guarded, is_exact
from hil.units import scale
from hil.user_code import load_object
from hil.verdicts import Judgement
from instruments.errors import InstrumentError

SHORTS = check_row("shorts", "No source is pulled into its current limit at power-up")
CONTACT = check_row("contact", "A live part is in the socket")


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
    for row in quick.trials.keys() - {*target.plan.rows, CONTACT.id}:
        raise UsageError(f"{path}: there is no row '{row}'. {nearest(row, target.plan.rows)}")
    return quick


def _powers_up(board: Board) -> Check:
    board.power_up()
    return Check(True, "")  # the runner fails a part that has pulled a source into its limit


class FlowRunner(Runner):
    def __init__(self, target: Target, bench: Bench, flow: Flow) -> None:
        super().__init__(target, bench)
        self.flow = flow
        # Those of a socket are not for the procedures of an assembled board.
        self._quick = load_quick_checks(target) if self.plan is target.plan else QuickChecks()
        self._opening = [SHORTS, CONTACT] if self.plan.contact else [SHORTS]
        first = self.plan.contact or self.plan.procedures(flow.steps[0].row)[0]
        self._shorts = Procedure(_powers_up, (SHORTS.id,), first.needs, None, "")
        self.opening_procedure = self.plan.contact or self._shorts
        self.plan = copy.copy(self.plan)
        self.plan.contact = self.opening_procedure
        self._corner = default_corner(target)
        self._live: Board | None = None  # left powered by the last row
        self._is_sharing = False
        self._trial: Trial | None = None  # stands in for the procedure of the row in hand
        self._shared: dict[tuple[object, ...], Attempt] = {}
        self._held: list[Result] = []
        self._is_in_doubt = False  # the bench has failed since what is held was found

    @property
    def row_count(self) -> int:
        """How many results a unit needs for GO."""
        return len(self._opening) + len(self.flow.steps)

    def test(self) -> Iterator[Result]:
        """Yield each result once it is final, and only while the unit is unpowered."""
        self.next_unit()
        self._shared, self._held, self._is_in_doubt = {}, [], False
        opening = self._open()
        if not all(map(is_good, opening)):
            yield from opening
            return
        self._held = opening
        for step in self.flow.steps:
            quick = self._quickly(step)
            if quick and is_good(quick):
                self._held.append(quick)
            else:
                yield from self._release()
                yield self._slowly(step)
        yield from self._release()

    def _open(self) -> list[Result]:
        """Check for shorts and contact."""
        started = self.bench.clock.now()
        procedure = self.opening_procedure
        if trial := self._quick.trials.get(CONTACT.id):
            procedure = replace(procedure, function=partial(_try, trial, ()))
        self._is_sharing = True
        attempt = self._run(procedure, self._corner.supply)
        self._is_sharing = False
        if not attempt.ended and isinstance(attempt.outcome, Check) and attempt.outcome.passed:
            self._contacts[self._corner.supply] = attempt
            results = [self._result(row, Judgement(Verdict.PASS)) for row in self._opening]
        else:
            self._power_down()
            results = self._open_slowly()
        return [*results[:-1], replace(results[-1], seconds=self._since(started))]

    def _open_slowly(self) -> list[Result]:
        self._is_in_doubt = False
        absent = self._without_contact(self._corner)
        if absent is None or absent.ended is None:
            return [self._result(row, Judgement(Verdict.PASS)) for row in self._opening]
        row = self._opening[-1]
        if absent.ended.verdict is Verdict.FAIL and row is CONTACT:  # a shorted part fails that too
            ended = self._run(self._shorts, self._corner.supply).ended
            row = SHORTS if ended and ended.verdict is Verdict.FAIL else CONTACT
        return [replace(self._result(row, absent.ended), plots=tuple(absent.plots))]

    def _result(self, row: Row, judgement: Judgement) -> Result:
        reason = "" if judgement.verdict is Verdict.PASS else judgement.reason
        temperature, supply = self._corner.temperature, self._corner.supply
        return Result(row, judgement.verdict, reason=reason, temperature=temperature, supply=supply)

    def _slowly(self, step: Step) -> Result:
        return guarded(self.measure(step.row, self._corner), step.guard)

    def _quickly(self, step: Step) -> Result | None:
        contact = self._contacts.get(self._corner.supply)
        is_live = contact is not None and not (contact.ended or self._fault or self.lost)
        if not (is_live and self._quick.covers(step.row.id)):
            return None
        self._is_sharing, self._trial = True, self._quick.trials.get(step.row.id)
        try:
            result = self._slowly(step)
        finally:
            self._is_sharing = False
        return (
            replace(result, method=" ".join((inspect.getdoc(self._trial) or "").split()))
            if self._trial
            else result
        )

    def _release(self) -> Iterator[Result]:
        """Power down, and yield what is held. If the bench cannot vouch for that, measure it again."""
        started = self.bench.clock.now() if not self.lost else 0.0
        self._power_down()
        held, self._held = self._held, []
        if not self._is_in_doubt:
            yield from held[:-1]
            yield from (replace(last, seconds=last.seconds + self._since(started)) for last in held[-1:])
            return
        self._shared, self._is_in_doubt = {}, False
        rows = {result.row.id for result in held}
        if SHORTS.id in rows:
            yield from self._open_slowly()
        yield from (self._slowly(step) for step in self.flow.steps if step.row.id in rows)

    def _since(self, started: float) -> float:
        return 0.0 if self.lost else self.bench.clock.now() - started

    def _power_down(self) -> None:
        live, self._live = self._live, None
        if live is None:
            return
        try:
            live.power_down(meanwhile=self.bench.verify)
        except (InstrumentError, BenchError) as error:
            self._recover()
            self._suspect(str(error))
            return
        if damage := self.bench.overstress():
            self._is_in_doubt = True
            reason = f"the flow overstressed the part: {'; '.join(damage)}"
            self._contacts[self._corner.supply] = Attempt(ended=Judgement(Verdict.FAIL, reason))

    def _recover(self) -> None:
        if self._is_sharing or self._held:
            self._is_in_doubt = True
        self._live = None
        super()._recover()

    def _attempt(self, procedure: Procedure, corner: Corner, repeat: int) -> Attempt:
        if not self._is_sharing:
            return super()._attempt(procedure, corner, repeat)
        supply = supply_of(procedure, corner)
        key = (self._trial or procedure, procedure.needs, supply)
        if key not in self._shared:
            if self._trial:
                steps = [
                    each for each in self.flow.steps if self._quick.trials.get(each.row.id) is self._trial
                ]
                procedure = replace(procedure, function=partial(_try, self._trial, steps))
            self._shared[key] = self._run(procedure, self.plan.power.usual if supply is None else supply)
        return self._shared[key]

    def _run_once(self, procedure: Procedure, supply: float) -> Attempt:
        if not self._is_sharing:
            return super()._run_once(procedure, supply)
        wiring = self.wiring(procedure.needs)
        if self._live and not self._live.can_hand_over(wiring):
            self._power_down()
        if self._is_in_doubt:
            return error_attempt("the bench has failed")
        if self._live is None:
            self.bench.apply(wiring)
        kind: type[Board] = self._quick.board or self.plan.board
        board = kind(self.bench, wiring, self.plan.ratings, self.plan.power, supply)
        if self._live:
            board.take_over(self._live)
        self._live = board
        return run_procedure(procedure, board)


def _try(trial: Trial, steps: Sequence[Step], board: Board) -> Outcome:
    return trial(board, {step.row.id: _window(step) for step in steps})


def _window(step: Step) -> Window:
    factor = scale(step.row.unit)
    low, high = (None if end is None else end * factor for end in (step.limits.low, step.limits.high))
    if is_exact(step.row, step.limits):
        return Window(low, high)
    return Window(low, high, step.guard.multiple, step.guard.band * factor)
