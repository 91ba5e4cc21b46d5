"""`hil station`."""

import logging
from typing import TYPE_CHECKING, Annotated

import typer

from hil.basics.errors import BenchError, HilError, UsageError
from hil.cli import options
from hil.cli.console import BENCH_ERROR, FAILED, PASSED, WRONG_CALL, complain

_log = logging.getLogger(__name__)

if TYPE_CHECKING:
    from hil.cli.station_screen import PlainLines
    from hil.station.shift import Station

_WIDEST_SPREAD = 10.0


def station(
    part: options.Part,
    bench: options.Bench = "emulator",
    emulate: options.Emulate = False,
    flow: Annotated[
        str, typer.Option(metavar="NAME|FILE", help="A flow file, or the part's own: production or full.")
    ] = "production",
    keep_going: Annotated[
        bool, typer.Option("--keep-going", help="Measure the other rows of a unit that has failed one.")
    ] = False,
    limits: options.Limits = None,
    lot: options.Lot = "",
    operator: options.OperatorName = "",
    out: options.Out = options.RESULTS,
    settings: options.Settings = None,
    defects: options.Defects = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="Draw a new emulated unit for each scan.")
    ] = None,
    spread: Annotated[
        float, typer.Option(metavar="X", help="With --seed, draw from X times the usual process spread.")
    ] = 1.0,
    rough: options.Rough = None,
    verbose: options.Verbose = False,
) -> None:
    """Give GO or NO-GO to unit after unit, as their serial numbers come on standard input."""
    from contextlib import ExitStack, closing
    from dataclasses import replace

    from hil.basics.logs import LOG_NAME, log_to_file
    from hil.cli.station_screen import open_screen
    from hil.plan.loading import load_target
    from hil.runner.emulation import UnitOptions
    from hil.runner.results_folder import ResultsFolder
    from hil.runner.session import BenchOptions, open_session
    from hil.station.flow import load_flow
    from hil.station.refusals import runner_for
    from hil.station.shift import Station

    if not 0 <= spread <= _WIDEST_SPREAD:
        raise UsageError(f"--spread {spread:g}: give a factor from 0 to {_WIDEST_SPREAD:g}")
    if spread != 1 and seed is None:
        raise UsageError("--spread needs --seed: without one, every unit is the typical part")
    target = load_target(part)
    choice = BenchOptions(
        bench, emulate, UnitOptions(seed, settings or (), defects or (), spread, rough or ())
    )
    screen = open_screen()
    at_work, stopped_by, refused = None, "", 0
    with log_to_file(out / LOG_NAME), ExitStack() as stack:
        try:
            with open_session(target, choice, screen) as session:
                chosen = load_flow(session.runner.target, flow, limits)
                if keep_going:
                    chosen = replace(chosen, stops_at_first_failure=False)
                runner = runner_for(session, chosen, has_operator=screen.has_operator)
                folder = stack.enter_context(closing(ResultsFolder(out)))
                at_work = Station(session, runner, folder, lot, operator)
                refused = _work(at_work, screen)
        except (KeyboardInterrupt, BenchError) as error:
            _log.error("the station has stopped", exc_info=True)
            if at_work is None:
                raise
            stopped_by = str(error) or "interrupted"
        try:
            screen.end(at_work.write_summary() if at_work.tally.shift else "No unit was tested.")
        except HilError as error:
            if not stopped_by:
                raise
            complain(str(error))
    if stopped_by:
        complain(f"the station has stopped: {stopped_by}")
    raise typer.Exit(BENCH_ERROR if stopped_by else _exit_status(at_work, refused))


def _work(at_work: "Station", screen: "PlainLines") -> int:
    """Test units until the input ends. Returns how many scans were refused."""
    from hil.station.scans import RefusedScan, serial_of

    refused = 0
    screen.begin(at_work)
    for line in screen.scans():
        try:
            serial = serial_of(line)
        except RefusedScan as why:
            _log.warning("a scan is refused: %s", why)
            refused += 1
            screen.refused(str(why))
            continue
        if serial:
            screen.testing(serial, at_work.outcomes_of(serial))
            tested = at_work.test(serial)
            screen.show(tested, at_work)
            if tested.stops:
                raise BenchError(tested.stops)
    return refused


def _exit_status(at_work: "Station", refused: int) -> int:
    from hil.station.tally import ERROR, NO_GO

    outcomes = at_work.tally.shift
    if outcomes[ERROR]:
        return BENCH_ERROR
    if outcomes[NO_GO]:
        return FAILED
    return WRONG_CALL if refused and not outcomes else PASSED
