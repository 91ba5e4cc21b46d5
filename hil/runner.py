"""Takes a row through its procedures to a result. pytest, `hil run` and `hil station` all measure here."""

from collections.abc import Iterable
from dataclasses import replace

from hil.attempt import Attempt, error_attempt, run_procedure, unjudged_if_unmet
from hil.bench.bench import Bench, BenchLost
from hil.bench.operator import NoOperator
from hil.bench.switching_off import pin_ranks
from hil.bench.wiring import Wiring, wire
from hil.board import Board
from hil.corners import Corner, limits_at, missing_for, row_supply, supply_of, why_not
from hil.errors import BenchError, SafetyError, Unmeasurable
from hil.loading import Target
from hil.methods.evidence import trace_plot
from hil.needs import Need
from hil.plan import Procedure
from hil.readings import Check
from hil.results import Result, Verdict
from hil.rows import Row
from hil.user_code import describe_exception
from hil.verdicts import Judgement, judge, worst
from instruments.errors import InstrumentError


class Runner:
    """The station's runner extends it through `_attempt`, `_run_once` and `_recover`."""

    def __init__(self, target: Target, bench: Bench) -> None:
        self.target = target.on(bench.file)
        self.plan = self.target.plan
        self.bench = bench
        self.lost: BenchError | None = None  # once set, nothing more can be measured
        self._wirings: dict[tuple[Need, ...], Wiring | str] = {}
        self._attempts: dict[tuple[Procedure, float, float | None, int], Attempt] = {}
        self._contacts: dict[float, Attempt] = {}  # by supply, since a part can be dead at one alone
        self._fault = ""  # the bench's last one with this unit in the socket
        self._harm = ""  # why nothing more that is measured on this unit can be trusted
        bench.pin_ranks = pin_ranks(self.plan.ratings, self.plan.power.pin)

    def next_unit(self) -> None:
        """Forget what was measured: another unit, or the same one put back, is in the socket."""
        self._attempts.clear()
        self._contacts.clear()
        self._fault = self._harm = ""
        self.bench.interlock.next_unit()

    def forget(self, *, contact: bool = False) -> None:
        """Drop the outcomes that rows share, with their traces. Unlike `next_unit`, it asks nothing of an operator."""
        self._attempts.clear()
        if contact:
            self._contacts.clear()

    def wiring(self, needs: tuple[Need, ...]) -> Wiring:
        """Raises Unmeasurable."""
        if needs not in self._wirings:
            try:
                self._wirings[needs] = wire(self.bench.file, needs, self.bench.voltage_range)
            except Unmeasurable as reason:
                self._wirings[needs] = str(reason)
        found = self._wirings[needs]
        if isinstance(found, str):
            raise Unmeasurable(found)
        return found

    def board(self, needs: Iterable[Need], supply: float) -> Board:
        """Wire the bench, with everything off."""
        wiring = self.wiring(tuple(needs))
        self.bench.apply(wiring)
        board: Board = self.plan.board(self.bench, wiring, self.plan.ratings, self.plan.power, supply)
        return board

    def measure(self, row: Row, corner: Corner, repeat: int = 1) -> Result:
        procedures = self.plan.procedures(row)
        supply, limits = row_supply(self.target, row, corner), limits_at(self.target, row, corner)
        started = self.bench.clock.now() if not self.lost else 0.0
        attempts: list[Attempt] = []
        if reason := why_not(self.target, row, corner) or self.missing_for(row):
            judgement = Judgement(Verdict.SKIPPED, reason)
        else:
            attempts = [self._attempt(procedure, corner, repeat) for procedure in procedures]
            judged = [each.ended or judge(row, limits, each.points(row)) for each in attempts]
            judgement = unjudged_if_unmet(row, worst(judged, limits, row.unit), attempts)
        if row.widened:
            flag = f"judged by limits from {row.limits_from} that are wider than the datasheet's"
            judgement = replace(judgement, reason="; ".join(filter(None, (judgement.reason, flag))))
        is_headline = self.plan.is_headline(row)
        shows_plots = is_headline or judgement.verdict in (Verdict.FAIL, Verdict.MARGINAL)
        return Result(
            row,
            judgement.verdict,
            limits,
            judgement.value,
            judgement.uncertainty,
            judgement.reason,
            self.plan.method(row),
            is_headline,
            temperature=corner.temperature,
            supply=supply,
            repeat=repeat,
            plots=tuple(plot for each in attempts for plot in each.plots) if shows_plots else (),
            seconds=self.bench.clock.now() - started if not self.lost else 0.0,
        )

    def missing_for(self, row: Row) -> str:
        return missing_for(self.target, row, self.wiring)

    def _attempt(self, procedure: Procedure, corner: Corner, repeat: int) -> Attempt:
        """Run a procedure. After a bench fault, recover, see that the part still works, and try once more."""
        supply = supply_of(procedure, corner)
        key = (procedure, corner.temperature, supply, repeat)
        for _ in range(2):
            if key in self._attempts and not self._attempts[key].may_retry:
                break
            if absent := self._without_contact(corner):
                return absent
            self._attempts[key] = self._run(procedure, self.plan.power.usual if supply is None else supply)
        self._attempts[key].may_retry = False
        return self._attempts[key]

    def _without_contact(self, corner: Corner) -> Attempt | None:
        """Return what stands for every procedure while no live part is known to be in the socket."""
        if self._harm:
            return error_attempt(self._harm)
        if self.plan.contact is None:
            return None
        power = self.plan.power
        # Outside the table's range it need not work, and a check there would only keep values from being read.
        supply = corner.supply if power.covers(corner.supply) else power.usual
        contact = self._contacts.get(supply)
        if contact is None or (contact.ended and contact.ended.verdict is Verdict.ERROR):
            contact = self._run(self.plan.contact, supply)
            if contact.may_retry and not self._harm:
                contact = self._run(self.plan.contact, supply)
            self._contacts[supply] = contact
        ended = contact.ended
        if isinstance(contact.outcome, Check) and not contact.outcome.passed:
            ended = Judgement(Verdict.FAIL, contact.outcome.detail)
        if ended and ended.verdict is Verdict.FAIL and self._fault:
            self._harm = (
                f"the part does not work after a bench fault, which may have damaged it: {self._fault}"
            )
        if self._harm:
            return error_attempt(self._harm)
        if not ended:
            self._fault = ""  # the part has been seen to work since
        return (
            Attempt(ended=ended, plots=contact.plots)
            if ended and ended.verdict is not Verdict.SKIPPED
            else None
        )

    def _run(self, procedure: Procedure, supply: float) -> Attempt:
        if self.lost:
            return error_attempt(str(self.lost))
        try:
            return self._run_once(procedure, supply)
        except NoOperator as error:
            self.lost = error
            return error_attempt(str(error))
        except Exception as error:
            is_known = isinstance(error, InstrumentError | BenchError)
            attempt = error_attempt(
                str(error) if is_known else f"the procedure raised {describe_exception(error)}"
            )
            self._recover()
            if is_known and not isinstance(error, SafetyError):
                self._suspect(str(error))
                attempt.may_retry = not self.lost
            return attempt

    def _recover(self) -> None:
        try:
            self.bench.recover()
        except BenchError as error:
            self.lost = BenchLost(str(error))

    def _suspect(self, fault: str) -> None:
        """A supply that drops out under a driven pin can destroy a part, which must then not be blamed."""
        self._fault = fault
        self._contacts.clear()
        if not self.lost and (damage := self.bench.overstress()):
            self._harm = f"a bench fault overstressed the part ({'; '.join(damage)}): {fault}"

    def _run_once(self, procedure: Procedure, supply: float) -> Attempt:
        try:
            board = self.board(procedure.needs, supply)
        except Unmeasurable as reason:
            return Attempt(ended=Judgement(Verdict.SKIPPED, str(reason)))
        attempt = run_procedure(procedure, board)
        board.power_down()
        # A source that tripped on the way, even on the way down, can make a good part look dead and a bad one quiet.
        self.bench.verify()
        if damage := self.bench.overstress():
            attempt.ended = Judgement(
                Verdict.FAIL, f"the procedure overstressed the part: {'; '.join(damage)}"
            )
        attempt.plots = board.plots or (
            [trace_plot(*board.last_records.values())] if board.last_records else []
        )
        if attempt.unmet:
            formulas = self.plan.formulas
            attempt.design_values = {row: formulas[row](board) for row in procedure.rows if row in formulas}
        return attempt
