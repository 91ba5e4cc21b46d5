"""`hil run`."""

import typer

from hil.cli import options


def run(
    part: options.Part,
    bench: options.Bench = "emulator",
    emulate: options.Emulate = False,
    rows: options.Rows = None,
    serial: options.Serial = "",
    lot: options.Lot = "",
    operator: options.OperatorName = "",
    out: options.Out = options.RESULTS,
    settings: options.Settings = None,
    defects: options.Defects = None,
    seed: options.Seed = None,
) -> None:
    """Measure a part's datasheet rows, judge them, and write a report."""
    from contextlib import ExitStack, closing

    from hil.cli.screen import RunScreen, exit_status
    from hil.corners import default_corner
    from hil.emulation import UnitOptions
    from hil.errors import BenchError
    from hil.loading import load_target
    from hil.results import Result
    from hil.session import BenchOptions, ResultsFolder, open_session

    target = load_target(part)
    selected = target.plan.select(rows)
    choice = BenchOptions(bench, emulate, UnitOptions(seed, settings or (), defects or ()))
    results: list[Result] = []
    screen = RunScreen(target.name, len(selected))
    stopped_by, record = "", None
    with ExitStack() as stack:
        try:
            with open_session(target, choice, screen) as session, screen.progress(session):
                folder = stack.enter_context(closing(ResultsFolder(out)))
                record = folder.begin(session, "run", serial, lot, operator)
                for row in selected:
                    screen.begin(row)
                    results.append(session.runner.measure(row, default_corner(target)))
                    folder.add(record, results[-1])
                    if session.runner.lost:
                        raise session.runner.lost
        except (KeyboardInterrupt, BenchError) as error:
            if record is None:
                raise
            stopped_by = str(error) or "interrupted; every output is off"
        folder.finish(record, is_complete=not stopped_by)
        report = folder.write_files()
    screen.show(results, record, report, stopped_by)
    raise typer.Exit(exit_status(results, stopped_by))
