"""Which rows run at which corners, and what is refused."""

import pytest

from hil.basics.errors import UsageError
from hil.cli.screen import exit_status, show
from hil.results.sources import load_results
from reports import summarize
from tests.runner.small_plan import Person, lines_in, run, stored, times_measured
from tests.support import hil


def corners_of(out, row):
    return [(line["temperature"], line["supply"]) for line in lines_in(out) if line["row"] == row]


def test_each_row_runs_only_where_it_applies(plan, out):
    assert exit_status(run(plan, corners="datasheet")) == 0
    temperatures = ["25", "-40", "85"]
    assert corners_of(out, "output") == [(t, v) for t in temperatures for v in ("4.5", "5", "12")]
    assert corners_of(out, "output_25c") == [("25", "4.5"), ("25", "5"), ("25", "12")]
    assert corners_of(out, "dropout") == [(t, "") for t in temperatures]
    assert corners_of(out, "output_at_12v") == [(t, "12") for t in temperatures]
    assert corners_of(out, "output_high_line") == [(t, "12") for t in temperatures]
    assert corners_of(out, "bandgap") == [("", "")]
    for line in lines_in(out):
        if line["row"] == "input":
            assert float(line["value"]) == pytest.approx(float(line["supply"]), abs=0.05)


def test_a_row_that_applies_nowhere_is_listed_once(plan, out):
    outcome = run(
        plan, temperatures="-40,85", supplies="4.5,5", repeats=2, rows="output_25c,output_high_line"
    )
    assert [(line["verdict"], line["reason"]) for line in lines_in(out)] == [
        ("skipped", "it applies at 25 C"),
        ("skipped", "it applies at a supply of 9 to 12 V"),
    ]
    assert exit_status(outcome) == 2
    assert outcome.runs[0].seconds == 0  # no chamber was waited for


def test_outside_the_table_a_row_is_measured_but_not_judged(plan, out):
    assert exit_status(run(plan, temperatures="25,110", supplies="1.5,3,5", rows="output,dropout")) == 0
    found = {(line["row"], line["temperature"], line["supply"]): line for line in lines_in(out)}
    assert [key for key, line in found.items() if line["verdict"] != "info"] == [
        ("output", "25", "5"),
        ("dropout", "25", ""),
    ]
    low_line = found["output", "25", "3"]
    assert (float(low_line["value"]), low_line["low"]) == (pytest.approx(2.88, abs=0.03), "")
    assert low_line["reason"].startswith("not judged: 3 V is outside the table's 4.5 to 12 V")
    assert found["dropout", "110", ""]["reason"] == "not judged: 110 C is outside the table's -40 to 85 C"
    assert float(found["output", "110", "5"]["value"]) == pytest.approx(3.328, abs=0.001)


def test_the_reports_say_what_was_not_judged(plan, out):
    run(plan, supplies="5,14", rows="output")
    assert "not judged: 14 V is outside" in (out / "report.html").read_text(encoding="utf-8")
    (remark,) = summarize(load_results(out)).remark
    assert "1 reading outside the row's conditions" in remark
    assert "limits or typical differ" not in remark


def test_contact_is_checked_again_at_each_temperature(plan, out, serve):
    emulation, bench = serve()
    person = Person(on_step=lambda: emulation.lab.part.active_defects.add("missing"))
    run(plan, person, bench=bench, temperatures="25,-40", rows="input")
    assert [line["verdict"] for line in lines_in(out)] == ["info", "fail"]


def test_a_run_with_nothing_judged_does_not_say_pass(plan, capsys):
    show(run(plan, supplies="14", rows="output"))
    assert "REG (EMULATED): NOT JUDGED" in capsys.readouterr().out
    assert exit_status(run(plan, supplies="14", rows="output", defects=["missing"])) == 2


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"temperatures": "25,200"}, "200 C is outside the REG's rating"),
        ({"temperatures": "-273"}, "-273 C is outside"),
        ({"temperatures": "hot"}, "'hot' is not a number in C"),
        ({"temperatures": "nan"}, "'nan' is not a number"),
        ({"temperatures": "77F"}, "'77F' is not a number in C"),
        ({"temperatures": ""}, "'' is not a number"),
        ({"supplies": "5,15.1"}, "15.1 V is outside VIN's rating"),
        ({"supplies": "0"}, "0 V is outside"),
        ({"supplies": "5,5"}, "'5' is given twice. Use decimal points"),
        ({"corners": "all"}, "the only set of corners is 'datasheet'"),
        ({"units": 0}, "--units 0"),
        ({"repeats": -1}, "--repeats -1"),
        ({"soak": float("nan")}, "--soak nan"),
        ({"limits": "absent.csv"}, "absent.csv"),
    ],
)
def test_nonsense_is_refused_before_anything_is_opened(plan, out, options, said):
    with pytest.raises(UsageError, match=said):
        run(plan, **options)
    assert not out.exists()


def test_each_repeat_is_a_reading_of_its_own(plan, out):
    run(plan, repeats=3, rows="output,bandgap")
    ((_, results),) = stored(out)
    assert [(each.row.id, each.repeat) for each in results] == [
        *(("output", repeat) for repeat in (1, 2, 3)),
        ("bandgap", 1),
    ]
    assert times_measured(plan) == 3


def test_the_lx1691_over_its_corners_from_the_command_line(tmp_path):
    arguments = [
        "--temperatures",
        "−40 °C, 85",
        "--supplies",
        "3.3,5.5V",
        "--rows",
        "run_frequency,enable_current_5v",
    ]
    done = hil("run", "LX1691", *arguments, cwd=tmp_path)
    assert done.returncode == 0
    assert "each row's worst result" in done.stdout
    assert " remaining" in done.stderr
    assert corners_of(tmp_path / "hil-results", "enable_current_5v") == [("-40", "5.5"), ("85", "5.5")]
    assert len(corners_of(tmp_path / "hil-results", "run_frequency")) == 4
