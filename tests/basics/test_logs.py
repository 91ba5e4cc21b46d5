"""The log, as a user meets it."""

import logging
import re
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

from hil.basics import logs
from tests.support import hil, served

REGULATOR = Path(__file__).parents[2] / "examples" / "regulator"
ONE_ROW = ("run", REGULATOR, "--rows", "output_voltage")


def log_in(folder):
    return (folder / "hil-results" / "hil.log").read_text(encoding="utf-8")


def test_every_command_and_reply_is_in_the_log_with_its_row(tmp_path):
    done = hil(*ONE_ROW, cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    log = log_in(tmp_path)
    assert re.search(r"DEBUG \[output_voltage\] instruments.link: meter > :READ\?\n.*meter < '\+3\.", log)
    assert "DEBUG [contact] instruments.link: supply > :OUTP CH1,ON" in log
    assert "INFO [output_voltage] hil.runner.runner: pass: value 3." in log


def test_a_fault_that_was_recovered_from_leaves_its_trace(tmp_path):
    with served(REGULATOR, tmp_path / "bench.toml", "--fault", "overload:meter", "--fault", "drop:supply@25"):
        hil(*ONE_ROW, "--bench", "bench.toml", cwd=tmp_path)
    log = log_in(tmp_path)
    assert "resetting the bench after an exception\nTraceback" in log
    assert "the bench is back in its known state" in log
    assert re.search(r"WARNING .* again after a bench fault", log)


@pytest.mark.parametrize("is_first", [True, False])
def test_verbose_shows_the_log_with_the_traceback_of_a_mistake_in_a_plan(tmp_path, is_first):
    plan = shutil.copytree(REGULATOR, tmp_path / "reg") / "plan.py"
    plan.write_text(plan.read_text(encoding="utf-8").replace("power_up(3.2)", 'power_up("3.2")'), "utf-8")
    words = ["--verbose", "run", plan] if is_first else ["run", plan, "--verbose"]
    done = subprocess.run([sys.executable, "-m", "hil", *words], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 3
    assert "DEBUG [dropout] instruments.link: " in done.stderr
    assert re.search(r'(?s)Traceback.*plan.py", line \d+, in dropout.*stimulus.py.*TypeError', done.stderr)
    assert "Traceback" not in done.stdout
    assert "TypeError" in log_in(tmp_path)


def test_verbose_shows_the_cause_behind_a_wrong_file(tmp_path):
    (tmp_path / "bench.toml").write_text("part = ", encoding="utf-8")
    command = [sys.executable, "-m", "hil", "plan", "LX1691", "--bench", "bench.toml", "--verbose"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, "TOMLDecodeError" in done.stderr) == (2, True)


def test_a_station_keeps_a_log_too(tmp_path):
    hil("station", REGULATOR, cwd=tmp_path, stdin="A1\n")
    assert re.search(r"(?s)testing 'A1'.*\[dropout\] instruments.link.*: A1 GO", log_in(tmp_path))


def test_pytest_keeps_a_log_and_shows_none_of_it_unless_asked(tmp_path):
    folder = shutil.copytree(REGULATOR, tmp_path / "reg")
    command = [sys.executable, "-m", "pytest", "reg", "--part", folder, "--set", "dropout=300"]
    quiet, asked = (
        subprocess.run([*command, *more], cwd=tmp_path, capture_output=True, text=True).stdout
        for more in ([], ["--log-level", "DEBUG"])
    )
    assert "1 failed" in quiet
    assert ":READ?" not in quiet
    assert ":READ?" in asked
    assert "[test_the_output_holds_up_on_a_weak_battery] instruments.link: meter > :READ?" in log_in(tmp_path)


@pytest.mark.parametrize("can_rename", [True, False])
def test_the_log_is_bounded_and_keeps_its_end(tmp_path, monkeypatch, can_rename):
    def held_open(*paths):
        raise PermissionError

    monkeypatch.setattr(logs, "LARGEST_LOG", 2000)
    if not can_rename:
        monkeypatch.setattr(Path, "replace", held_open)
    with logs.log_to_file(tmp_path / "hil.log"):
        for number in range(500):
            logging.getLogger("hil.test").debug("line %d", number)
    assert len(list(tmp_path.iterdir())) == 1 + can_rename
    assert all(path.stat().st_size <= 2000 for path in tmp_path.iterdir())
    assert (tmp_path / "hil.log").read_text(encoding="utf-8").endswith("line 499\n")


def test_a_log_that_cannot_be_written_is_said_once_and_stops_nothing(tmp_path):
    (tmp_path / "hil-results" / "hil.log").mkdir(parents=True)
    done = hil(*ONE_ROW, cwd=tmp_path)
    assert (done.returncode, done.stderr.count("the log ends here")) == (0, 1)


def test_a_bench_that_does_not_answer_leaves_a_log_and_a_wrong_call_leaves_nothing(tmp_path):
    assert hil(*ONE_ROW, "--set", "colour=3", "--out", "a/b", cwd=tmp_path).returncode == 2
    assert not list(tmp_path.iterdir())
    with served(REGULATOR, tmp_path / "bench.toml", "--real-time"):
        pass
    assert hil(*ONE_ROW, "--bench", "bench.toml", cwd=tmp_path).returncode == 3
    assert "cannot be connected" in log_in(tmp_path)


def test_version_and_short_help():
    assert hil("--version").stdout == f"lx16xx-hil {version('lx16xx-hil')}\n"
    for command in ([], ["run"]):
        assert hil(*command, "-h").stdout == hil(*command, "--help").stdout != ""
