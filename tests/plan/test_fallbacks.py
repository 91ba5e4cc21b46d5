"""A row's second procedure, for a bench that lacks what the first needs."""

import shutil
from pathlib import Path

import pytest

from tests.support import hil, results_in

REGULATOR = Path(__file__).parents[2] / "examples" / "regulator"
TWO_WAYS = """

import hil


@plan.checks("two_ways", "It can be shown in two ways", needs=[{}])
def usual(board):
    return hil.Check(True, "the usual way")


@plan.measures("two_ways", needs=[{}], fallback=True)
def lesser(board):
    return hil.Check(True, "the lesser way")
"""
THERE, LACKING = 'hil.volts("VOUT")', 'hil.probe("VOUT")'


def run_with(folder, text):
    mine = shutil.copytree(REGULATOR, folder / "mine")
    (mine / "plan.py").write_text((mine / "plan.py").read_text("utf-8") + text, "utf-8")
    return hil("run", mine, "--rows", "two_ways", cwd=folder)


@pytest.mark.parametrize(
    ("usual", "lesser", "reason"),
    [
        (THERE, THERE, "the usual way"),
        (LACKING, THERE, "the lesser way"),
        (LACKING, 'hil.probe("VIN")', "needs a scope on VOUT"),
    ],
)
def test_it_is_taken_only_where_the_first_is_out_of_reach(tmp_path, usual, lesser, reason):
    run_with(tmp_path, TWO_WAYS.format(usual, lesser))
    assert results_in(tmp_path / "hil-results")["two_ways"]["reason"] == reason


def test_it_cannot_be_a_rows_only_procedure(tmp_path):
    done = run_with(
        tmp_path, '\nplan.rows["two_ways"] = plan.rows["dropout"]\nplan.measures("two_ways", fallback=True)'
    )
    assert done.returncode == 2
    assert "the fallback of 'two_ways' comes before its procedure" in done.stderr
