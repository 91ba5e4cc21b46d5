"""What a user's own test works with: `require_pass`, and the `bench` fixture."""

from typing import TYPE_CHECKING, Any

import pytest

from hil.batch.job import Job
from hil.batch.schedule import step_at
from hil.board import Board
from hil.corners import default_corner
from hil.errors import BenchError, UsageError
from hil.needs import Need
from hil.pytest_plugin.cases import Case
from hil.results import Result, Verdict, describe
from hil.session import Session

if TYPE_CHECKING:
    from hil.pytest_plugin.run import PytestRun


def require_pass(result: Result) -> None:
    """Fail the test, without a traceback, unless the row passed or is not judged."""
    if result.verdict is Verdict.ERROR:
        raise BenchError(describe(result))
    if result.verdict is Verdict.SKIPPED:
        pytest.skip(result.reason)
    if result.verdict in (Verdict.FAIL, Verdict.MARGINAL):
        pytest.fail(describe(result), pytrace=False)


class BenchFixture:
    """What a user's own test gets as `bench`."""

    def __init__(self, pytest_run: "PytestRun", job: Job, session: Session, item: pytest.Item) -> None:
        self._pytest_run = pytest_run
        self._job = job
        self._item = item
        self._session = session
        self._board: Board | None = None

    def connect(self, *needs: Need, supply: float | None = None) -> Any:
        """Wire the bench for these needs and the plan's defaults, and return the plan's board, unpowered."""
        self._power_down()
        plan = self._session.runner.plan
        self._board = self._session.runner.board(
            plan.needs(needs), plan.power.usual if supply is None else supply
        )
        return self._board

    def measure(self, row: str) -> Result:
        """Measure, judge and store one row of the plan."""
        self._power_down()
        target = self._session.runner.target
        named = [each.id for each in target.plan.select(row)]
        if len(named) > 1:
            raise UsageError(f"'{row}' names {len(named)} rows, and bench.measure takes one")
        limited = next(each for each in self._job.rows if each.id == named[0])
        self._session.runner.forget(contact=True)
        result = self._pytest_run.record(Case(self._job, step_at(target, limited, default_corner(target))))
        self._item.user_properties += [
            (f"{limited.id}.{name}", value) for name, value in self._pytest_run.properties(result)
        ]
        if result.verdict is Verdict.ERROR:
            raise BenchError(describe(result))
        return result

    def _power_down(self) -> None:
        board, self._board = self._board, None
        if board:
            self._session.bench.verify()
            board.power_down()
