"""What the pytest plugin does once a test uses it: rows as test cases, and the bench as a fixture."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NoReturn

import pytest

from hil.bench_loading import builtin_benches, load_bench, read_bench
from hil.board import Board
from hil.corners import Corner, default_corner
from hil.emulation import UnitOptions, make_part
from hil.errors import BenchError, HilError, UsageError
from hil.loading import Target, load_target
from hil.needs import Need
from hil.operator import ConsoleOperator
from hil.results import Result, Run, Verdict
from hil.rows import Row
from hil.runner import describe
from hil.session import BenchOptions, ResultsFolder, Session, open_session
from instruments.errors import InstrumentError


@dataclass(frozen=True)
class Case:
    target: Target
    row: Row
    corner: Corner

    @property
    def id(self) -> str:
        return f"{self.target.plan.name}-{self.row.id}"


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

    def __init__(self, pytest_run: "PytestRun", session: Session) -> None:
        self._pytest_run = pytest_run
        self._session = session
        self._board: Board | None = None

    def connect(self, *needs: Need, supply: float | None = None) -> Any:
        """Wire the bench for these needs and the plan's defaults, and return the plan's board, unpowered."""
        self._power_down()
        plan = self._session.target.plan
        self._board = self._session.runner.board(
            plan.needs(needs), plan.power.usual if supply is None else supply
        )
        return self._board

    def measure(self, row: str) -> Result:
        """Measure, judge and store one row of the plan."""
        self._power_down()
        target = self._session.target
        self._session.runner.next_unit()
        result = self._pytest_run.record(Case(target, target.plan.select(row)[0], default_corner(target)))
        if result.verdict is Verdict.ERROR:
            raise BenchError(describe(result))
        return result

    def _power_down(self) -> None:
        board, self._board = self._board, None
        if board:
            self._session.bench.verify()
            board.power_down()


class _PytestOperator(ConsoleOperator):
    def __init__(self, config: pytest.Config) -> None:
        self._capture: Any = config.pluginmanager.getplugin("capturemanager")

    def ask(self, request: str) -> str:
        with self._uncaptured() if self._capture else nullcontext():
            return super().ask(request)

    @contextmanager
    def _uncaptured(self) -> Iterator[None]:
        self._capture.suspend_global_capture(in_=True)
        try:
            yield
        finally:
            self._capture.resume_global_capture()


class PytestRun:
    """The one bench of a pytest session. It is opened for the first test of each part."""

    def __init__(self, config: pytest.Config) -> None:
        self.notes: list[str] = []
        self._config = config
        self._option = config.option
        self._stack = ExitStack()
        self._session: Session | None = None
        self._folder: ResultsFolder | None = None
        self._run: Run | None = None

    def cases(self, parts: Sequence[str], folder: Path) -> list[Case]:
        """`parts` are those that the test's marker names; paths among them are from `folder`."""
        named = [
            load_target(
                str(folder / each) if (folder / each).exists() and each.endswith(".py") else each,
                any_variant=True,
            )
            for each in parts
        ]
        if chosen := self._chosen():
            targets = [chosen]
        else:
            targets = [each for each in named if self._option.hil_bench.lower() in builtin_benches(each.plan)]
            if not targets:
                raise UsageError(f"--bench {self._option.hil_bench} needs --part")
        for setting in self._option.hil_set:
            if not any(_has_row(each, setting) for each in targets):
                make_part(targets[0], UnitOptions(settings=[setting]))  # which says what is wrong with it
        for target in targets:
            load_bench(target.plan, self._option.hil_bench)
        return [
            Case(_with_variant(target, row), row, default_corner(target))
            for target in targets
            for row in target.plan.rows.values()
        ]

    def _chosen(self) -> Target | None:
        bench = Path(self._option.hil_bench)
        name = self._option.hil_part or (
            read_bench(bench).file.part if bench.suffix or bench.is_file() else ""
        )
        return load_target(name) if name else None

    def measure(self, case: Case, item: pytest.Item) -> Result:
        with self._as_test_error(item.session):
            result = self.record(case)
        numbers = {"value": result.value, "uncertainty": result.uncertainty, **vars(result.limits)}
        item.user_properties += [(name, number) for name, number in numbers.items() if number is not None]
        is_emulated = bool(self._run and self._run.emulated)
        item.user_properties += [
            ("unit", case.row.unit),
            ("verdict", str(result.verdict)),
            ("emulated", is_emulated),
        ]
        if self._session and self._session.runner.lost:
            item.session.shouldfail = f"hil: {self._session.runner.lost}"
        if result.verdict is Verdict.ERROR:
            _error(f"bench fault: {describe(result)}")
        return result

    def record(self, case: Case) -> Result:
        session = self._open(case.target)
        if self._folder is None:
            self._folder = ResultsFolder(self._config.invocation_params.dir / self._option.hil_out)
        if self._run is None:
            option = self._option
            self._run = self._folder.begin(
                session, "pytest", option.hil_serial, option.hil_lot, option.hil_operator
            )
        result = session.runner.measure(case.row, case.corner)
        self._folder.add(self._run, result)
        return result

    @contextmanager
    def lend(self) -> Iterator[BenchFixture]:
        with self._as_test_error(None):
            target = self._chosen()
            if target is None:
                raise UsageError("the `bench` fixture needs --part, or a bench file that names its part")
            session = self._open(target)
        try:
            yield BenchFixture(self, session)
        finally:
            with self._as_test_error(None):
                try:
                    session.bench.verify()
                finally:
                    session.bench.recover()
        if damage := session.bench.overstress():
            _error(f"the test overstressed the part: {'; '.join(damage)}")

    @contextmanager
    def _as_test_error(self, stops: pytest.Session | None) -> Iterator[None]:
        try:
            yield
        except (HilError, InstrumentError) as error:
            message = f"hil: {error}"
        else:
            return
        if stops:
            stops.shouldfail = message  # once, not again for each row
        _error(message)

    def _open(self, target: Target) -> Session:
        if self._session is None or self._session.target != target:
            self._end_run(is_complete=True)
            option = self._option
            settings = [each for each in option.hil_set if option.hil_part or _has_row(target, each)]
            choice = BenchOptions(
                option.hil_bench,
                option.hil_emulate,
                UnitOptions(option.hil_seed, settings, option.hil_defect),
            )
            self._session = self._stack.enter_context(
                open_session(target, choice, _PytestOperator(self._config))
            )
            if self._session.bench.is_emulated:
                self.notes.append(f"{target.name} was EMULATED, on {option.hil_bench}")
        return self._session

    def _end_run(self, is_complete: bool) -> None:
        run, self._run = self._run, None
        is_complete = is_complete and not (self._session and self._session.runner.lost)
        self._session = None
        try:
            self._stack.close()
        finally:
            if self._folder and run:
                self._folder.finish(run, is_complete)

    def close(self, is_complete: bool = False) -> None:
        try:
            self._end_run(is_complete)
        finally:
            folder, self._folder = self._folder, None
            if folder:
                with ExitStack() as stack:
                    stack.callback(folder.close)
                    if report := folder.write_files():
                        self.notes.append(f"report in {report}")


def _error(message: str) -> NoReturn:
    raise pytest.fail.Exception(message, pytrace=False) from None


def _has_row(target: Target, setting: str) -> bool:
    return setting.partition("=")[0].strip().lower() in map(str.lower, target.plan.rows)


def _with_variant(target: Target, row: Row) -> Target:
    """With no variant named, the emulator stands in with the row's own, or the first."""
    codes = {grade.variant: code for code, grade in target.plan.grades.items() if grade.variant}
    if target.variant or not codes:
        return target
    variant = row.variant or next(iter(codes))
    return replace(target, order_code=target.plan.name + codes[variant], variant=variant)
