"""The `hil` command. Each subcommand has a file, and imports heavy libraries only when it runs."""

import io
import sys

import typer

from hil.cli.analyze import analyze
from hil.cli.check import check
from hil.cli.console import BENCH_ERROR, WRONG_CALL, complain
from hil.cli.emulate import emulate
from hil.cli.grr import grr
from hil.cli.init import init
from hil.cli.off import off
from hil.cli.plan import plan
from hil.cli.push import push
from hil.cli.report import report
from hil.cli.run import run
from hil.cli.station import station
from hil.errors import HilError, UsageError

_TYPER_INTERRUPTED = 130

app = typer.Typer(
    help="Measure datasheet rows on a bench or on the emulator, and judge them.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


for _command in (run, plan, emulate, init, check, off, analyze, report, grr, station, push):
    app.command()(_command)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A Windows pipe in a legacy code page has no Ω, and must not end a run.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="hil")
    except SystemExit as ending:
        if ending.code != _TYPER_INTERRUPTED:
            raise
        complain("interrupted")
        sys.exit(BENCH_ERROR)
    except HilError as error:
        complain(str(error))
        sys.exit(WRONG_CALL if isinstance(error, UsageError) else BENCH_ERROR)
