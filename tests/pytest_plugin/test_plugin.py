"""The pytest plugin, in pytest runs of their own."""

import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.runner.small_plan import lines_in, stored, write_plan
from tests.support import served

CHECKOUT = Path(__file__).parents[2]

ROWS = """
import pytest
from hil import require_pass

@pytest.mark.datasheet("plan.py")
def test_row(measurement):
    require_pass(measurement)
"""

OWN = """
import pytest
from hil import BenchError, current, require_pass, volts

pytestmark = pytest.mark.datasheet("plan.py")

def test_good(bench):
    board = bench.connect(volts("VOUT"), supply=4.0)
    board.power_up()
    assert board.volts("VOUT").nominal_value == pytest.approx(3.3, abs=0.001)

def test_row_by_name(bench):
    require_pass(bench.measure("output"))

def test_past_a_rating(bench):
    bench.connect().power_up(20.0)

def test_no_such_instrument(bench):
    bench.connect(current("VOUT"))

def test_without_the_bench():
    raise BenchError("of its own making")
"""


def run_pytest(folder, *arguments):
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", "-p", "no:hypothesispytest"]
    done = subprocess.run(
        [*command, *map(str, arguments)],
        cwd=folder,
        input="",
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        timeout=240,
    )
    assert "Traceback" not in done.stdout, done.stdout
    return done


def junit(path):
    """Each test's outcomes and properties, by the name in its brackets or else its own."""
    found = {}
    for case in ElementTree.parse(path).iter("testcase"):
        name = case.get("name").removeprefix("test_row[").removesuffix("]")
        outcomes, properties = found.setdefault(name, ([], {}))
        outcomes += [each.tag for each in case if each.tag in ("failure", "error", "skipped")]
        properties |= {each.get("name"): each.get("value") for each in case.iter("property")}
    return found


@pytest.fixture
def project(tmp_path):
    folder = write_plan(tmp_path / "reg").parent
    (folder / "test_rows.py").write_text(ROWS, encoding="utf-8")
    return folder


def test_the_checkout_has_one_test_for_each_row():
    from testplans.lx1691 import plan

    done = run_pytest(CHECKOUT, "testplans", "--part", "lx1691", "--collect-only", "-q")
    names = [line.partition("[")[2].removesuffix("]") for line in done.stdout.splitlines() if "::" in line]
    assert sorted(names) == sorted(f"LX1691-{row}" for row in plan.rows)


def test_a_failure_reads_as_a_sentence_and_x_stops_there(tmp_path):
    arguments = ["--pyargs", "testplans", "--part", "LX1691", "--bench", "emulator-basic", "-x"]
    arguments += ["--set", "run_frequency=70.12", "-k", "(run_frequency or strike_sweeps) and not 25c"]
    done = run_pytest(tmp_path, *arguments, "--junitxml", "junit.xml")
    assert done.returncode == 1
    assert re.search(r"\nrun_frequency 70\.1\d kHz ± 0\.\d+ is above max 69 kHz\n", done.stdout)
    assert "require_pass" not in done.stdout
    assert "LX1691 was EMULATED" in done.stdout
    ((outcomes, properties),) = junit(tmp_path / "junit.xml").values()
    assert outcomes == ["failure"]
    assert float(properties["value"]) == pytest.approx(70.12, abs=0.1)
    assert [properties[name] for name in ("low", "high", "unit", "emulated")] == [
        "61.0",
        "69.0",
        "kHz",
        "True",
    ]
    assert stored(tmp_path / "hil-results")[0][0].status == "interrupted"


def test_corners_repeats_and_limits(project):
    (project / "limits.csv").write_text("row,low,high,unit\noutput,3,,V\n", encoding="utf-8")
    arguments = ["--temperatures", "-40,85", "--supplies", "5,12", "--repeats", "2", "--limits", "limits.csv"]
    done = run_pytest(project, *arguments, "--junitxml", "junit.xml")
    assert done.returncode == 0
    found = junit(project / "junit.xml")
    assert [name for name in found if "-output-" in name] == [
        f"REG-output-{t}C-{v}V-repeat{n}" for t in ("minus40", 85) for v in (5, 12) for n in (1, 2)
    ]
    assert found["REG-output_25c"][0] == ["skipped"]
    hot = found["REG-output-85C-12V-repeat2"][1]
    assert float(hot["value"]) == pytest.approx(3.3 * 1.006, abs=3e-4)
    assert float(hot["actual_temperature"]) == pytest.approx(85, abs=0.2)
    assert (hot["low"], hot["widened"]) == ("3.0", "True")
    assert "WIDENED: output" in done.stdout
    assert len(lines_in(project / "hil-results")) == len(found)


