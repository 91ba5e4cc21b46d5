"""However a run ends, in a process of its own, the outputs of a served bench go off."""

import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager, suppress

import pytest

from tests.runner.served import served
from tests.support import HIL, hil, results_in

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")

USERS_TEST = """
import pathlib, time
from hil import high

def test_powered(bench):
    bench.connect(high("DD_CLK", ceiling=3.0)).power_up()
    pathlib.Path("powered").touch()
    {then}
"""


@pytest.fixture(scope="module")
def emulator(tmp_path_factory):
    with served(tmp_path_factory.mktemp("served")) as running:
        yield running


@contextmanager
def started(command, folder):
    options = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, cwd=folder, encoding="utf-8", **options) as process:
        try:
            yield process
        finally:
            process.kill()


def has_results(store):
    with suppress(sqlite3.Error), closing(sqlite3.connect(f"{store.as_uri()}?mode=ro", uri=True)) as database:
        return bool(database.execute("select 1 from hil_results").fetchone())
    return False


@contextmanager
def frozen_run(emulator, folder, *more):
    """`hil run`, stopped at a moment when it has results, and drives a pin that an unpowered part cannot bear."""
    rows = "dimming_*,burst_duty_*,clock_loss_*,brite_out_*"
    with started(
        [*HIL, "run", "LX1691", "--bench", emulator.bench_file, "--rows", rows, *more], folder
    ) as process:
        while True:
            assert process.poll() is None, process.stdout.read()
            if has_results(folder / "hil-results" / "results.db"):
                process.send_signal(signal.SIGSTOP)
                time.sleep(0.05)
                if {"supply 1", "supply 3"} <= set(emulator.outputs_on()):  # VDDP and BRITE_IN
                    break
                process.send_signal(signal.SIGCONT)
            time.sleep(0.01)
        yield process


def users_pytest(emulator, folder, then):
    (folder / "test_mine.py").write_text(USERS_TEST.format(then=then), encoding="utf-8")
    return started([sys.executable, "-m", "pytest", "-q", "--bench", emulator.bench_file], folder)


def verdicts_in(folder):
    return [line["verdict"] for line in results_in(folder).values()]


def require_safe(emulator):
    assert emulator.outputs_on() == []
    assert "overstressed" not in emulator.said()


@posix_only
@pytest.mark.parametrize("names", [["SIGINT"] * 30, ["SIGTERM"], ["SIGHUP"]], ids=lambda names: names[0])
def test_a_signal_ends_a_run_with_everything_off_and_its_results_kept(emulator, tmp_path, names):
    with frozen_run(emulator, tmp_path) as process:
        for name in names:
            process.send_signal(getattr(signal, name))
            process.send_signal(signal.SIGCONT)
            time.sleep(0.003)
        output = process.communicate(timeout=120)[0]
    assert "interrupted; every output is off" in output
    assert "Traceback" not in output
    assert process.returncode == 3
    assert "pass" in verdicts_in(tmp_path / "hil-results")
    require_safe(emulator)


@posix_only
def test_off_works_beside_a_stuck_run_that_locks_a_second_one_out(emulator, tmp_path):
    with frozen_run(emulator, tmp_path):
        second = hil("run", "LX1691", "--bench", emulator.bench_file, cwd=tmp_path)
        assert (second.returncode, "in use by another hil process" in second.stderr) == (3, True)
        assert emulator.outputs_on()
        assert hil("off", "--bench", emulator.bench_file).returncode == 0
    require_safe(emulator)


@posix_only
def test_after_a_kill_off_turns_everything_off_and_the_recording_is_usable(emulator, tmp_path):
    with frozen_run(emulator, tmp_path, "--record") as process:
        process.kill()
    assert emulator.outputs_on()
    done = hil("off", "--bench", emulator.bench_file)
    assert done.returncode == 0
    assert "supply (EMULATED): every output is confirmed off" in done.stdout
    assert "matrix (EMULATED): every relay is confirmed open" in done.stdout
    assert "1" not in emulator.ask("matrix", ":ROUT:CLOS? (@111:148,211:248)")
    require_safe(emulator)

    replay = hil("run", "LX1691", "--replay", "hil-results", "--out", "again", cwd=tmp_path)
    assert (replay.returncode, "the recording ends there" in replay.stderr) == (3, True)
    assert "DANGER" not in replay.stderr
    assert "pass" in verdicts_in(tmp_path / "again")


def test_an_exception_in_a_users_test_leaves_everything_off(emulator, tmp_path):
    with users_pytest(emulator, tmp_path, "raise ZeroDivisionError") as process:
        assert "1 failed" in process.communicate(timeout=120)[0]
    assert (tmp_path / "powered").exists()
    require_safe(emulator)


@posix_only
@pytest.mark.parametrize("names", [["SIGINT", "SIGINT"], ["SIGTERM"]], ids=lambda names: names[0])
def test_a_signal_ends_pytest_with_everything_off(emulator, tmp_path, names):
    with users_pytest(emulator, tmp_path, "time.sleep(120)") as process:
        while not (tmp_path / "powered").exists():
            assert process.poll() is None, process.stdout.read()
            time.sleep(0.02)
        assert emulator.outputs_on()
        for name in names:
            process.send_signal(getattr(signal, name))
            time.sleep(0.003)
        process.communicate(timeout=100)
    assert process.returncode != 0
    require_safe(emulator)


def test_a_lost_instrument_ends_the_run_once_and_loudly_and_so_does_its_replay(tmp_path):
    with served(tmp_path, "--fault", "lost:generator@150") as emulator:
        text = emulator.bench_file.read_text(encoding="utf-8")
        emulator.bench_file.write_text(text.replace("timeout = 5.0", "timeout = 2.0"), encoding="utf-8")
        done = hil("run", "LX1691", "--bench", emulator.bench_file, "--record", cwd=tmp_path)
        assert emulator.outputs_on(["supply", "smu"]) == []
        off = hil("off", "--bench", emulator.bench_file)
        said = emulator.said()
    assert "injected lost on generator" in said
    assert "overstressed" not in said
    for each in (done, off):
        assert each.returncode == 3
        assert "DANGER: GENERATOR MAY STILL BE ON" in each.stderr
    assert "supply (EMULATED): every output is confirmed off" in off.stdout
    results = results_in(tmp_path / "hil-results")
    verdicts = verdicts_in(tmp_path / "hil-results")
    assert "pass" in verdicts
    assert (verdicts.count("error"), verdicts.count("fail")) == (1, 0)

    replay = hil("run", "LX1691", "--replay", "hil-results", cwd=tmp_path)
    assert replay.returncode == 3
    assert "the recorded run said: DANGER: GENERATOR" in replay.stderr
    assert "leaves the recording" not in replay.stderr
    again = results_in(tmp_path / "hil-results")
    assert again == {row: line | {"operator": "REPLAY"} for row, line in results.items()}
