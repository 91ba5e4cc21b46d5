"""The pytest plugin. It is loaded by every pytest run in the environment, so it imports nothing until it is used."""

import argparse
import logging
import re
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

from hil.basics.errors import BenchError, HilError, UsageError

_log = logging.getLogger(__name__)

if TYPE_CHECKING:
    from hil.datasheet.results import Result
    from hil.pytest_plugin.bench import BenchFixture
    from hil.pytest_plugin.run import PytestRun

_OPTIONS: dict[str, dict[str, Any]] = {
    "part": {"metavar": "PART", "help": "a part, an order code, or the path of a plan"},
    "bench": {
        "metavar": "NAME|FILE",
        "default": "emulator",
        "help": "a bench file, or one of the emulator's benches",
    },
    "emulate": {"action": "store_true", "help": "rehearse the bench file on the emulator"},
    "set": {
        "metavar": "ROW=VALUE",
        "action": "append",
        "default": [],
        "help": "give the emulated part this value",
    },
    "defect": {
        "metavar": "NAME",
        "action": "append",
        "default": [],
        "help": "give the emulated part this defect",
    },
    "seed": {"metavar": "N", "type": int, "help": "draw an emulated unit and bench"},
    "rough": {
        "metavar": "N|NAME=SIZE",
        "action": "append",
        "default": [],
        "help": "draw a rough emulated world, or set one thing in it",
    },
    "limits": {"metavar": "FILE", "help": "a CSV or xlsx file whose limits replace the datasheet's"},
    # argparse takes -40,25 for an option, and parses once before it can be told otherwise.
    "temperatures": {"metavar": "LIST", "nargs": "?", "const": "", "help": "in C, such as -40,25,85"},
    "supplies": {"metavar": "LIST", "help": "in V, such as 3.3,5.5"},
    "corners": {"metavar": "datasheet", "help": "the ends of the table's ranges, 25 C and the usual supply"},
    "soak": {"metavar": "SECONDS", "type": float, "help": "how long a part soaks in a stable chamber"},
    "repeats": {"metavar": "N", "type": int, "help": "take each reading N times"},
    "serial": {"metavar": "TEXT", "default": "", "help": "the unit's serial number"},
    "lot": {"metavar": "TEXT", "default": "", "help": "the unit's lot"},
    "operator": {"metavar": "TEXT", "default": "", "help": "who runs the bench"},
    "out": {"metavar": "DIR", "default": "hil-results", "help": "the results folder"},
}
_RUN = pytest.StashKey["PytestRun"]()
_BENCH_FAULT = pytest.StashKey[str]()  # on each test that has our `bench`; empty while there is no fault
_WRONG_CALL = 2


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup(
        "hil", "hil bench tests (each also without 'hil-', unless another plugin has that name)"
    )
    for name, keywords in _OPTIONS.items():
        group.addoption(f"--hil-{name}", dest=f"hil_{name}", **keywords)


@pytest.hookimpl(wrapper=True)
def pytest_load_initial_conftests(parser: pytest.Parser, args: list[str]) -> Generator[None, object, object]:
    """Add the short names last, and only those that were typed, so that they never clash with a project's own."""
    result = yield
    taken = {name for group in parser._groups for option in group.options for name in option.names()}
    taken |= {name for option in parser._anonymous.options for name in option.names()}
    typed = {str(argument).partition("=")[0] for argument in args}
    for name, keywords in _OPTIONS.items():
        if f"--{name}" in typed - taken:
            with suppress(ValueError, argparse.ArgumentError):
                parser.getgroup("hil").addoption(f"--{name}", dest=f"hil_{name}", **keywords)
    for name in {"--temperatures", "--hil-temperatures"} & set(args) - (taken - {"--hil-temperatures"}):
        at = args.index(name)
        if re.match(r"-[\d.]", "".join(args[at + 1 : at + 2])):
            args[at : at + 2] = [f"{name}={args[at + 1]}"]
    return result


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers", "datasheet(*parts): with the `measurement` fixture, one test for each row"
    )
    option = config.option
    is_builtin = (
        re.fullmatch(r"emulator[\w-]*", option.hil_bench, re.I) and not Path(option.hil_bench).is_file()
    )
    if len(getattr(option, "tx", ())) > 1 and not (is_builtin or option.hil_emulate):
        raise pytest.UsageError(
            f"hil: several workers cannot share the bench {option.hil_bench}. Leave out -n, or give -n 0."
        )


