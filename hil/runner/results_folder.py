"""The folder that `--out` names: the store of every run, and the files of the latest batch."""

import logging
import socket
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from hil.basics.errors import UsageError
from hil.basics.version import software
from hil.datasheet.results import Result, Run, Verdict, new_id, now
from hil.results.store import Store, write_csv
from hil.results.store.database import STORE_NAME
from hil.runner.session import Session

_log = logging.getLogger(__name__)


class ResultsFolder:
    """The store of every run, with the CSV file and the report of the latest batch."""

    def __init__(self, path: Path, batch: str = "") -> None:
        self.path = path
        self.report = path / "report.html"
        self.store = Store(path / STORE_NAME)
        self.batch = batch or new_id()

    def begin(
        self,
        session: Session,
        mode: str,
        serial: str = "",
        lot: str = "",
        operator: str = "",
        *,
        more: Mapping[str, str] | None = None,
        run_id: str = "",
    ) -> Run:
        """`more` is added to the run's settings."""
        unit = session.options.unit
        settings = {"seed": "" if unit.seed is None else str(unit.seed)}
        settings |= {"set": ", ".join(unit.settings), "defect": ", ".join(unit.defects)}
        settings |= {"rough": ", ".join(unit.rough), **(more or {})}
        if session.replay_of:  # the operator is the one mark that results.csv has room for
            settings["replay_of"] = str(session.replay_of)
            mode, operator = "replay", f"REPLAY of {operator}" if operator else "REPLAY"
        run = Run(
            session.target.plan.name,
            session.bench.is_emulated,
            session.target.order_code,
            serial,
            lot,
            operator,
            mode,
            host=socket.gethostname(),
            software=software(),
            bench=session.loaded.name,
            bench_file=session.loaded.text,
            instruments=session.bench.records(),
            batch=self.batch,
            settings={name: value for name, value in settings.items() if value},
            id=run_id or new_id(),
        )
        self.store.begin(run)
        _log.info("run %s began: %s, serial %r, bench %s, %s", run.id, run.part, serial, run.bench, mode)
        return run

    def add(self, run: Run, result: Result) -> None:
        self.store.add(run, result)
        run.seconds += result.seconds

    def finish(self, run: Run, is_complete: bool) -> None:
        run.finished, run.status = now(), "complete" if is_complete else "interrupted"
        self.store.finish(run)
        _log.info("run %s is %s", run.id, run.status)

    def withdraw_files(self) -> None:
        """Remove the last batch's files, which would pass for this one's if it were killed."""
        for path in (self.report, self.path / "results.csv"):
            try:
                path.unlink(missing_ok=True)
            except OSError:
                _log.warning("%s cannot be removed", path, exc_info=True)

    def write_files(self, order: Sequence[str] = ()) -> Path | None:
        """Write results.csv and report.html for this batch. Returns the report's path, if there were results.

        `order` has the rows' ids as the CSV file is to list them, where that is not as they were measured.
        """
        import reports
        from hil.results.sources import load_results

        runs = self.write_csv(order)
        dataset = load_results(self.path, batch=self.batch)
        if dataset.results.empty:
            self.report.unlink(missing_ok=True)  # or an earlier run's verdict would pass for this one's
            return None
        with self.reporting():
            if max(Counter((run.part, run.order_code) for run in runs).values()) > 1:
                reports.write_report(dataset, self.path, with_spreadsheets=False)
            else:
                reports.write_run_report(dataset, self.report)
        return self.report

    def write_csv(self, order: Sequence[str] = ()) -> list[Run]:
        """Returns the batch's runs."""
        runs = self.store.runs(batch=self.batch)
        places = {row: place for place, row in enumerate(order)}

        def listed(run: Run) -> list[Result]:
            results = _without_retaken_errors(self.store.results(run.id))
            return sorted(results, key=lambda each: places.get(each.row.id, len(places)))

        write_csv(self.path / "results.csv", ((run, each) for run in runs for each in listed(run)))
        return runs

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Where a report cannot be made, say that nothing is lost."""
        from reports import ReportError

        try:
            yield
        except ReportError as error:
            raise UsageError(f"{error} The results are kept in {self.store.path}.") from error

    def close(self) -> None:
        self.store.close()


def _without_retaken_errors(results: Sequence[Result]) -> list[Result]:
    """A resumed run takes a step again where the bench failed."""
    keys = [(each.row.id, each.temperature, each.supply, each.repeat) for each in results]
    last = dict(zip(keys, results, strict=True))
    return [
        each
        for key, each in zip(keys, results, strict=True)
        if each.verdict is not Verdict.ERROR or last[key] is each
    ]
