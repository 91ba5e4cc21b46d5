from dataclasses import replace

import numpy as np
import pytest

import reports
from tests.reports.made_up import VOLTS, Page, dataset, judged, station_run, units, valueless

OTHER = replace(VOLTS, id="other", number=20)


def go(serial, value=2.0, **more):
    return station_run(serial, "GO", 1, "good", seconds=10.0, **more), [judged(VOLTS, value)]


def no_go(serial, row=VOLTS, value=9.0):
    return station_run(serial, "NO-GO", row.number, row.id, seconds=2.0), [judged(row, value)]


def error(serial):
    return station_run(serial, "ERROR", seconds=1.0), [valueless(VOLTS, "error")]


SHIFT = [go("A"), no_go("B", OTHER), no_go("C"), go("C"), no_go("D", value=2.995), error("D")]
SHIFT += [error("E"), go("E"), error("F")]


def test_yields_causes_and_time():
    lot = reports.lot_summary(dataset(*SHIFT, *units([9.0])))
    assert (lot.units, lot.first_pass_yield, lot.final_yield) == (5, 0.4, 0.6)
    assert (lot.retested, lot.bench_errors, lot.mean_seconds, lot.total_seconds) == (1, 3, 10, 39)
    assert [(c.row, c.bin, c.units, c.recovered) for c in lot.causes] == [
        ("vout", 10, 2, 1),
        ("other", 20, 1, 0),
    ]
    assert "Final yield: 60.0 % (3 of 5)" in str(lot)
    assert "not screened" in str(lot)


def test_the_report_agrees_with_the_station(tmp_path):
    reports.write_report(dataset(*SHIFT), tmp_path)
    shown = Page(tmp_path / "report.html").text
    for words in ("Yield 60.0 %", "First-pass yield 40.0 %", "Final yield 60.0 %", "Pareto"):
        assert words in shown


def test_a_no_go_on_the_stations_own_guard_band_is_no_pass(tmp_path):
    (headline,) = reports.write_report(dataset(go("A"), no_go("B", value=2.9)), tmp_path)
    assert "yield 50.0 %" in headline


def test_a_shift_of_bench_errors_has_no_yield():
    lot = reports.lot_summary(dataset(error("A"), (station_run("B", "ERROR"), [])))
    assert (lot.final_yield, lot.bench_errors) == (None, 2)
    assert "Final yield: none" in str(lot)


def test_outliers_are_judged_against_their_own_lot():
    values = [*np.linspace(1.99, 2.01, 24).tolist(), 2.5]
    runs = [go(f"A{index}", value, lot="A") for index, value in enumerate(values)]
    runs += [go(f"B{index}", value + 0.5, lot="B") for index, value in enumerate(values[:-1])]
    (outlier,) = reports.lot_summary(dataset(*runs)).outliers
    q1, median, q3 = np.percentile(values, [25, 50, 75])
    assert (outlier.serial, outlier.high) == ("A24", pytest.approx(median + 6 * (q3 - q1) / 1.35))


def test_equal_quartiles_set_no_limits():
    lot = reports.lot_summary(dataset(*(go(f"A{index}") for index in range(24)), go("B", 2.001)))
    assert (lot.outliers, lot.screened_rows) == ((), 0)


@pytest.mark.parametrize(
    ("runs", "message"),
    [(units([2.0]), "no station runs"), ([go("A"), go("B", emulated=True)], "never pooled")],
)
def test_refusals(runs, message):
    with pytest.raises(reports.ReportError, match=message):
        reports.lot_summary(dataset(*runs))