def _pytest_run(config: pytest.Config) -> "PytestRun":
    if _RUN not in config.stash:
        from hil.pytest_plugin.run import PytestRun

        config.stash[_RUN] = PytestRun(config)
        config.add_cleanup(config.stash[_RUN].close)
    return config.stash[_RUN]


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    marker = metafunc.definition.get_closest_marker("datasheet")
    if not (marker and "measurement" in metafunc.fixturenames):
        return
    try:
        cases = _pytest_run(metafunc.config).cases(marker.args, metafunc.definition.path.parent)
    except UsageError as error:
        raise pytest.Collector.CollectError(f"hil: {error}") from None
    metafunc.parametrize("measurement", cases, ids=[case.id for case in cases], indirect=True)


@pytest.fixture
def measurement(request: pytest.FixtureRequest) -> "Result":
    """One datasheet row, measured. That happens here, in set-up, so that a bench fault is an error."""
    if not hasattr(request, "param"):
        pytest.fail("hil: the `measurement` fixture needs @pytest.mark.datasheet(PART)", pytrace=False)
    with _ending_on_a_wrong_call():
        return _pytest_run(request.config).measure(request.param, request.node)


@pytest.fixture
def bench(request: pytest.FixtureRequest) -> Iterator["BenchFixture"]:
    """The bench of --part and --bench. Everything is turned off after the test."""
    request.node.stash[_BENCH_FAULT] = ""
    with _ending_on_a_wrong_call(), _pytest_run(request.config).lend(request.node) as fixture:
        yield fixture
    if fault := request.node.stash[_BENCH_FAULT]:
        pytest.fail(f"bench fault: {fault}", pytrace=False)


@contextmanager
def _ending_on_a_wrong_call() -> Iterator[None]:
    try:
        yield
    except UsageError as error:
        pytest.exit(f"hil: {error}", _WRONG_CALL)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, None, None]:
    if _BENCH_FAULT not in item.stash:
        return (yield)
    from hil.basics.errors import PartFailure, Unmeasurable
    from instruments.errors import InstrumentError, OutOfRange

    pytest_run = item.config.stash[_RUN]
    pytest_run.has_measured = bool(pytest_run.has_measured)
    try:
        yield
    except (Unmeasurable, OutOfRange) as reason:
        outcome: BaseException = pytest.skip.Exception(str(reason))
    except (BenchError, InstrumentError) as fault:
        _log.error("a bench fault ended the test", exc_info=True)
        # pytest calls whatever a test's body raises a failure, so the fixture's teardown reports this.
        item.stash[_BENCH_FAULT] = str(fault) or type(fault).__name__
        outcome = pytest.skip.Exception("a bench fault ended it")
    except (PartFailure, UsageError) as failure:
        outcome = pytest.fail.Exception(str(failure), pytrace=False)
    else:
        pytest_run.has_measured = True
        return None
    raise outcome


@pytest.hookimpl(optionalhook=True)
def pytest_testnodedown(node: Any) -> None:
    """With xdist the workers store the results, and this process writes the files."""
    if handed := getattr(node, "workeroutput", {}).get("hil"):
        _pytest_run(node.config).take_over(handed)


@pytest.hookimpl(tryfirst=True)  # before an xdist worker sends its output
def pytest_sessionfinish(session: pytest.Session, exitstatus: int) -> None:
    pytest_run = session.config.stash.get(_RUN, None)
    if pytest_run is None:
        return
    was_cut_short = exitstatus == pytest.ExitCode.INTERRUPTED or session.shouldfail or session.shouldstop
    try:
        pytest_run.close(is_complete=not was_cut_short)
    except HilError as error:
        pytest_run.notes.append(str(error))
        session.exitstatus = pytest.ExitCode.INTERNAL_ERROR
    if hasattr(session.config, "workeroutput"):
        session.config.workeroutput["hil"] = pytest_run.hand_over()
    elif session.exitstatus == pytest.ExitCode.OK and pytest_run.has_measured is False:
        pytest_run.notes.append("NOTHING MEASURED, so this is no pass; -rs gives the reasons")
        session.exitstatus = pytest.ExitCode.NO_TESTS_COLLECTED


def pytest_terminal_summary(terminalreporter: "pytest.TerminalReporter", config: pytest.Config) -> None:
    for note in config.stash[_RUN].notes if _RUN in config.stash else ():
        terminalreporter.write_line(f"hil: {note}")
