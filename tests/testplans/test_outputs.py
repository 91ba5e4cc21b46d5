"""The checks of both outputs, which the four controllers share."""

import re

import pytest

from hil.plan.loading import load_target
from tests.support import hil, results_in, socket

BOUT_PROBE = r'\[\[leads\]\]\ninstrument = "scope"\nchannel = 2\npin = "BOUT"\nprobe = 10\n'
BOUT_LOAD = r'\[\[components\]\]\npin = "BOUT"\ncapacitance = "1000pF"\n(tolerance.*\n)?'


def basic_bench_with(folder, pattern, replacement=""):
    text = (load_target("LX1691").plan.folder / "benches" / "emulator-basic.toml").read_text(encoding="utf-8")
    text, count = re.subn(pattern, replacement, text)
    assert count == 1
    (folder / "bench.toml").write_text(text, encoding="utf-8")
    return folder / "bench.toml"


@pytest.fixture(scope="module")
def basic():
    with socket("LX1691", "emulator-basic") as bench:
        yield bench


@pytest.mark.parametrize(
    ("defect", "row", "reason"),
    [
        ("BOUT_stuck_high_in_fault", "fault_latches", "BOUT is held high"),
        ("BOUT_runs_on_in_fault", "lamp_loss_shuts_down", "BOUT still switches"),
        (
            "BOUT_stuck_low",
            "fault_clears_on_enable",
            "BOUT does not run after ENABLE is cycled: it stays low",
        ),
        ("AOUT_stuck_high_in_lockout", "outputs_low_in_uvlo", "AOUT is held high"),
        ("AOUT_stuck_high_in_burst_gap", "outputs_match_in_bursts", "AOUT is held high"),
        (
            "BOUT_short_swing_at_low_supply",
            "outputs_match_over_supply",
            "V at a supply of 3.3 V; 0 to 3.3 V is due",
        ),
        ("BOUT_wide_in_strike", "outputs_match_in_strike", "the pulses last"),
        ("BOUT_weak_in_strike", "outputs_match_in_strike", "a weak driver: BOUT"),
        ("AOUT_weak", "outputs_match_in_run", "a weak driver: AOUT"),
        ("AOUT_loses_pulses", "outputs_match_in_bursts", "AOUT lacks"),
    ],
)
def test_a_failure_names_the_output_and_what_it_does(basic, defect, row, reason):
    result = basic.insert(defects=[defect]).measure(row)
    assert result.verdict == "fail"
    assert reason in result.reason


def test_a_gate_that_is_high_in_sleep_fails_the_run(tmp_path):
    arguments = [
        "--bench",
        "emulator-basic",
        "--rows",
        "outputs_low_*",
        "--defect",
        "BOUT_stuck_high_in_sleep",
    ]
    assert hil("run", "LX1686", *arguments, cwd=tmp_path).returncode == 1
    verdicts = {row: line["verdict"] for row, line in results_in(tmp_path / "hil-results").items()}
    assert verdicts == {"outputs_low_in_sleep": "fail", "outputs_low_in_uvlo": "pass"}


def test_a_bench_with_no_probe_on_bout_keeps_its_rows_and_says_so(tmp_path):
    with socket("LX1691", basic_bench_with(tmp_path, BOUT_PROBE)) as bench:
        for result in bench.measure_all(["fault_latches", "fault_clears_on_supply"]).values():
            assert result.verdict == "pass"
            assert "BOUT has no probe, and was not looked at" in result.reason
        assert bench.measure("outputs_match_in_run").verdict == "skipped"
        assert bench.insert(defects=["AOUT_stuck_high_in_fault"]).measure("fault_latches").verdict == "fail"


def test_edges_are_not_compared_without_gate_loads(tmp_path):
    with socket("LX1691", basic_bench_with(tmp_path, BOUT_LOAD)) as bench:
        result = bench.measure("outputs_match_in_run")
    assert result.verdict == "pass"
    assert "edges are not compared" in result.reason


def test_a_larger_load_is_no_weak_driver(tmp_path):
    larger = '[[components]]\npin = "BOUT"\ncapacitance = "3.3nF"\n'
    with socket("LX1691", basic_bench_with(tmp_path, BOUT_LOAD, larger)) as bench:
        assert bench.measure("outputs_match_in_run").verdict == "pass"
        assert bench.insert(defects=["AOUT_weak"]).measure("outputs_match_in_run").verdict == "fail"


@pytest.mark.parametrize(("defects", "verdict"), [([], "pass"), (["BOUT_weak"], "fail")])
def test_outputs_that_keep_step_with_the_scopes_clock(defects, verdict):
    """A cycle is then just 40 samples long, and no sample need land on an edge."""
    with socket("LX1691", "emulator-basic", rough=["none"]) as bench:
        result = bench.insert({"run_frequency": 62.5}, defects).measure("outputs_match_in_run")
    assert result.verdict == verdict
