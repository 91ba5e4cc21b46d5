"""A part that does not run takes less current and never switches, so it must not pass for that."""

import csv

import pytest

from hil.datasheet.results import Verdict
from tests.support import hil, socket


def test_a_part_that_is_dead_at_one_supply_passes_no_row_there(tmp_path):
    rows = "operating_current,fault_latches,enable_current_0v"
    done = hil(
        *("run", "LX1691", "--supplies", "5,5.5", "--defect", "stalls_at_high_supply"),
        *("--rows", rows, "--out", tmp_path),
    )
    with (tmp_path / "results.csv").open(encoding="utf-8", newline="") as file:
        verdicts = {(line["supply"], line["verdict"]) for line in csv.DictReader(file)}
    assert (done.returncode, verdicts) == (1, {("5", "pass"), ("5.5", "fail")})


@pytest.mark.parametrize(
    ("part", "row"),
    [
        ("LX1686", "operating_current"),
        ("LX1686", "buffer_current"),
        ("LX1688", "operating_current"),
        ("LX1688", "buffer_current"),
        ("LX1689", "static_current"),
        ("LX1689", "dynamic_current"),
        ("LX1691", "operating_current"),
    ],
)
def test_a_run_mode_current_counts_only_while_the_part_runs(part, row):
    with socket(part) as bench:
        assert bench.measure("ir_max_current").value  # which proves contact
        bench.emulation.lab.part.set_row("uvlo_rising", 13.0)
        result = bench.measure(row)
    assert (result.verdict, result.value) == (Verdict.FAIL, None)
    assert "not switching" in result.reason
