"""An open bench with its runner: what every way of running starts from."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from hil.bench.bench import Bench
from hil.bench.lending import LendingBench
from hil.bench.loading import LoadedBench, load_bench, require_addresses
from hil.bench.operator import Operator
from hil.emulation import Emulation, UnitOptions
from hil.errors import UsageError
from hil.loading import Target
from hil.recording.benches import Recorder, Replayer
from hil.runner import Runner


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
