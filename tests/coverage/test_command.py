"""`hil coverage`, on a user's own part and on ours."""

import csv
import shutil
from pathlib import Path

import pytest

from tests.support import hil

EXAMPLES = Path(__file__).parents[2] / "examples"
SOME = "VDRV_open,OUT_short_to_GND,OUT_narrow,OUT_narrow_at_high_supply,OUT_leak_100k,frequency_x3,rise_time_x0.3"


def fates_in(folder):
    with (folder / "hil-results" / "coverage.csv").open(encoding="utf-8-sig", newline="") as file:
        return {line["defect"]: line for line in csv.DictReader(file)}


def edited_example(folder, name, old, new):
    shutil.copytree(EXAMPLES / "pwm15", folder / "mine")
    path = folder / "mine" / name
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")
    return "./mine"


def test_a_users_part_gets_its_share_escapes_and_page_whatever_the_jobs(tmp_path):
    done = hil("coverage", EXAMPLES / "pwm15", "--defects", SOME, "--jobs", 2, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "PWM15 (EMULATED): hil run on emulator catches 4 of 5 defects (80.0 %)" in done.stdout
    assert "OUT_narrow_at_high_supply" in done.stdout
    found = fates_in(tmp_path)
    assert {name: (line["fate"], line["rows"]) for name, line in found.items()} == {
        "VDRV_open": ("caught", "gate_supply"),
        "OUT_short_to_GND": ("caught", "contact"),
        "OUT_narrow": ("caught", "max_duty"),
        "frequency_x3": ("caught", "frequency"),
        "OUT_narrow_at_high_supply": ("escaped", ""),
        "OUT_leak_100k": ("excused", ""),
        "rise_time_x0.3": ("excused", ""),
    }
    page = (tmp_path / "hil-results" / "coverage.html").read_text(encoding="utf-8")
    idle = page.partition("Rows that add nothing")[2].partition("<h2>")[0]
    assert ("EMULATED" in page, "uvlo_rising" in idle, "max_duty" in idle) == (True, True, False)
    hil("coverage", EXAMPLES / "pwm15", "--defects", SOME, "--jobs", 1, cwd=tmp_path)
    assert fates_in(tmp_path) == found


def test_every_row_names_all_the_rows_that_catch_a_defect(tmp_path):
    hil("coverage", EXAMPLES / "pwm15", "--defects", "VREF_open,OUT_leak_100k", "--every-row", cwd=tmp_path)
    found = fates_in(tmp_path)
    assert {"reference", "load_regulation"} == set(found["VREF_open"]["rows"].split())
    assert (found["OUT_leak_100k"]["fate"], found["OUT_leak_100k"]["rows"]) == ("excused", "")


def test_a_flow_is_told_which_row_it_lacks(tmp_path):
    (tmp_path / "flow.toml").write_text('[[steps]]\nrows = "frequency"\n', encoding="utf-8")
    defects = "frequency_x0.3,gate_supply_x3"
    hil(
        "coverage", EXAMPLES / "pwm15", "--flow", "flow.toml", "--defects", defects, "--jobs", 1, cwd=tmp_path
    )
    found = fates_in(tmp_path)
    assert found["frequency_x0.3"]["fate"] == "caught"
    assert (found["gate_supply_x3"]["fate"], found["gate_supply_x3"]["remedy"]) == ("escaped", "gate_supply")


def test_a_bench_error_is_never_a_catch(tmp_path):
    raising = (
        '    if board.volts("VDRV").nominal_value > 17:\n        raise hil.BenchError("a lead fell off")\n'
    )
    reading = '    return Reading(board.volts("VDRV"))'
    part = edited_example(tmp_path, "plan.py", reading, raising + reading)
    done = hil("coverage", part, "--defects", "gate_supply_x3", "--rows", "gate_supply", cwd=tmp_path)
    assert "catches 0 of 1 defects (0.0 %). Escapes: 0. Bench errors: 1." in done.stdout
    assert "a lead fell off" in done.stdout


def test_a_good_part_that_fails_would_seem_to_catch_everything_and_is_refused(tmp_path):
    part = edited_example(tmp_path, "table.csv", "90,100,110", "105,108,110")
    done = hil("coverage", part, cwd=tmp_path)
    assert done.returncode == 2
    assert "the good part does not pass" in done.stderr
    assert "frequency" in done.stderr


def test_an_escape_that_holds_a_gate_high_is_marked_and_its_remedy_named(tmp_path):
    arguments = (
        "--bench",
        "emulator-basic",
        "--rows",
        "run_frequency",
        "--defects",
        "BOUT_stuck_high_in_sleep",
    )
    done = hil("coverage", "LX1691", *arguments, cwd=tmp_path)
    assert "BOUT is held high in 'sleep'" in done.stdout
    assert fates_in(tmp_path)["BOUT_stuck_high_in_sleep"]["remedy"].startswith("outputs_")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--defects", "OUT_opn"), "no defect 'OUT_opn'. The nearest valid name is 'OUT_open'"),
        (("--defects", " ,"), "no defect is selected"),
        (("--flow", "full", "--rows", "frequency"), "not both"),
        (("--out", "taken"), "--out taken"),
        (("--bench", "missing.toml"), "missing.toml"),
    ],
)
def test_a_wrong_call_says_why(tmp_path, arguments, words):
    (tmp_path / "taken").touch()
    done = hil("coverage", EXAMPLES / "pwm15", *arguments, cwd=tmp_path)
    assert (done.returncode, words in done.stderr) == (2, True), done.stderr
