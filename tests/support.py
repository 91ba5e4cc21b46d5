"""Runs the product as a user does, or in this process where a test needs the emulator's truth."""

import csv
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace

from hil.plan.corners import default_corner
from hil.plan.loading import load_target
from hil.runner.emulation import UnitOptions
from hil.runner.session import BenchOptions, open_session

HIL = [sys.executable, "-m", "hil"]


def hil(*arguments, cwd=None, stdin="", timeout=240):
    """Run the command in a process of its own. Whatever it is given, it must never show a traceback."""
    done = subprocess.run(
        [*HIL, *map(str, arguments)],
        cwd=cwd,
        input=stdin,
        capture_output=True,
        encoding="utf-8",
        timeout=timeout,
    )
    assert "Traceback" not in done.stderr + done.stdout, done.stderr
    return done


def results_in(folder):
    """The lines of results.csv, by row."""
    with (folder / "results.csv").open(encoding="utf-8-sig", newline="") as file:
        return {line["row"]: line for line in csv.DictReader(file)}


@contextmanager
def served(part, bench_file, *arguments):
    """`hil emulate` in a process of its own."""
    command = [*HIL, "emulate", part, "--write-bench", str(bench_file), *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as process:
        try:
            assert process.stdout.readline().strip() == "ready"
            yield process
        finally:
            process.terminate()


class Socket:
    """An emulated bench in this process, into which a test puts one unit after another."""

    def __init__(self, session):
        self.session = session
        self.target = session.target
        self.plan = session.target.plan
        self.emulation = session.emulation
        self.runner = session.runner

    def insert(self, settings=None, defects=(), unit=0):
        listed = [f"{row}={value!r}" for row, value in (settings or {}).items()]
        self.emulation.options = replace(self.emulation.options, settings=listed, defects=defects)
        self.emulation.insert_unit(unit)
        self.runner.next_unit()
        return self

    def measure(self, row, corner=None):
        return self.runner.measure(self.plan.rows[row], corner or default_corner(self.target))

    def measure_all(self, rows=None):
        return {row: self.measure(row) for row in rows or self.plan.rows}


@contextmanager
def socket(part, bench="emulator", seed=None, rough=()):
    """`bench` is one of the plan's own, or a file to emulate. `rough` has the values of --rough."""
    with open_session(
        load_target(str(part)), BenchOptions(str(bench), True, UnitOptions(seed, rough=[*map(str, rough)]))
    ) as session:
        yield Socket(session)
