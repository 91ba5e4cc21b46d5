"""`hil run`, `hil plan` and `hil emulate`, as a user calls them."""

import re
import shutil
from pathlib import Path

import pytest

from hil.results.store import Store
from tests.support import hil, results_in, served

COLUMNS = (
    "part,serial,lot,operator,row,temperature,supply,value,unit,uncertainty,low,nominal,high,"
    "verdict,reason,emulated"
)


def test_a_run_leaves_a_store_a_csv_and_a_report(tmp_path):
    done = hil(
        "run",
        "lx1691ipw",
        "--rows",
        "uvlo*,strike_sweeps,reference*",
        "--serial",
        "007",
        "--lot",
        "L1",
        cwd=tmp_path,
    )
    assert done.returncode == 0
    assert "EMULATED" in done.stdout
    folder = tmp_path / "hil-results"
    lines = results_in(folder)
    assert list(lines["uvlo_rising"]) == COLUMNS.split(",")
    assert float(lines["uvlo_rising"]["value"]) == pytest.approx(2.55, abs=0.01)
    assert lines["reference_voltage"]["verdict"] == "skipped"
    with Store(folder / "results.db") as store:
        (run,) = store.runs()
    assert (run.serial, run.lot, run.order_code, run.status, run.emulated) == (
        "007",
        "L1",
        "LX1691IPW",
        "complete",
        True,
    )
    assert run.software.startswith("lx16xx-hil ")
    assert any("DS1054Z" in each.identity for each in run.instruments)
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "uvlo_rising" in page
    assert not re.search(r'(src|href)="https?:', page)


def test_five_sweeps_in_another_process_read_five_and_fail(tmp_path):
    with served("LX1691", tmp_path / "bench.toml", "--bench", "emulator-basic", "--set", "strike_sweeps=5"):
        assert re.search(
            r"TCPIP::127\.0\.0\.1::\d+::SOCKET", (tmp_path / "bench.toml").read_text(encoding="utf-8")
        )
        done = hil(
            "run", "LX1691", "--bench", "bench.toml", "--rows", "strike_sweeps,vdda_dropout", cwd=tmp_path
        )
    assert done.returncode == 1
    lines = results_in(tmp_path / "hil-results")
    assert (float(lines["strike_sweeps"]["value"]), lines["strike_sweeps"]["verdict"]) == (5, "fail")
    assert "needs a meter on VDDA" in lines["vdda_dropout"]["reason"]
    assert hil("run", "LX1691", "--bench", "bench.toml", cwd=tmp_path).returncode == 3  # it has stopped


def test_a_real_time_emulator_serves_a_client_that_sleeps(tmp_path):
    with served("LX1691", tmp_path / "bench.toml", "--bench", "emulator-basic", "--real-time"):
        done = hil("run", "LX1691", "--bench", "bench.toml", "--rows", "run_frequency", cwd=tmp_path)
    assert done.returncode == 0
    assert "EMULATED" in done.stdout


def test_equal_seeds_give_equal_results(tmp_path):
    def value(seed):
        hil("run", "LX1691", "--rows", "run_frequency", "--seed", seed, cwd=tmp_path)
        return results_in(tmp_path / "hil-results")["run_frequency"]["value"]

    assert value(1) == value(1) != value(2)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["LX1961"], "The nearest valid name is 'LX1691'"),
        (["LX1691", "--rows", "uvlo_risin"], "'uvlo_rising'"),
        (["LX1691", "--bench", "emulator-basci"], "'emulator-basic'"),
        (["LX1691", "--set", "run_frequenzy=60"], "'run_frequency'"),
        (["LX1691", "--set", "strike_sweeps=5.5"], "whole number"),
        (["LX1691", "--defect", "shortd"], "'shorted'"),
    ],
)
def test_a_wrong_call_exits_2_with_the_nearest_name(tmp_path, arguments, said):
    done = hil("run", *arguments, cwd=tmp_path)
    assert done.returncode == 2
    assert said in done.stderr


def test_plan_says_what_a_bench_lacks_and_how_it_is_wired():
    done = hil("plan", "LX1691", "--bench", "emulator-basic")
    assert done.returncode == 0
    assert re.search(r"sleep_current +typical +no: needs an SMU on VDDP", done.stdout)
    assert re.search(r"AOUT +scope 1 \(10x probe\)", done.stdout)


@pytest.mark.parametrize(
    ("change", "options", "word", "status"),
    [
        ("", [], "PASS", 0),
        ("", ["--set", "dropout=250"], "FAIL", 1),
        ("1 / 0", [], "INCOMPLETE", 3),
        ("1 / 0", ["--set", "output_voltage=3"], "FAIL", 3),
        ("", ["--rows", "output_voltage", "--supplies", "14"], "NOT JUDGED", 0),
        ("board.resistance('VIN')", ["--rows", "dropout"], "NOTHING MEASURED", 2),
    ],
)
def test_a_run_has_one_word_on_the_screen_and_in_the_report(tmp_path, change, options, word, status):
    plan = shutil.copytree(Path(__file__).parents[2] / "examples" / "regulator", tmp_path / "reg") / "plan.py"
    text = plan.read_text(encoding="utf-8")
    plan.write_text(text.replace("board.power_up(3.2)", f"board.power_up(3.2); {change}"), encoding="utf-8")
    done = hil("run", plan, *options, cwd=tmp_path)
    assert (f"REG33 (EMULATED): {word}  " in done.stdout, done.returncode) == (True, status), done.stdout
    assert f"<strong>{word}</strong>" in (tmp_path / "hil-results" / "report.html").read_text(
        encoding="utf-8"
    )
