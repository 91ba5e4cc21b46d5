"""The loop of `hil run`: temperatures, the units at each, and each unit's steps."""

import logging
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from hil.basics.errors import BenchError
from hil.basics.locks import claim_batch
from hil.basics.logs import LOG_NAME, log_to_file
from hil.datasheet.results import Result, Run, Verdict, new_id
from hil.plan.loading import Target
from hil.runner.batch.climate import is_away_from_room
from hil.runner.batch.digest import Digest
from hil.runner.batch.job import Job, Request, prepare
from hil.runner.batch.resume import find_resumed, require_same_instruments, resume_record
from hil.runner.batch.schedule import Step, schedule
from hil.runner.batch.stepper import Stepper
from hil.runner.results_folder import ResultsFolder
from hil.runner.session import BenchOptions, Session

_log = logging.getLogger(__name__)

Opener = Callable[[Target, BenchOptions], AbstractContextManager[Session]]
_Key = tuple[str, float | None, float | None, int]


class Watcher(Protocol):
    """Follows a run's progress."""

    def note(self, text: str) -> None: ...

    def start(self, job: Job, is_emulated: bool, steps: int, visits: int) -> None:
        """So many steps are to come, in so many visits of a unit to a temperature."""

    def doing(self, text: str) -> None: ...

    def arrived(self, place: str) -> None:
        """A visit's wait is over."""

    def stepped(self) -> None: ...

    def leaving(self) -> None: ...

    def stop(self) -> None: ...


@dataclass
class BatchResult:
    job: Job
    runs: list[Run]
    digest: Digest
    report: Path | None
    stopped_by: str


def run_batch(
    target: Target, request: Request, out: Path, watcher: Watcher, opener: Opener, *, resume: bool = False
) -> BatchResult:
    """Measure, store and report. A run that is stopped once it has begun still gives its outcome."""
    resumed = find_resumed(target, request, out) if resume else None
    job = resumed.job if resumed else prepare(target, request)
    batch = resumed.runs[0].batch if resumed else new_id()
    if resume and not resumed:
        watcher.note(f"{out} holds no run to go on with, so this one starts from the beginning")
    campaign, stopped_by = None, ""
    with claim_batch(batch), log_to_file(out / LOG_NAME), ExitStack() as stack:
        try:
            with opener(job.target, job.bench) as session:
                if resumed:
                    require_same_instruments(resumed.runs[0], session.bench.records())
                folder = stack.enter_context(closing(ResultsFolder(out, batch)))
                campaign = _Campaign(job, session, folder, watcher)
                campaign.run()
        except (KeyboardInterrupt, BenchError) as error:
            _log.error("the run has stopped", exc_info=True)
            if campaign is None or not campaign.runs:
                raise
            stopped_by = _cause(error)
        finally:
            watcher.stop()
        for run in campaign.runs:
            if run.status == "running":
                folder.finish(run, is_complete=False)
        report = folder.write_files([row.id for row in job.rows])
    return BatchResult(job, campaign.runs, campaign.digest, report, stopped_by)


def _cause(error: BaseException) -> str:
    """A fault in cleaning up must not hide what ended the run, nor an earlier warning."""
    causes: list[str] = []
    link: BaseException | None = error
    while link:
        if isinstance(link, BenchError) and not any(str(link) in each for each in causes):
            causes.insert(0, str(link))
        link = link.__context__
    return "\n".join(causes) or "interrupted; every output is off"


