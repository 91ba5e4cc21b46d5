"""The states that decide a verdict, each reached through a plan on the emulator."""

import pytest

from hil import BenchError, Verdict
from hil.plan.corners import Corner
from hil.runner.unit import UnitState
from tests.support import socket

CHECKS = """

@plan.checks("says_overstressed", "A check whose words are those of the runner")
def says(board):
    return Check(False, "the procedure overstressed the part: not judged")


@plan.checks("overstresses", "A check that damages the part")
def damages(board):
    plan.ratings["VIN"] = Rating(-0.3, 30.0)
    board.power_up(20.0)
    return Check(True, "")


@plan.checks("half_measured", "One procedure fails, and one has a mistake")
def fails(board):
    return Check(False, "bad")


plan.measures("half_measured")(lambda board: 1 / 0)
"""
OUTSIDE = "14 V is outside the table"


@pytest.fixture
def bench(plan):
    with plan.open("a", encoding="utf-8") as file:
        file.write(CHECKS)
    with socket(plan) as opened:
        yield opened


@pytest.mark.parametrize(
    ("row", "inside", "outside"),
    [
        ("says_overstressed", "fail", "info"),
        ("overstresses", "fail", "fail"),
        ("half_measured", "fail", "error"),
    ],
)
def test_what_counts_outside_the_table_goes_by_facts_and_not_by_words(bench, row, inside, outside):
    assert bench.measure(row).verdict == inside
    result = bench.insert().runner.measure(bench.plan.rows[row], Corner(25.0, 14.0), outside=OUTSIDE)
    assert (result.verdict, result.is_unjudged) == (outside, outside == "info")


def test_a_unit_goes_through_its_states(bench):
    executor = bench.runner.executor

    def state_after(row):
        bench.runner.forget()
        return bench.measure(row).verdict, executor.unit.state(5.0)

    assert executor.unit.state(5.0) is UnitState.UNCHECKED
    assert state_after("output") == (Verdict.PASS, UnitState.LIVE)
    executor.recover_from(BenchError("a glitch"))
    assert executor.unit.state(5.0) is UnitState.SUSPECT
    assert state_after("output") == (Verdict.PASS, UnitState.LIVE)
    executor.recover_from(BenchError("a glitch"))
    bench.emulation.lab.part.active_defects.add("dead")
    assert state_after("output") == (Verdict.ERROR, UnitState.DAMAGED)
    bench.insert(defects=["dead"])
    assert state_after("output") == (Verdict.FAIL, UnitState.ABSENT)


def test_a_contact_check_with_several_points_fails_on_any(plan):
    with plan.open("a", encoding="utf-8") as file:
        file.write('plan.proves_contact()(lambda board: [Check(True, ""), Check(False, "VOUT is open")])\n')
    with socket(plan) as bench:
        result = bench.measure("output")
    assert (result.verdict, result.reason) == (Verdict.FAIL, "VOUT is open")