def test_a_users_own_tests(project):
    (project / "test_own.py").write_text(OWN, encoding="utf-8")
    arguments = ["test_rows.py", "test_own.py", "--hil-temperatures", "-40", "-k", "own or dropout"]
    done = run_pytest(project, *arguments, "--junitxml", "junit.xml")
    found = junit(project / "junit.xml")
    assert {name: outcomes for name, (outcomes, _) in found.items()} == {
        "REG-dropout-minus40C": [],
        "test_good": [],  # so the chamber came back to 25 C for it
        "test_row_by_name": [],
        "test_past_a_rating": ["skipped", "error"],
        "test_no_such_instrument": ["skipped"],
        "test_without_the_bench": ["failure"],
    }
    assert found["test_row_by_name"][1]["output.verdict"] == "pass"
    assert "bench fault: refused" in done.stdout


def test_a_bench_that_does_not_answer_is_one_error(project):
    with served(project / "plan.py", project / "bench.toml"):
        pass
    done = run_pytest(project, "--bench", "bench.toml", "--junitxml", "junit.xml")
    assert done.returncode == 1
    assert [outcomes for outcomes, _ in junit(project / "junit.xml").values()] == [["error"]]


def test_a_run_that_measures_nothing_is_no_pass(project):
    done = run_pytest(project, "-k", "bandgap")
    assert (done.returncode, "NOTHING MEASURED" in done.stdout) == (5, True)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["--part", "LX1961"], "The nearest valid name is 'LX1691'"),
        (["--bench", "emulator-basci"], "The nearest valid name is 'emulator-basic'"),
        (["--set", "outptu=3"], "The nearest valid name is 'output'"),
        (["--defect", "shortd"], "The nearest valid name is 'shorted'"),
    ],
)
def test_a_wrong_call_exits_2_with_the_cause(project, arguments, said):
    done = run_pytest(project, *arguments)
    assert (done.returncode, said in done.stdout) == (2, True), done.stdout
    assert "pytest_plugin.py" not in done.stdout


def test_another_project_is_not_disturbed(tmp_path):
    (tmp_path / "conftest.py").write_text(
        """
import pytest

def pytest_addoption(parser):
    for name in ("--part", "--bench", "--seed"):
        parser.addoption(name)

@pytest.fixture
def bench():
    return "theirs"
""",
        encoding="utf-8",
    )
    (tmp_path / "test_theirs.py").write_text(
        """
import sys

def test_theirs(request, bench):
    assert [request.config.getoption(name) for name in ("part", "bench", "seed")] == ["wheel", "oak", "rye"]
    assert bench == "theirs"
    assert not {"numpy", "pandas", "pyvisa"} & set(sys.modules)
""",
        encoding="utf-8",
    )
    done = run_pytest(tmp_path, "--part", "wheel", "--bench=oak", "--seed", "rye")
    assert done.returncode == 0, done.stdout
    assert "hil:" not in done.stdout
    assert not (tmp_path / "hil-results").exists()


def test_xdist_workers_cannot_share_a_bench(project):
    done = run_pytest(project, "-n", "2", "--bench", "bench.toml")
    assert (done.returncode, "several workers cannot share the bench" in done.stdout) == (4, True)


def test_xdist_workers_on_the_emulator_make_one_run_and_one_report(project):
    done = run_pytest(project, "-n", "2", "--set", "dropout=300")
    assert done.returncode == 1
    assert "was EMULATED" in done.stdout
    ((run, results),) = stored(project / "hil-results")
    assert (run.status, len(results), len(lines_in(project / "hil-results"))) == ("complete", 7, 7)
