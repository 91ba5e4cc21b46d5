"""Runs procedures on a bench, and brings the bench back to a known state after any exception.

The bench is either ready or lost. It is lost when it cannot be reset, or needs an operator who is not there. From
then on every procedure ends in an error, and nothing is sent.
"""

import logging
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from hil.basics.errors import BenchError, SafetyError, Unmeasurable
from hil.bench.bench import Bench, BenchLost
from hil.bench.board import Board
from hil.bench.file import BenchFile
from hil.bench.needs import Need
from hil.bench.operator import NoOperator, NotConfirmed
from hil.bench.wiring import Wiring, wire
from hil.datasheet.results import Verdict
from hil.datasheet.verdicts import Judgement
from hil.files.user_code import describe_exception
from hil.methods.plots import trace_plot
from hil.plan.plan import Plan, Procedure
from hil.runner.attempt import Attempt, error_attempt, overstress_attempt, run_procedure
from hil.runner.unit import Unit
from instruments.errors import InstrumentError

_log = logging.getLogger(__name__)


class Executor:
    def __init__(self, plan: Plan[Any], bench: Bench, file: BenchFile) -> None:
        """`file` has the leads to wire by. `hil check` tries others than the bench's own."""
        self.plan = plan
        self.bench = bench
        self.unit = Unit()
        self.lost: BenchError | None = None
        self._file = file
        self._wirings: dict[tuple[Need, ...], Wiring | str] = {}

    def next_unit(self) -> None:
        self.unit = Unit()
        self.bench.interlock.next_unit()

    def forget_refusal(self) -> None:
        """An operator who did not confirm high voltage for one unit can be asked about the next."""
        if isinstance(self.lost, NotConfirmed):
            self.lost = None

    def now(self) -> float:
        """Return the bench's time; 0 once the bench is lost, since an emulator's clock may have gone with it."""
        return 0.0 if self.lost else self.bench.clock.now()

    def seconds_since(self, started: float) -> float:
        return 0.0 if self.lost else self.bench.clock.now() - started

    def wiring(self, needs: tuple[Need, ...]) -> Wiring:
        """Raises Unmeasurable."""
        if needs not in self._wirings:
            try:
                self._wirings[needs] = wire(
                    self._file, needs, self.bench.voltage_range, self.bench.can_read_current
                )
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

    def run(self, procedure: Procedure, supply: float) -> Attempt:
        """Run a procedure from power-off to power-off, and have the instruments confirm their settings."""
        return self.with_recovery(partial(self._run_from_off, procedure, supply))

    def with_recovery(self, action: Callable[[], Attempt]) -> Attempt:
        """Return what `action` gives, or an error if it raises."""
        if self.lost:
            return error_attempt(str(self.lost))
        try:
            return action()
        except NoOperator as error:
            _log.error("the run cannot go on", exc_info=True)
            self.lost = error
            return error_attempt(str(error))
        except Exception as error:
            return self.recover_from(error)

    def recover_from(self, error: Exception) -> Attempt:
        """Reset the bench, and return the attempt that the exception has ended."""
        _log.error("resetting the bench after an exception", exc_info=error)
        is_known = isinstance(error, InstrumentError | BenchError)
        attempt = error_attempt(
            str(error) if is_known else f"the procedure raised {describe_exception(error)}"
        )
        attempt.was_aborted = True
        try:
            self.bench.recover()
        except BenchError as failure:
            _log.error("the bench is lost", exc_info=True)
            self.lost = BenchLost(str(failure))
        # A refused level was never sent, and a mistake in a plan would come again.
        if is_known and not isinstance(error, SafetyError):
            self.unit.record_fault(str(error), [] if self.lost else self.bench.new_overstress())
            attempt.may_retry = not self.lost
        return attempt

    def _run_from_off(self, procedure: Procedure, supply: float) -> Attempt:
        try:
            board = self.board(procedure.needs, supply)
        except Unmeasurable as reason:
            return Attempt(ended=Judgement(Verdict.SKIPPED, str(reason)))
        attempt = run_procedure(procedure, board)
        board.power_down()
        # A source that tripped on the way, even on the way down, can make a good part look dead and a bad one quiet.
        self.bench.verify()
        if damage := self.bench.new_overstress():
            attempt = overstress_attempt("the procedure", damage)
        plots = board.plots
        if not plots and board.last_records:
            plots = [trace_plot(*board.last_records.values())]
        formulas = self.plan.formulas if attempt.unmet else {}
        design_values = {row: formulas[row](board) for row in procedure.rows if row in formulas}
        return replace(attempt, plots=plots, design_values=design_values)
