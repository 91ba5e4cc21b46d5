"""`hil run`."""

from functools import partial
from typing import Annotated

import typer

from hil.cli import options

# It has no default here, so that --resume can tell whether it was given.
_Bench = Annotated[
    str | None,
    typer.Option(
        metavar="NAME|FILE",
        help="A bench file, or emulator, emulator-basic or emulator-board.  [default: emulator]",
    ),
]


def run(
    part: options.Part,
    bench: _Bench = None,
    emulate: options.Emulate = False,
    rows: options.Rows = None,
    limits: options.Limits = None,
    temperatures: options.Temperatures = None,
    supplies: options.Supplies = None,
    corners: options.Corners = None,
    soak: options.Soak = None,
    units: options.Units = None,
    repeats: options.Repeats = None,
    resume: options.Resume = False,
    serial: options.Serial = "",
    lot: options.Lot = "",
    operator: options.OperatorName = "",
    out: options.Out = options.RESULTS,
    settings: options.Settings = None,
    defects: options.Defects = None,
    seed: options.Seed = None,
    rough: options.Rough = None,
    record: options.Record = False,
    replay: options.Replay = None,
    verbose: options.Verbose = False,
) -> None:
    """Measure a part's datasheet rows, judge them, and write a report."""
    from hil.basics.errors import UsageError
    from hil.basics.interrupts import interruptible
    from hil.cli.progress import RunProgress
    from hil.cli.screen import exit_status, show
    from hil.plan.loading import load_target
    from hil.runner.batch.campaign import run_batch
    from hil.runner.batch.job import Request
    from hil.runner.batch.replay import record_batch, replay_batch
    from hil.runner.recording.folder import Recording
    from hil.runner.session import open_session

    request = Request(
        bench=bench,
        emulate=emulate,
        rows=rows,
        serial=serial,
        lot=lot,
        operator=operator,
        settings=settings or (),
        defects=defects or (),
        seed=seed,
        limits=None if limits is None else str(limits),
        temperatures=temperatures,
        supplies=supplies,
        corners=corners,
        soak=soak,
        units=units,
        repeats=repeats,
        rough=rough or (),
    )
    if record + resume + (replay is not None) > 1:
        raise UsageError("give only one of --record, --replay and --resume: a recording is of one whole run")
    last_word = ""
    terminal = RunProgress()  # it shows the progress, and it puts questions to the operator
    with interruptible():  # a second Ctrl-C must not cut the writing of the results short either
        if replay is not None:
            recording = Recording(replay)
            outcome = replay_batch(part, request, recording, out, terminal)
            last_word = f"This was a REPLAY of {recording.folder}. Nothing was measured."
        elif record:
            outcome, folder = record_batch(load_target(part), request, out, terminal, operator=terminal)
            last_word = f"Recording: {folder}"
        else:
            opener = partial(open_session, operator=terminal)
            outcome = run_batch(load_target(part), request, out, terminal, opener, resume=resume)
        show(outcome)
    if last_word:
        print(last_word)
    raise typer.Exit(exit_status(outcome))
