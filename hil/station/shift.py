"""A station at work: it tests a unit, makes it safe, and records it before anything is shown."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

from hil.basics.errors import BenchError
from hil.basics.interrupts import shielded
from hil.datasheet.results import Result, Run, Verdict, describe, is_suspect
from hil.results.store import StoreError
from hil.runner.results_folder import ResultsFolder
from hil.runner.session import Session
from hil.station.flow import CONTACT, GOOD, SHORT, Bin
from hil.station.flow_runner import SHORTS, FlowRunner, is_good
from hil.station.tally import ERROR, GO, NO_GO, Tally
from instruments.errors import InstrumentError

_log = logging.getLogger(__name__)

_MODE = "station"


@dataclass(frozen=True)
class Tested:
    serial: str
    outcome: str
    bin: Bin | None = None
    row: str = ""  # the first that was not good
    reason: str = ""
    seconds: float = 0.0
    warning: str = ""
    stops: str = ""  # why the station cannot go on, if it cannot
    is_safe: bool = True  # whether the unit is known to be unpowered
    suspects: tuple[str, ...] = ()  # a line on each row that has no limits and is far from typical

    def __str__(self) -> str:
        if self.outcome == ERROR:
            return f"{self.serial} {ERROR} {' '.join(self.reason.split())}"
        if self.outcome == NO_GO and self.bin:
            return f"{self.serial} {NO_GO} {self.bin.number} {self.row}"
        return f"{self.serial} {self.outcome}"


class Station:
    def __init__(
        self, session: Session, runner: FlowRunner, folder: ResultsFolder, lot: str = "", operator: str = ""
    ) -> None:
        self.session = session
        self.flow = runner.flow
        self.lot = lot
        self.operator = operator
        self.is_emulated = session.bench.is_emulated
        self._runner = runner
        self._folder = folder
        self.tally = Tally(self._runs())

    def _runs(self, serial: str | None = None) -> list[Run]:
        runs = self._folder.store.runs(part=self.session.target.plan.name, lot=self.lot, serial=serial)
        return [run for run in runs if run.mode == _MODE and run.emulated == self.is_emulated]

    def outcomes_of(self, serial: str) -> list[str]:
        """Return how each attempt at a unit of this lot ended, those of earlier shifts too."""
        return [run.outcome or ERROR for run in self._runs(serial)]

    def test(self, serial: str) -> Tested:
        """Test the unit in the socket. GO and NO-GO are returned only once they are on the disk."""
        _log.info("testing %r", serial)
        before: list[str] = []
        try:
            before = self.outcomes_of(serial)
            run = self._begin(serial)
            results, stops = self._measure(run)
            with shielded():
                tested = self._made_safe(self._judged(serial, results, stops))
                tested = self._recorded(run, results, tested)
            tested = replace(tested, suspects=tuple(describe(each) for each in results if is_suspect(each)))
        except StoreError as error:
            _log.error("the store has failed", exc_info=True)
            tested = Tested(serial, ERROR, reason=f"not tested: {error}", stops=str(error))
        _log.info("%s", tested)
        warning = self.tally.add(serial, tested.outcome, before, tested.row or "the bench")
        return replace(tested, warning=warning)

    def _begin(self, serial: str) -> Run:
        if not self.tally.shift:
            self._folder.withdraw_files()
        settings = {"flow": self.flow.name, "flow_file": self.flow.text}
        settings["left_out"] = "\n".join(
            f"{row}: {' '.join(reason.split())}" for row, reason in self.flow.left_out.items()
        )
        if emulation := self.session.emulation:
            emulation.insert_unit(self.tally.attempts)
            if emulation.options.seed is not None:
                settings |= {"unit": str(self.tally.attempts), "spread": f"{emulation.options.spread:g}"}
        return self._folder.begin(self.session, _MODE, serial, self.lot, self.operator, more=settings)

    def _measure(self, run: Run) -> tuple[list[Result], str]:
        """Return the results, and why the station must stop, if it must."""
        results: list[Result] = []
        bench = self.session.bench
        try:
            started = bench.clock.now()
            for result in self._runner.test():
                # The traces of every good unit would soon fill the disk.
                results.append(replace(result, plots=()) if is_good(result) else result)
                may_go_on = _rejects(result) and not self.flow.stops_at_first_failure
                if not (is_good(result) or may_go_on):
                    break
            executor = self._runner.runner.executor
            executor.forget_refusal()
            if executor.lost:
                raise executor.lost
            bench.interlock.make_safe()
            run.seconds = bench.clock.now() - started
        except KeyboardInterrupt:
            _log.warning("interrupted", exc_info=True)
            return results, "interrupted"
        except (BenchError, InstrumentError) as error:
            _log.error("the station must stop", exc_info=True)
            return results, str(error)
        return results, ""

    def _judged(self, serial: str, results: Sequence[Result], stops: str) -> Tested:
        first = next((result for result in results if not is_good(result)), None)
        if first and _rejects(first):
            bins = {step.row.id: step.bin for step in self.flow.steps}
            own_bin = bins.get(first.row.id, SHORT if first.row is SHORTS else CONTACT)
            return Tested(serial, NO_GO, own_bin, first.row.id, describe(first), stops=stops)
        if first:
            return Tested(serial, ERROR, None, first.row.id, f"{first.row.id}: {first.reason}", stops=stops)
        if stops or len(results) != self._runner.row_count:
            return Tested(serial, ERROR, reason=stops or "a row was not measured", stops=stops)
        return Tested(serial, GO, GOOD)

    def _made_safe(self, tested: Tested) -> Tested:
        """A test that ran its course has seen each source go off. One that was cut short has not."""
        if not tested.stops:
            return tested
        try:
            done = self.session.bench.switch_off()
            if not done.unconfirmed:
                done.wait_for_fall()
                self.session.bench.interlock.make_safe()
                return tested
        except (BenchError, InstrumentError):
            _log.error("the unit could not be made safe", exc_info=True)
        return replace(tested, is_safe=False)

    def _recorded(self, run: Run, results: Sequence[Result], tested: Tested) -> Tested:
        seconds = run.seconds
        try:
            for result in results:
                self._folder.add(run, result)
            run.seconds, run.outcome = seconds or run.seconds, tested.outcome
            if tested.bin:
                run.bin, run.bin_name = tested.bin.number, tested.bin.name
            self._folder.finish(run, is_complete=tested.outcome != ERROR or not tested.stops)
        except StoreError as error:
            _log.error("the store has failed", exc_info=True)
            reason = f"not recorded: {error}"
            return Tested(tested.serial, ERROR, reason=reason, stops=str(error), is_safe=tested.is_safe)
        return replace(tested, seconds=run.seconds)

    def write_summary(self) -> str:
        """Write this shift's results.csv and the whole lot's report. Returns the lot's summary."""
        import reports
        from hil.results.sources import load_results

        path = self._folder.path
        self._folder.write_csv()
        every = load_results(path, part=self.session.target.plan.name, lot=self.lot)
        own = every.runs[(every.runs["mode"] == _MODE) & (every.runs["emulated"] == self.is_emulated)]
        lot = reports.Dataset(every.results[every.results["run"].isin(own["run"])], own, every.plots)
        if lot.results.empty:
            return str(self.tally)
        with self._folder.reporting():
            summary = reports.lot_summary(lot)
            reports.write_report(lot, path, with_spreadsheets=False)
        return f"{summary}\nReport: {self._folder.report}"


def _rejects(result: Result) -> bool:
    """Whatever else is not good is the bench's fault."""
    return result.verdict in (Verdict.FAIL, Verdict.MARGINAL)
