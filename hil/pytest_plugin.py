"""The pytest plugin. It is loaded by every pytest run in the environment, so it imports nothing until it is used."""

import argparse
from collections.abc import Generator, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import pytest

from hil.errors import BenchError, HilError, UsageError

if TYPE_CHECKING:
    from hil.pytest_bench import BenchFixture, PytestRun
    from hil.results import Result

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
    "serial": {"metavar": "TEXT", "default": "", "help": "the unit's serial number"},
    "lot": {"metavar": "TEXT", "default": "", "help": "the unit's lot"},
    "operator": {"metavar": "TEXT", "default": "", "help": "who runs the bench"},
    "out": {"metavar": "DIR", "default": "hil-results", "help": "the results folder"},
}
_RUN = pytest.StashKey["PytestRun"]()
_BENCH_FAULT = pytest.StashKey[str]()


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
    return result


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers", "datasheet(*parts): with the `measurement` fixture, one test for each row"
    )


def _pytest_run(config: pytest.Config) -> "PytestRun":
    if _RUN not in config.stash:
        from hil.pytest_bench import PytestRun

        config.stash[_RUN] = PytestRun(config)
        config.add_cleanup(config.stash[_RUN].close)
    return config.stash[_RUN]


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    marker = metafunc.definition.get_closest_marker("datasheet")
    if marker and "measurement" in metafunc.fixturenames:
        try:
            cases = _pytest_run(metafunc.config).cases(marker.args, metafunc.definition.path.parent)
        except UsageError as error:
            pytest.fail(f"hil: {error}", pytrace=False)
        metafunc.parametrize("measurement", cases, ids=[case.id for case in cases], indirect=True)


@pytest.fixture
def measurement(request: pytest.FixtureRequest) -> "Result":
    """One datasheet row, measured. That happens here, in set-up, so that a bench fault is an error."""
    return _pytest_run(request.config).measure(request.param, request.node)


@pytest.fixture
def bench(request: pytest.FixtureRequest) -> Iterator["BenchFixture"]:
    """The bench of --part and --bench. Everything is turned off after the test."""
    with _pytest_run(request.config).lend() as fixture:
        yield fixture
    if _BENCH_FAULT in request.node.stash:
        pytest.fail(f"bench fault: {request.node.stash[_BENCH_FAULT]}", pytrace=False)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, None, None]:
    if _RUN not in item.config.stash:
        return (yield)
    from hil.errors import PartFailure, Unmeasurable
    from instruments.errors import InstrumentError, OutOfRange

    try:
        return (yield)
    except (Unmeasurable, OutOfRange) as reason:
        outcome: BaseException = pytest.skip.Exception(str(reason))
    except (BenchError, InstrumentError) as fault:
        # pytest calls whatever a test's body raises a failure, so the fixture's teardown reports this.
        item.stash[_BENCH_FAULT] = str(fault)
        outcome = pytest.skip.Exception("a bench fault ended it")
    except PartFailure as failure:
        outcome = pytest.fail.Exception(str(failure), pytrace=False)
    raise outcome


@pytest.hookimpl(trylast=True)
def pytest_sessionfinish(session: pytest.Session, exitstatus: int) -> None:
    if pytest_run := session.config.stash.get(_RUN, None):
        try:
            pytest_run.close(is_complete=exitstatus != pytest.ExitCode.INTERRUPTED)
        except HilError as error:
            pytest_run.notes.append(str(error))
            session.exitstatus = pytest.ExitCode.INTERNAL_ERROR


def pytest_terminal_summary(terminalreporter: pytest.TerminalReporter, config: pytest.Config) -> None:
    for note in config.stash[_RUN].notes if _RUN in config.stash else ():
        terminalreporter.write_line(f"hil: {note}")
