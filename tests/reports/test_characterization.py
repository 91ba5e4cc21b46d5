import csv
import re
from dataclasses import replace

import openpyxl
import pytest

import reports
from reports import workbook
from tests.reports.made_up import VOLTS, Page, dataset, judged, run, table, units, valueless, whole_table

OTHER = replace(VOLTS, id="other", number=20)


def sheet(folder, name):
    header, *lines = openpyxl.load_workbook(folder / "report.xlsx")[name].iter_rows()
    return [{title.value: cell for title, cell in zip(header, line, strict=True)} for line in lines]


def summary(folder):
    with (folder / "summary.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("part", ["lx1691", "lx1688"])
def test_a_lot_over_corners(tmp_path, part):
    corners = [(temperature, supply) for temperature in (-40.0, 85.0) for supply in (3.3, 5.5)]
    runs = [(run(f"U{seed}", emulated=True), whole_table(seed, corners, part)) for seed in range(5)]
    reports.write_report(dataset(*runs), tmp_path)
    shown, lines = Page(tmp_path / "report.html"), summary(tmp_path)
    order = ["EMULATED", "Yield", "Too few units", "least margin", "Electrical char", "Distributions"]
    assert sorted(order, key=shown.text.index) == order
    assert [line["row"] for line in lines] == list(table(part))
    assert {line["emulated"] for line in lines} == {"true"}
    for line in lines:
        for chart in (
            f"Distribution of {line['row']}",
            f"{line['row']} over temperature",
            f"{line['row']} over supply",
        ):
            assert (f'"{chart}"' in shown.source) == (line["n"] == "5")
    assert not re.search(r'src=|href="[^#]|url\(|\bnan\b', shown.source)


def test_marginal_is_no_pass_and_a_bench_error_counts_neither_way(tmp_path):
    data = dataset(
        *units([2.0, 2.995, 3.5]),
        (run("retested"), [judged(VOLTS, 3.5)]),
        (run("retested"), [judged(VOLTS, 2.0)]),
        (run("error"), [judged(VOLTS, 2.0), valueless(OTHER, "error")]),
        (run("cut", status="interrupted"), [judged(VOLTS, 2.0)]),
        (run("cut but bad", status="interrupted"), [judged(VOLTS, 0.0)]),
        (run("empty", status="running"), []),
    )
    (headline,) = reports.write_report(data, tmp_path)
    assert "yield 40.0 %. 2 of 5 units passed" in headline
    assert "1 unit among those that passed needed a retest" in headline
    assert [line["verdict"].value for line in sheet(tmp_path, "Units")] == [
        *("pass", "marginal", "fail", "pass", "incomplete", "incomplete", "fail", "incomplete")
    ]


def test_a_failing_value_is_not_rounded_onto_its_limit(tmp_path):
    reports.write_report(dataset(*units([1.2, 2.0]), (run("A"), [judged(VOLTS, 3.0004, 0.0)])), tmp_path)
    assert "1 to 3 V 3.0004 V" in Page(tmp_path / "report.html").text


@pytest.mark.parametrize("serial", ["=1+1", "007", "<b>x</b>", "@A1", "-2+3", "#N/A", "a;=1", "Nº5"])
def test_a_serial_stays_text(tmp_path, serial):
    reports.write_report(dataset((run(serial, lot=serial), [judged(VOLTS, 3.5)])), tmp_path)
    shown = Page(tmp_path / "report.html")
    assert serial in shown.text
    assert "b" not in shown.tags
    for name, column in (("Summary", "worst_serial"), ("Units", "serial"), ("Readings", "lot")):
        cell = sheet(tmp_path, name)[0][column]
        assert (cell.value, cell.data_type) == (serial, "s")
    written = summary(tmp_path)[0]["worst_serial"]
    assert written.replace("'", "") == serial
    assert not re.search("(^|;)[=+@-]", written)


def test_a_scanners_control_character_does_not_break_the_workbook(tmp_path):
    reports.write_report(dataset((run("A\x1dB"), [judged(VOLTS, 2.0)])), tmp_path)
    assert sheet(tmp_path, "Units")[0]["serial"].value == "A\ufffdB"


def test_origins_have_their_own_yields_and_widened_limits_are_flagged_everywhere(tmp_path):
    data = dataset(*units([2.0], replace(VOLTS, widened=True)), *units([9.0], emulated=True))
    real, emulated = reports.write_report(data, tmp_path)
    assert "(real bench, widened limits): yield 100 %" in real
    assert "(EMULATED): yield 0.0 %" in emulated
    assert "Widened limits" in Page(tmp_path / "report.html").text
    assert [line["widened"] for line in summary(tmp_path)] == ["true", "false"]
    lines = [(line["origin"].value, line["widened"].value) for line in sheet(tmp_path, "Summary")]
    assert lines == [("real bench", True), ("emulated", False)]


def test_a_long_sheet_keeps_the_worst_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_LINES", 2)
    reports.write_report(dataset(*units([2.0, 2.1, 2.2, 9.0])), tmp_path)
    assert [line["value"].value for line in sheet(tmp_path, "Readings")] == [9.0]
    assert any("Of 4 lines" in line["finding"].value for line in sheet(tmp_path, "Conclusion"))


@pytest.mark.parametrize(
    "results", [[], [valueless(VOLTS, "skipped", "No meter")], [valueless(VOLTS, "error")]]
)
def test_results_with_no_value_give_no_yield(tmp_path, results):
    (headline,) = reports.write_report(dataset((run("A"), results)), tmp_path)
    assert "No unit has a verdict" in headline
    assert len(summary(tmp_path)) == len(results)