class _Campaign:
    def __init__(self, job: Job, session: Session, folder: ResultsFolder, watcher: Watcher) -> None:
        self.runs = folder.store.runs(batch=folder.batch)  # by unit
        self.digest = Digest()
        self._job = job
        self._session = session
        self._folder = folder
        self._watcher = watcher
        self._stepper = Stepper(job, session, watcher.doing)
        self._settings = job.settings | resume_record(job)
        self._visits = schedule(job, session.runner.executor.wiring)
        self._in_socket = 0 if job.units == 1 else None
        self._left: list[list[list[Step]]] = []  # by unit and visit, for the units that were begun before

    def run(self) -> None:
        units = range(self._job.units)
        try:
            self._take_stock()
            to_come = [steps for unit in units for steps in self._steps_of(unit) if steps]
            self._watcher.start(
                self._job, self._session.bench.is_emulated, sum(map(len, to_come)), len(to_come)
            )
            for visit in range(len(self._visits)):
                for unit in units:
                    if steps := self._steps_of(unit)[visit]:
                        self._visit(unit, steps)
                        self._watcher.leaving()
                        if not any(self._steps_of(unit)[visit + 1 :]):
                            self._folder.finish(self.runs[unit], is_complete=True)
        except BaseException:
            self._stepper.leave(wait=False)
            raise
        self._stepper.leave(wait=True)

    def _steps_of(self, unit: int) -> list[list[Step]]:
        return self._left[unit] if unit < len(self._left) else self._visits

    def _take_stock(self) -> None:
        """Find what the store lacks. A bench error is no measurement, so its step is taken again."""
        self._folder.withdraw_files()
        kept = 0
        for run in self.runs:
            results = self._folder.store.results(run.id)
            run.seconds = max(run.seconds, sum(each.seconds for each in results))
            done = [each for each in results if each.verdict is not Verdict.ERROR]
            for result in done:
                self.digest.add(run.serial, result)
            kept += len(done)
            keys = set(map(self._key, done))
            self._left.append(
                [[each for each in steps if self._key(each) not in keys] for steps in self._visits]
            )
            if any(self._left[-1]):
                run.status, run.finished = "running", None
                self._folder.store.begin(run)
            elif run.status != "complete":
                self._folder.finish(run, is_complete=True)
        if self.runs:
            began = f"{self.runs[0].started.astimezone():%Y-%m-%d %H:%M}"
            total = self._job.units * sum(map(len, self._visits))
            self._watcher.note(f"resuming the run of {began}, which has {kept} of its {total} results")

    def _key(self, of: Step | Result) -> _Key:
        temperature = (
            of.temperature if isinstance(of, Result) else None if of.skipped else of.corner.temperature
        )
        return of.row.id, temperature if self._job.temperatures else None, of.supply, of.repeat

    def _visit(self, unit: int, steps: Sequence[Step]) -> None:
        run, clock = self._insert(unit), self._session.bench.clock
        celsius = steps[0].corner.temperature
        place = [f"unit {unit + 1} of {self._job.units}"] if self._job.units > 1 else []
        if self._job.temperatures and not steps[0].skipped:
            started = clock.now()
            self._stepper.reach(celsius)
            run.seconds += clock.now() - started
            place.append(f"{celsius:g} C")
        self._watcher.arrived(" at ".join(place))
        for step in steps:
            self._watcher.doing(step.row.id)
            result = self._stepper.measure(step)
            self._folder.add(run, result)
            self.digest.add(run.serial, result)
            self._watcher.stepped()
            if self._session.runner.lost:
                raise self._session.runner.lost

    def _insert(self, unit: int) -> Run:
        """Have a unit put in the socket, and return its run."""
        request = self._job.request
        serial = self.runs[unit].serial if unit < len(self.runs) else self._offered_serial(unit)
        if unit != self._in_socket:
            if self._session.emulation:
                self._session.emulation.insert_unit(unit)
            if not self._session.is_unattended:
                serial = self._swap_by_hand(unit, serial)
            self._stepper.next_unit()
            self._in_socket = unit
        if unit == len(self.runs):
            self.runs.append(
                self._folder.begin(
                    self._session, "run", serial, request.lot, request.operator, more=self._settings
                )
            )
        return self.runs[unit]

    def _offered_serial(self, unit: int) -> str:
        """Two lots in one folder must not share a serial number, or one would pass for the other's retest."""
        given = self._job.request.serial
        if self._job.units == 1:
            return given
        own = f"EMU{self._job.bench.unit.seed}" if self._session.is_unattended else self._folder.batch[:6]
        return f"{given or own}-{unit + 1:03}"

    def _swap_by_hand(self, unit: int, offered: str) -> str:
        celsius = self._stepper.temperature()
        care = f" The part is at {celsius:g} C: take care." if is_away_from_room(celsius) else ""
        request = f"Power is off.{care} Put in unit {unit + 1} of {self._job.units}."
        is_new = unit == len(self.runs)
        taken = {run.serial: number for number, run in enumerate(self.runs, 1)}
        while True:
            serial = (
                self._stepper.ask(f"{request} Type or scan its serial number, or Enter for {offered}:")
                or offered
            )
            if is_new and serial in taken:
                request = f"{serial} was unit {taken[serial]}. Put in a new one."
            elif not is_new and serial != offered:
                request = f"Unit {unit + 1} is {offered}, not {serial}. Put that one in."
            else:
                return serial
