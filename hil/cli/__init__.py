"""The `hil` command. Each subcommand has a file, and imports heavy libraries only when it runs."""

import io
import logging
import sys
import warnings
from typing import Annotated

import typer

from hil.basics.errors import HilError, UsageError
from hil.basics.moved import MovedWarning
from hil.basics.version import software
from hil.cli.analyze import analyze
from hil.cli.check import check
from hil.cli.console import BENCH_ERROR, WRONG_CALL, complain, until_exit
from hil.cli.coverage import coverage
from hil.cli.emulate import emulate
from hil.cli.grr import grr
from hil.cli.init import init
from hil.cli.new import new
from hil.cli.off import off
from hil.cli.options import Verbose
from hil.cli.plan import plan
from hil.cli.push import push
from hil.cli.report import report
from hil.cli.run import run
from hil.cli.station import station

_log = logging.getLogger(__name__)

_TYPER_INTERRUPTED = 130


def _show_version(is_asked: bool) -> None:
    if is_asked:
        print(software())
        raise typer.Exit


app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


@app.callback()
def _hil(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit."),
    ] = False,
    verbose: Verbose = False,
) -> None:
    """Measure datasheet rows on a bench or on the emulator, and judge them."""


for _command in (run, plan, emulate, init, new, check, off, analyze, report, grr, station, coverage, push):
    app.command()(_command)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A Windows pipe in a legacy code page has no Ω, and must not end a run.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    if not sys.warnoptions:  # Python hides a deprecation that is not in the main script, as a plan never is
        warnings.filterwarnings("default", category=MovedWarning)
    with until_exit:
        try:
            app(prog_name="hil")
        except SystemExit as ending:
            if ending.code != _TYPER_INTERRUPTED:
                raise
            complain("interrupted")
            sys.exit(BENCH_ERROR)
        except HilError as error:
            _log.error("the command has failed", exc_info=True)
            complain(str(error))
            sys.exit(WRONG_CALL if isinstance(error, UsageError) else BENCH_ERROR)
