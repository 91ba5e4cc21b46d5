"""An open bench with its runner and its results folder: what every way of running starts from."""

import socket
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path

from hil.bench.bench import Bench
from hil.bench.lending import LendingBench
from hil.bench.loading import LoadedBench, load_bench, require_addresses
from hil.bench.operator import Operator
from hil.emulation import Emulation, UnitOptions
from hil.errors import UsageError
from hil.loading import Target
from hil.recording.benches import Recorder, Replayer
from hil.results import Result, Run, Verdict, new_id, now
from hil.runner import Runner
from hil.store import Store, write_csv
from hil.store.database import STORE_NAME


@dataclass(frozen=True)
class BenchOptions:
    bench: str = "emulator"
    emulate: bool = False  # serve a bench file's own models and wiring
    unit: UnitOptions = field(default_factory=UnitOptions)


@dataclass
class Session:
    target: Target
    loaded: LoadedBench
    runner: Runner
    emulation: Emulation | None  # the emulator, if it runs in this process
    options: BenchOptions
    replay_of: Path | None = None  # the recording that stands in for the bench

    @property
    def bench(self) -> Bench:
        return self.runner.bench


@contextmanager
def open_session(
    target: Target, options: BenchOptions, operator: Operator | None = None
) -> Iterator[Session]:
    """With a `Recorder` as its operator, the session is recorded. With a `Replayer`, no bench is opened."""
    if isinstance(operator, Replayer):
        recording, runner = operator.recording, Runner(target, operator.make_bench())
        with runner.bench:
            yield Session(target, recording.loaded, runner, operator.emulation, options, recording.folder)
        return
    loaded = load_bench(target.plan, options.bench)
    with ExitStack() as stack:
        emulation = None
        if loaded.is_builtin or options.emulate:
            emulation = stack.enter_context(Emulation(target, loaded.file, options.unit))
        elif options.unit.is_given:
            raise UsageError(
                "--set, --seed and --defect change an emulated part, so with a bench file they need --emulate. "
                "For an emulator that is already running, give them to `hil emulate`."
            )
        else:
            require_addresses(loaded)
        file = emulation.file if emulation else loaded.file
        if isinstance(operator, Recorder):
            bench = operator.make_bench(target, loaded, file, emulation)
        elif emulation:
            bench = LendingBench(file, emulation, emulation.server.serve_now)
        else:
            bench = Bench(file, operator)
        if emulation:
            bench.overstress = emulation.new_overstress
        runner = Runner(target, bench)
        stack.enter_context(bench)
        yield Session(target, loaded, runner, emulation, options)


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
        settings |= {"set": ", ".join(unit.settings), "defect": ", ".join(unit.defects), **(more or {})}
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
            software=f"lx16xx-hil {version('lx16xx-hil')}",
            bench=session.loaded.name,
            bench_file=session.loaded.text,
            instruments=session.bench.records(),
            batch=self.batch,
            settings={name: value for name, value in settings.items() if value},
            id=run_id or new_id(),
        )
        self.store.begin(run)
        return run

    def add(self, run: Run, result: Result) -> None:
        self.store.add(run, result)
        run.seconds += result.seconds

    def finish(self, run: Run, is_complete: bool) -> None:
        run.finished, run.status = now(), "complete" if is_complete else "interrupted"
        self.store.finish(run)

    def withdraw_files(self) -> None:
        """Remove the last batch's files, which would pass for this one's if it were killed."""
        for path in (self.report, self.path / "results.csv"):
            with suppress(OSError):
                path.unlink()

    def write_files(self, order: Sequence[str] = ()) -> Path | None:
        """Write results.csv and report.html for this batch. Returns the report's path, if there were results.

        `order` has the rows' ids as the CSV file is to list them, where that is not as they were measured.
        """
        import reports
        from hil.sources import load_results

        runs = self.store.runs(batch=self.batch)
        places = {row: place for place, row in enumerate(order)}

        def listed(run: Run) -> list[Result]:
            results = _without_retaken_errors(self.store.results(run.id))
            return sorted(results, key=lambda each: places.get(each.row.id, len(places)))

        write_csv(self.path / "results.csv", ((run, each) for run in runs for each in listed(run)))
        report = self.report
        dataset = load_results(self.path, batch=self.batch)
        if dataset.results.empty:
            report.unlink(missing_ok=True)  # or an earlier run's verdict would pass for this one's
            return None
        try:
            if max(Counter((run.part, run.order_code) for run in runs).values()) > 1:
                reports.write_report(dataset, self.path, with_spreadsheets=False)
            else:
                reports.write_run_report(dataset, report)
        except reports.ReportError as error:
            raise UsageError(f"{error} The results are kept in {self.path / STORE_NAME}.") from None
        return report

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
