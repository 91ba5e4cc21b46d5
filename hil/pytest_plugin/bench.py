"""What a user's own test works with: `require_pass`, and the `bench` fixture."""

from collections.abc import Callable
from typing import Any

import pytest

from hil.basics.errors import BenchError, UsageError
from hil.bench.board import Board
from hil.bench.needs import Need
from hil.datasheet.results import Result, Verdict, describe
from hil.plan.corners import default_corner
from hil.pytest_plugin.cases import Case
from hil.runner.batch.job import Job
from hil.runner.batch.schedule import step_at
from hil.runner.session import Session


def require_pass(result: Result) -> None:
    """Fail the test, without a traceback, unless `result` has passed or is not judged. A skipped row skips it."""
    if result.verdict is Verdict.ERROR:
        raise BenchError(describe(result))
    if result.verdict is Verdict.SKIPPED:
        pytest.skip(result.reason)
    if result.verdict in (Verdict.FAIL, Verdict.MARGINAL):
        pytest.fail(describe(result), pytrace=False)


class BenchFixture:
    """What a user's own test gets as `bench`."""

    def __init__(self, job: Job, session: Session, record: Callable[[Case], Result]) -> None:
        self._job = job
        self._record = record
        self._session = session
        self._board: Board | None = None

    def connect(self, *needs: Need, supply: float | None = None) -> Any:
        """Wire the bench for `needs` and the plan's defaults, and return the plan's board, unpowered.

        `supply` is the volts that its `power_up` applies; by default the plan's usual ones.
        """
        self._power_down()
        plan = self._session.runner.plan
        self._board = self._session.runner.executor.board(
            plan.needs(needs), plan.power.usual if supply is None else supply
        )
        return self._board

    def measure(self, row: str) -> Result:
        """Measure, judge and store the plan's row that has the id `row`."""
        self._power_down()
        target = self._session.runner.target
        named = [each.id for each in target.plan.select(row)]
        if len(named) > 1:
            raise UsageError(f"'{row}' names {len(named)} rows, and bench.measure takes one")
        limited = next(each for each in self._job.rows if each.id == named[0])
        self._session.runner.forget(contact=True)
        result = self._record(Case(self._job, step_at(target, limited, default_corner(target))))
        if result.verdict is Verdict.ERROR:
            raise BenchError(describe(result))
        return result

    def _power_down(self) -> None:
        board, self._board = self._board, None
        if board:
            self._session.bench.verify()
            board.power_down()
