"""What the framework itself costs for one judged and stored measurement, beside OpenHTF.

Neither side has an instrument. OpenHTF is installed into a temporary environment, and starts none of its servers.
"""

import os
import subprocess
import tempfile
import time
import venv
from contextlib import closing
from pathlib import Path

from hil.datasheet.results import Verdict
from hil.plan.corners import default_corner
from hil.plan.loading import load_target
from hil.runner.results_folder import ResultsFolder
from hil.runner.session import BenchOptions, open_session

ROWS = 10_000

PLAN = """
from pathlib import Path
from hil import Board, Plan, Power, Rating, Reading, floating, within

plan = Plan("TRIVIAL", Path(__file__).parent, board=Board, power=Power("VIN", 5.0, 5.0, 5.0, 0.1),
            ratings={"VIN": Rating(0.0, 6.0)}, defaults=[floating("VIN")])
for row in plan.rows:
    plan.measures(row)(lambda board: Reading(within(1.0, 0.01)))
"""

PEER = """
import sys, time
import openhtf
from openhtf.output.callbacks import json_factory

def phase(number):
    @openhtf.PhaseOptions(name=f"row{number}")
    @openhtf.measures(openhtf.Measurement(f"row{number}").in_range(0.5, 1.5))
    def measure(test):
        test.measurements[f"row{number}"] = 1.0
    return measure

rows, output = int(sys.argv.pop(1)), sys.argv.pop(1)
test = openhtf.Test(*map(phase, range(rows)))
test.add_output_callbacks(json_factory.OutputToJSON(output))
started = time.perf_counter()
assert test.execute(test_start=lambda: "unit")
print(openhtf.get_version(), time.perf_counter() - started)
"""


def _ours(folder: Path) -> float:
    table = "".join(f"row{number},0.5,1.5,V,limit\n" for number in range(ROWS))
    (folder / "table.csv").write_text(f"row,min,max,unit,kind\n{table}", encoding="utf-8")
    (folder / "plan.py").write_text(PLAN, encoding="utf-8")
    (folder / "bench.toml").write_text("instruments = {}\nleads = []\n", encoding="utf-8")
    target = load_target(str(folder / "plan.py"))
    corner = default_corner(target)
    with (
        open_session(target, BenchOptions(str(folder / "bench.toml"))) as session,
        closing(ResultsFolder(folder)) as out,
    ):
        started = time.perf_counter()
        run = out.begin(session, "run")
        for row in target.plan.rows.values():
            out.add(run, session.runner.measure(row, corner))
        out.finish(run, is_complete=True)
        seconds = time.perf_counter() - started
        assert [each.verdict for each in out.store.results(run.id)] == [Verdict.PASS] * ROWS
    return seconds / ROWS


def _peer(folder: Path) -> tuple[str, float]:
    venv.create(folder / "peer", with_pip=True)
    python = folder / "peer" / ("Scripts" if os.name == "nt" else "bin") / "python"
    subprocess.run([python, "-m", "pip", "install", "-q", "openhtf"], check=True, capture_output=True)
    (folder / "peer.py").write_text(PEER, encoding="utf-8")
    command = [python, folder / "peer.py", str(ROWS), folder / "peer.json"]
    version, seconds = subprocess.run(command, check=True, capture_output=True, text=True).stdout.split()[-2:]
    return version, float(seconds) / ROWS


def measure() -> list[tuple[str, str, str]]:
    with tempfile.TemporaryDirectory() as folder:
        ours = _ours(Path(folder))
        version, theirs = _peer(Path(folder))
    return [
        (
            f"One judged and stored measurement, over {ROWS:,} trivial rows",
            f"{ours * 1e3:.3f} ms, 1/{theirs / ours:.1f} of the peer",
            f"OpenHTF {version} with JSON output: {theirs * 1e3:.2f} ms a phase; target: 1/5",
        )
    ]
