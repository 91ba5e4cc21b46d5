"""Several units, leads that are moved by hand, and limits from a file."""

from itertools import pairwise

import pytest

from hil.basics.errors import UsageError
from hil.cli.screen import exit_status, show
from hil.plan.corners import default_corner
from hil.plan.loading import load_target
from hil.results.sources import load_results
from hil.runner.session import BenchOptions, open_session
from tests.runner.small_plan import Person, lines_in, run, stored
from tests.support import hil


def is_powered(emulation):
    with emulation.server.lock:
        return abs(emulation.lab.nodes["VIN"].volts) > 0.3


def test_a_lot_is_drawn_units_with_the_temperature_outermost(plan, out, capsys):
    show(run(plan, units=3, temperatures="-40,85", rows="output"))
    runs = stored(out)
    assert [(each.serial, each.status) for each, _ in runs] == [
        (f"EMU0-00{n}", "complete") for n in (1, 2, 3)
    ]
    assert len({each.batch for each, _ in runs}) == 1
    in_time = sorted((each for _, results in runs for each in results), key=lambda each: each.measured_at)
    assert [each.temperature for each in in_time] == [-40] * 3 + [85] * 3
    values = sorted(cold.value for _, (cold, _) in runs)
    assert all(higher - lower > 1e-4 for lower, higher in pairwise(values))  # far more than the meter's noise
    for each, (cold, hot) in runs:
        assert hot.value / cold.value == pytest.approx(1.006 / 0.9935, abs=1e-4)  # the same unit came back
        assert each.seconds > 2 * 600  # and soaked each time
    screen = capsys.readouterr().out
    assert "Yield: 3 of 3 units" in screen
    assert screen.count(" output ") == 1
    assert "Ppk" in (out / "report.html").read_text(encoding="utf-8")


def test_one_bad_unit_fails_the_lot_and_is_named(plan, out, serve, capsys):
    emulation, bench = serve()
    powered = []

    def swap():
        powered.append(is_powered(emulation))
        emulation.lab.part.active_defects = {"missing"} if len(person.asked) == 3 else set()

    person = Person("A7", "A7", "=1+1", "", on_ask=swap)
    outcome = run(plan, person, bench=bench, units=3, rows="output", serial="S")
    show(outcome)
    assert "A7 was unit 1" in person.asked[2]
    assert [each.serial for each, _ in stored(out)] == ["A7", "=1+1", "S-003"]
    assert powered == [False] * 4
    assert exit_status(outcome) == 1
    assert "Yield: 2 of 3 units (66.7 %). Not passing: =1+1" in capsys.readouterr().out


def test_a_unit_that_comes_back_must_be_the_same_one(plan, serve):
    person = Person("A", "B", "B", "A", "")
    assert exit_status(run(plan, person, bench=serve()[1], units=2, temperatures="25,85", rows="output")) == 0
    assert "The part is at 2" not in person.asked[2]
    assert "Unit 1 is A, not B" in person.asked[3]
    assert "take care" in person.asked[4]


def test_grouping_cuts_the_moves_and_keeps_the_tables_order(plan, out, serve):
    emulation, bench = serve("emulator-hand")
    target = load_target(str(plan))
    ungrouped = Person()
    with open_session(target, BenchOptions(bench), ungrouped) as session:
        for row in target.plan.rows.values():
            session.runner.measure(row, default_corner(target))
    assert ungrouped.asked == ["VOUT", "VIN", "VOUT"]

    powered = []
    person = Person(on_ask=lambda: powered.append(is_powered(emulation)))
    run(plan, person, bench=bench, supplies="4.5,12", repeats=2, rows="output,input,output_at_12v")
    assert person.asked == ["VOUT", "VIN"]
    assert powered == [False, False]
    lines = lines_in(out)
    assert [line["row"] for line in lines] == ["output"] * 4 + ["input"] * 4 + ["output_at_12v"] * 2
    assert [round(float(line["value"]), 1) for line in lines[3:6]] == [3.3, 4.5, 4.5]


@pytest.fixture
def limits(plan):
    path = plan.with_name("limits.csv")
    path.write_text("row,low,high,unit\noutput,3000,,mV\ninput,,4.9,V\n", encoding="utf-8")
    return path


def test_a_limits_file_judges_a_typical_row_and_is_flagged_where_wider(plan, out, limits, capsys):
    outcome = run(plan, limits=str(limits), settings=["output=3.1"], rows="output,input")
    show(outcome)
    output, typical = lines_in(out)
    assert (output["verdict"], output["low"]) == ("pass", "3")
    assert "wider than the datasheet's" in output["reason"]
    assert (typical["verdict"], typical["high"], exit_status(outcome)) == ("fail", "4.9", 1)
    assert (
        "WIDENED: the limits in limits.csv are wider than the datasheet's for output\n"
        in capsys.readouterr().out
    )
    assert "wider than the datasheet" in (out / "report.html").read_text(encoding="utf-8").lower()


def test_plan_shows_a_limits_file(plan, limits):
    done = hil("plan", plan, "--limits", limits)
    assert "output min 3, max 3.4 V min 3.2, max 3.4 V WIDER" in " ".join(done.stdout.split())


def test_readings_with_no_serial_number_are_not_taken_for_one_unit(plan, out):
    run(plan, repeats=2, supplies="5,12")
    assert len(load_results(out / "results.csv").runs) == 1
    theirs = plan.with_name("theirs.csv")
    theirs.write_text("part,serial,row,value,unit,low,high\n" + "P,,a,1,V,0,2\n" * 2, encoding="utf-8")
    with pytest.raises(UsageError, match=r"line 3.*a repeat or another unit"):
        load_results(theirs)
