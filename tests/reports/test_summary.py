import math
import statistics
from dataclasses import replace

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import reports
from hil.datasheet.rows import Kind, Row
from reports.capability import capability
from tests.reports.made_up import VOLTS, dataset, judged, run, units, valueless

VALUES = [1.9, 2.0, 2.1, 2.2, 2.3, 2.4]


def line_of(*runs):
    summary = reports.summarize(dataset(*runs))
    assert len(summary) == 1
    return summary.iloc[0]


@settings(derandomize=True, max_examples=15, deadline=None)
@given(st.lists(st.integers(500, 3500), min_size=5, max_size=12, unique=True))
def test_one_line_a_unit_gives_the_textbook_figures(millivolts):
    values = [each / 1000 for each in millivolts]
    line = line_of(*units(values))
    mean, stdev = statistics.mean(values), statistics.stdev(values)
    assert (line.n, line["min"], line["max"]) == (len(values), min(values), max(values))
    assert [line["mean"], line.stdev] == pytest.approx([mean, stdev])
    assert line.ppk == pytest.approx(min(mean - 1, 3 - mean) / (3 * stdev))


def test_the_interval_is_the_published_one():
    # Montgomery's piston rings with the within-subgroup sigma: Cpk 1.663, from 1.448 to 1.878.
    columns = [pd.Series([each]) for each in (125, 74.001176, 0.009785039, 73.95, 74.05)]
    assert capability(*columns).iloc[0].tolist() == pytest.approx([1.663, 1.448, 1.878], abs=5e-4)


def test_one_limit_gives_a_one_sided_ppk_and_a_lower_bound():
    line = line_of(*units(VALUES, replace(VOLTS, high="")))
    assert line.ppk == pytest.approx(1.15 / (3 * statistics.stdev(VALUES)))
    assert line.ppk_low == pytest.approx(line.ppk - 1.64485 * math.sqrt(1 / 54 + line.ppk**2 / 10), abs=1e-4)
    assert math.isnan(line.ppk_high)


def test_repeats_are_not_more_units():
    runs = [
        (each, [judged(VOLTS, r.value - 0.05), judged(VOLTS, r.value + 0.05)]) for each, (r,) in units(VALUES)
    ]
    line, plain = line_of(*runs), line_of(*units(VALUES))
    assert (line.n, line.readings) == (6, 12)
    assert [line.ppk, line.ppk_low, line["max"]] == pytest.approx([plain.ppk, plain.ppk_low, 2.45])


def test_averaging_repeats_hides_no_failure():
    line = line_of((run("A"), [judged(VOLTS, 3.2), judged(VOLTS, 2.0)]))
    assert (line.verdict, line.failed, line["max"]) == ("fail", 1, 3.2)


def test_a_retest_replaces_only_what_it_measured():
    line = line_of(
        (run("A"), [judged(VOLTS, 3.5), judged(VOLTS, 2.4, temperature=85.0)]),
        (run("A"), [judged(VOLTS, 2.0)]),
    )
    assert (line.n, line["min"], line["max"], line.verdict) == (1, 2.0, 2.4, "pass")


@pytest.mark.parametrize("verdict", ["error", "skipped"])
def test_a_retest_that_measured_nothing_leaves_the_failure(verdict):
    line = line_of((run("A"), [judged(VOLTS, 3.5)]), (run("A"), [valueless(VOLTS, verdict)]))
    assert (line.verdict, line["max"]) == ("fail", 3.5)


def test_a_unit_is_its_lot_and_serial_and_nameless_runs_are_each_a_unit():
    named = [("A", "1"), ("A", "1"), ("A", "2"), ("", "1"), ("", "1")]
    assert line_of(*((run(serial, lot=lot), [judged(VOLTS, 2.0)]) for serial, lot in named)).n == 4


def test_ppk_is_that_of_the_least_capable_corner():
    runs = [(each, [r, judged(VOLTS, r.value + 0.4, temperature=85.0)]) for each, (r,) in units(VALUES)]
    line = line_of(*runs)
    assert (line.n, line.ppk_n, line.ppk_temperature, line.worst_temperature) == (6, 6, 85, 85)
    assert [line["mean"], line.stdev] == pytest.approx([2.35, statistics.stdev(VALUES)])
    assert line.ppk == pytest.approx(0.45 / (3 * line.stdev))
    assert (line.worst_serial, line.margin_percent) == ("U5", pytest.approx(20))


def test_limits_that_follow_the_supply_are_each_corners_own():
    row = Row("high_level", Kind.LIMIT, "V", low="VDD-0.5")
    runs = [
        (run(f"U{index}"), [judged(row, supply - drop, supply=supply) for supply in (3.0, 5.0)])
        for index, drop in enumerate([0.1, 0.12, 0.14, 0.16, 0.18])
    ]
    line = line_of(*runs)
    assert line.ppk == pytest.approx(0.36 / (3 * math.sqrt(0.001)))
    assert "differ" in line.remark


@pytest.mark.parametrize(
    ("values", "remark"),
    [([2.0], "too few units"), (VALUES[:4], "too few units"), ([2.1] * 7, "every unit read the same")],
)
def test_it_says_why_there_is_no_ppk(values, remark):
    line = line_of(*units(values))
    assert math.isnan(line.ppk)
    assert remark in line.remark


def test_a_dead_unit_is_counted_though_it_gave_no_value():
    line = line_of(*units(VALUES), (run("dead"), [valueless(VOLTS, "fail")]))
    assert (line.n, line.failed, line.worst_serial) == (6, 1, "dead")
    assert "gave no value" in line.remark


def test_parts_and_origins_are_never_pooled():
    data = dataset(*units([2.5], emulated=True), *units([1.5]), *units([2.0], part="LX1686"))
    lines = reports.summarize(data)[["part", "emulated", "n", "mean"]].to_numpy().tolist()
    assert lines == [["LX1686", False, 1, 2.0], ["LX1691", False, 1, 1.5], ["LX1691", True, 1, 2.5]]


def test_rows_are_in_the_datasheets_order():
    rows = [
        replace(VOLTS, id=name, number=number) for name, number in [("z", 0), ("b", 20), ("y", 0), ("c", 10)]
    ]
    data = dataset((run(), [judged(row, 2.0) for row in rows]))
    assert reports.summarize(data).row.tolist() == ["c", "b", "z", "y"]


def test_values_in_different_units_are_refused():
    with pytest.raises(reports.ReportError, match="not all in one unit"):
        line_of(*units([2.0]), *units([2.0], replace(VOLTS, unit="mV")))
