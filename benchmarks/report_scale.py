"""Time `hil report` on made-up LX1691 results, in a child process, from a store and from a CSV."""

import csv
import random
import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle, groupby, islice, product
from pathlib import Path
from tempfile import TemporaryDirectory

import reports
import testplans
from hil.datasheet.results import Plot, Result, Run, Series, Verdict
from hil.datasheet.rows import Kind, Row
from hil.results.sources import load_results
from hil.results.store import Store, write_csv

CORNERS = list(product((-40.0, 25.0, 85.0), (3.3, 5.5)))

# The child reads its own peak, since Linux's rusage would include that of the process which started it.
CHILD = """
import atexit, pathlib, sys
from hil.cli import main
status = pathlib.Path("/proc/self/status")
if status.exists():
    atexit.register(lambda: print(status.read_text().split("VmHWM:")[1].split()[0], file=sys.stderr))
main()
"""


def rows() -> list[Row]:
    texts = ("unit", "block", "parameter", "conditions", "min", "typ", "max", "low", "nominal", "high")
    with (Path(testplans.__file__).parent / "lx1691" / "table.csv").open(encoding="utf-8") as file:
        return [
            Row(line["row"], Kind(line["kind"]), number=int(line["number"]), **{k: line[k] for k in texts})
            for line in csv.DictReader(file)
        ]


def entries(count: int) -> Iterator[tuple[Run, Result]]:
    """Yield `count` results: unit after unit, each on every row at six corners."""
    noise = random.Random(0)
    steps = [(row, row.limits(corner[1]), *corner) for corner in CORNERS for row in rows()]
    for index, (row, limits, temperature, supply) in enumerate(islice(cycle(steps), count)):
        if index % len(steps) == 0:
            run = Run("LX1691", emulated=True, serial=f"U{index // len(steps)}", lot="L1", status="complete")
        bounds = [each for each in (limits.low, limits.high) if each is not None]
        centre = sum(bounds) / len(bounds) if limits.nominal is None else limits.nominal
        room = min((abs(centre - bound) for bound in bounds), default=abs(centre) / 5)
        shift = noise.gauss(0, 0.27) * room
        verdict = Verdict.INFO if not bounds else Verdict.PASS
        if any((centre + shift - bound) * (centre - bound) < 0 for bound in bounds):
            verdict = Verdict.FAIL
        yield (
            run,
            Result(row, verdict, limits, centre + shift, room / 50, temperature=temperature, supply=supply),
        )


def write_store(path: Path, count: int) -> None:
    with Store(path) as store:
        for run, own in groupby(entries(count), key=lambda entry: entry[0]):
            for _, result in own:
                store.add(run, result)
            store.finish(run)


def report(source: Path) -> tuple[float, str]:
    command = [sys.executable, "-c", CHILD, "report", str(source), "--out", str(source.parent / "report")]
    started = time.perf_counter()
    child = subprocess.run(command, check=True, capture_output=True, text=True)
    seconds = time.perf_counter() - started
    peak = f"{int(child.stderr.split()[-1]) * 1024 / 1e6:.0f} MB" if child.stderr else "memory not measured"
    return seconds, peak


def run_report() -> tuple[str, str, str]:
    """Time the report that follows every run. The first call is the one that counts, so there is one."""
    steps = [float(step) for step in range(2000)]
    plot = Plot("Trace", "time", "s", "AOUT", "V", [Series("AOUT", steps, [step % 50 for step in steps])])
    with TemporaryDirectory() as folder:
        with Store(Path(folder, "results.db")) as store:
            for index, (run, result) in enumerate(entries(len(rows()))):
                store.add(run, replace(result, headline=True, plots=(plot,)) if index < 20 else result)
        dataset = load_results(folder)
        started = time.perf_counter()
        reports.write_run_report(dataset, Path(folder, "report.html"))
        seconds = time.perf_counter() - started
    return "One run's report.html, with 20 plots of 2,000 points", f"{seconds:.2f} s", "at most 1 s"


def measure() -> list[tuple[str, str, str]]:
    figures = [run_report()]
    for kind, name, write in (
        ("a store", "results.db", write_store),
        ("a CSV", "results.csv", lambda path, count: write_csv(path, entries(count))),
    ):
        for count, target in (
            (100_000, "at least a tenth of 1,000,000"),
            (1_000_000, "at most 30 s and 1.5 GB"),
        ):
            with TemporaryDirectory() as folder:
                write(Path(folder, name), count)
                seconds, peak = report(Path(folder, name))
            figures.append(
                (f"`hil report`, {count:,} results from {kind}", f"{seconds:.1f} s, {peak}", target)
            )
    return figures
