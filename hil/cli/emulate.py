"""`hil emulate`."""

from pathlib import Path
from typing import Annotated

import typer

from hil.cli import options
from hil.cli.console import complain


def emulate(
    part: options.Part,
    write_bench: Annotated[
        Path, typer.Option(metavar="FILE", help="Where to write the bench file that reaches it.")
    ],
    bench: options.Bench = "emulator",
    settings: options.Settings = None,
    defects: options.Defects = None,
    seed: options.Seed = None,
    rough: options.Rough = None,
    real_time: Annotated[
        bool, typer.Option("--real-time", help="Follow the wall clock, for clients that sleep.")
    ] = False,
    faults: Annotated[
        list[str] | None,
        typer.Option(
            "--fault",
            metavar="KIND[:INSTRUMENT][@N]",
            help="Fail once, at the Nth reply or else once an output is on: late, split, drop, garbage, "
            "stuck-trigger, overload, trip, unplug, foreign, lost or mute. Repeatable.",
        ),
    ] = None,
    verbose: options.Verbose = False,
) -> None:
    """Serve an emulated bench on loopback until stopped."""
    import time
    from contextlib import suppress

    from hil.basics.errors import BenchError
    from hil.basics.interrupts import interruptible
    from hil.bench.writing import write_emulated_bench
    from hil.emulator.faults import Fault, Injector
    from hil.plan.benches import load_bench
    from hil.plan.loading import load_target
    from hil.runner.emulation import Emulation, UnitOptions

    target = load_target(part)
    file = load_bench(target.plan, bench).file
    unit = UnitOptions(seed, settings or (), defects or (), rough=rough or ())
    waiting = [Fault.parse(text) for text in faults or ()]
    with suppress(KeyboardInterrupt), interruptible(), Emulation(target, file, unit, real_time) as emulation:
        if waiting:
            Injector(emulation.server, waiting, seed or 0)
        write_emulated_bench(emulation.file.model_copy(update={"part": target.name}), write_bench)
        print("ready", flush=True)
        while not emulation.server.failure:
            time.sleep(0.1)
            for fault in [each for each in waiting if each.victim]:
                complain(f"injected {fault.kind} on {fault.victim}: {fault.how}")
                waiting.remove(fault)
            for damage in emulation.new_overstress():
                complain(f"the emulated part is overstressed: {damage}")
        raise BenchError(f"the emulator has stopped: {emulation.server.failure}")
