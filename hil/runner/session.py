"""An open bench with its runner: what every way of running starts from."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from hil.basics.errors import UsageError
from hil.bench.bench import Bench
from hil.bench.loading import LoadedBench, require_addresses
from hil.bench.operator import ConsoleOperator, Operator
from hil.bench.transport import transport_for
from hil.plan.benches import load_bench
from hil.plan.loading import Target
from hil.runner.emulation import Emulation, UnitOptions
from hil.runner.recording.folder import Recording
from hil.runner.recording.taping import Recorder, start_replay
from hil.runner.runner import Runner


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
    options: BenchOptions
    is_unattended: (
        bool  # an emulator in this process changes the units and the temperature, or did when recorded
    )
    emulation: Emulation | None = None  # that emulator; in a replay, what was done to it is in the traffic
    replay_of: Path | None = None  # the recording that stands in for the bench

    @property
    def bench(self) -> Bench:
        return self.runner.bench


@contextmanager
def open_session(
    target: Target, options: BenchOptions, operator: Operator | None = None, recorder: Recorder | None = None
) -> Iterator[Session]:
    """Open a real bench, or start an emulated one. Whatever ends the block, every output is turned off."""
    loaded = load_bench(target.plan, options.bench)
    with ExitStack() as stack:
        emulation = None
        if loaded.is_builtin or options.emulate:
            emulation = stack.enter_context(Emulation(target, loaded.file, options.unit))
        elif options.unit.is_given:
            raise UsageError(
                "--set, --seed, --defect and --rough change the emulator, so with a bench file they need --emulate. "
                "For an emulator that is already running, give them to `hil emulate`."
            )
        else:
            require_addresses(loaded)
        file = emulation.file if emulation else loaded.file
        transport = emulation.transport() if emulation else transport_for(file)
        operator = emulation or operator or ConsoleOperator()
        if recorder:
            transport, operator = recorder.start(target, loaded, file, transport, operator)
        bench = stack.enter_context(Bench(file, target.pin_ranks(file), operator, transport))
        yield Session(target, loaded, Runner(target, bench), options, emulation is not None, emulation)


@contextmanager
def open_replay(target: Target, options: BenchOptions, recording: Recording) -> Iterator[Session]:
    """Open a session on a recording. It reaches no instrument, takes no lock, asks nobody and never sleeps."""
    file = recording.loaded.file
    transport, operator = start_replay(recording)
    with Bench(file, target.pin_ranks(file), operator, transport) as bench:
        is_unattended = recording.header.own_emulator
        runner = Runner(target, bench)
        yield Session(target, recording.loaded, runner, options, is_unattended, replay_of=recording.folder)
