"""A pytest session's one bench and one batch of results."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, nullcontext
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any, NoReturn

import pytest

from hil.basics.errors import BenchError
from hil.basics.logs import LOG_NAME, log_to_file, measuring
from hil.bench.operator import ConsoleOperator
from hil.datasheet.results import Result, Run, Verdict, describe, is_suspect, new_id
from hil.plan.corners import ROOM
from hil.pytest_plugin.bench import BenchFixture
from hil.pytest_plugin.cases import Case, Cases
from hil.runner.batch.digest import is_measured
from hil.runner.batch.job import Job
from hil.runner.batch.stepper import Stepper
from hil.runner.results_folder import ResultsFolder
from hil.runner.session import Session, open_session
from instruments.errors import InstrumentError

_log = logging.getLogger(__name__)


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
        self.has_measured: bool | None = None  # None until a test has used the bench
        self._cases = Cases(config.option, config.invocation_params.dir)
        self._operator = _PytestOperator(config)
        self._out: Path = config.invocation_params.dir / config.option.hil_out
        # xdist's workers share a batch and its runs, so that they make one unit and one report.
        self._is_worker = hasattr(config, "workerinput")
        self._batch: str = getattr(config, "workerinput", {}).get("testrunuid") or new_id()
        worker = getattr(config, "workerinput", {}).get("workerid")
        self._log_name = f"hil-{worker}.log" if worker else LOG_NAME
        self._order: list[str] = []  # the rows' ids, once anything is stored
        self._stack = ExitStack()
        self._open_bench: tuple[Job, Session, Stepper] | None = None
        self._folder: ResultsFolder | None = None
        self._run: Run | None = None
        self._workers_finished: list[bool] = []
        self._is_complete = True

    def cases(self, parts: Sequence[str], folder: Path) -> list[Case]:
        return self._cases.of(parts, folder)

    def measure(self, case: Case, item: pytest.Item) -> Result:
        with _as_test_error(item.session):
            result = self.record(case)
        item.user_properties += self.properties(result)
        self._stop_if_lost(item.session)
        if result.verdict is Verdict.ERROR:
            _error(f"bench fault: {describe(result)}")
        return result

    def _record_for(self, item: pytest.Item, case: Case) -> Result:
        """Measure a row within a user's own test, which may measure several."""
        result = self.record(case)
        item.user_properties += [
            (f"{result.row.id}.{name}", value) for name, value in self.properties(result)
        ]
        return result

    def properties(self, result: Result) -> list[tuple[str, object]]:
        """Return what JUnit is to hold of a result."""
        given = {"value": result.value, "uncertainty": result.uncertainty, **vars(result.limits)}
        given |= {name: getattr(result, name) for name in ("temperature", "actual_temperature", "supply")}
        given |= {"unit": result.row.unit, "verdict": str(result.verdict), "reason": result.reason or None}
        if result.row.limits_from:
            given |= {"limits_from": result.row.limits_from, "widened": result.row.widened}
        if is_suspect(result):
            given["suspect"] = True
        given["emulated"] = bool(self._run and self._run.emulated)
        return [(name, value) for name, value in given.items() if value is not None]

    def record(self, case: Case) -> Result:
        session, stepper = self._open(case.job)
        if self._folder is None:
            self._folder = ResultsFolder(self._out, self._batch)
            self._folder.withdraw_files()
        if self._run is None:
            asked = case.job.request
            run_id = sha256(f"{self._batch} {case.job.target.name}".encode()).hexdigest()[:32]
            self._run = self._folder.begin(
                session,
                "pytest",
                asked.serial,
                asked.lot,
                asked.operator,
                more=case.job.settings,
                run_id=run_id,
            )
            self._order += [row.id for row in case.job.rows if row.id not in self._order]
        result = stepper.measure(case.step)
        self._folder.add(self._run, result)
        self.has_measured = self.has_measured or is_measured(result)
        if result.row.widened:
            self._note(
                f"WIDENED: {result.row.id} has limits from {result.row.limits_from} that are wider than the datasheet's"
            )
        if is_suspect(result):
            self._note(f"SUSPECT: {describe(result)}")
        if result.is_unjudged:
            self._note(
                "results outside their rows' conditions show as passed, but were not judged; see the report"
            )
        if not case.job.temperatures and result.temperature not in (None, ROOM):
            self._note(f"the chamber read {result.temperature:g} C, so that was recorded and not 25 C")
        return result

    @contextmanager
    def lend(self, item: pytest.Item) -> Iterator[BenchFixture]:
        marker = item.get_closest_marker("datasheet")
        job = self._cases.one_job(marker.args if marker else (), item.path.parent)
        if job is None:
            _error("hil: the `bench` fixture needs --part, or @pytest.mark.datasheet(PART) with one part")
        with _as_test_error(item.session):
            session, stepper = self._open(job)
            stepper.reach(ROOM)  # the rows before it may have left the chamber anywhere
        try:
            with measuring(item.name):
                yield BenchFixture(job, session, partial(self._record_for, item))
        finally:
            with _as_test_error(None):
                try:
                    session.bench.verify()
                finally:
                    with _as_test_error(item.session):
                        session.bench.recover()
            self._stop_if_lost(item.session)
        if damage := session.bench.new_overstress():
            _error(f"the test overstressed the part: {'; '.join(damage)}")

    def _stop_if_lost(self, tests: pytest.Session) -> None:
        if self._open_bench and (lost := self._open_bench[1].runner.lost):
            tests.shouldfail = f"hil: {lost}"

    def _note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def _open(self, job: Job) -> tuple[Session, Stepper]:
        if self._open_bench is None or self._open_bench[0] is not job:
            self._end_run(is_complete=True)
            self._stack.enter_context(log_to_file(self._out / self._log_name))
            session = self._stack.enter_context(open_session(job.target, job.bench, self._operator))
            self._open_bench = job, session, Stepper(job, session, lambda state: None)
            if session.bench.is_emulated:
                self._note(f"{job.target.name} was EMULATED, on {session.loaded.name}")
        return self._open_bench[1:]

    def _end_run(self, is_complete: bool) -> None:
        opened, run = self._open_bench, self._run
        self._open_bench = self._run = None
        if opened is None:
            self._stack.close()  # the log of a bench that did not open
            return
        _, session, stepper = opened
        is_complete = is_complete and not session.runner.lost
        self._is_complete &= is_complete
        try:
            with self._stack:
                stepper.leave(wait=is_complete)
        finally:
            if self._folder and run:
                self._folder.finish(run, is_complete)

    def hand_over(self) -> dict[str, Any]:
        """Return what an xdist worker tells the process that writes the files."""
        return {
            "batch": self._batch,
            "order": self._order,
            "notes": self.notes,
            "has_measured": self.has_measured,
            "is_complete": self._is_complete,
        }

    def take_over(self, handed: dict[str, Any]) -> None:
        for note in handed["notes"]:
            self._note(note)
        if handed["order"]:
            self._folder = self._folder or ResultsFolder(self._out, handed["batch"])
            self._order = list(dict.fromkeys([*self._order, *handed["order"]]))
        if handed["has_measured"] is not None:
            self.has_measured = self.has_measured or handed["has_measured"]
        self._workers_finished.append(handed["is_complete"])

    def close(self, is_complete: bool = False) -> None:
        try:
            self._end_run(is_complete)
        finally:
            folder, self._folder = self._folder, None
            if folder:
                with closing(folder):
                    if self._workers_finished:
                        _join_runs(folder, is_complete and all(self._workers_finished))
                    if not self._is_worker and (report := folder.write_files(self._order)):
                        self._note(f"report in {report}")


def _join_runs(folder: ResultsFolder, is_complete: bool) -> None:
    """Each worker finished a run knowing only its own share of it."""
    for run in folder.store.runs(batch=folder.batch):
        run.seconds = sum(each.seconds for each in folder.store.results(run.id))
        folder.finish(run, is_complete)


@contextmanager
def _as_test_error(stops: pytest.Session | None) -> Iterator[None]:
    try:
        yield
    except (BenchError, InstrumentError) as error:
        _log.error("a bench fault", exc_info=True)
        message = f"bench fault: {error}"
    else:
        return
    if stops:
        stops.shouldfail = f"hil: {message}"  # once, not again for each row
    _error(message)


def _error(message: str) -> NoReturn:
    raise pytest.fail.Exception(message, pytrace=False) from None
