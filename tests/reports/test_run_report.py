import math
import re
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import reports
from hil.datasheet.results import Plot, Series
from hil.datasheet.rows import Kind, Row
from reports import charts
from tests.reports.made_up import VOLTS, Page, dataset, judged, run, table, valueless, whole_table

OTHER = replace(VOLTS, id="other", number=20)


@pytest.fixture
def page(tmp_path):
    def write(*runs):
        reports.write_run_report(dataset(*runs), tmp_path / "report.html")
        return Page(tmp_path / "report.html")

    return write


def test_the_verdict_and_failures_come_before_the_whole_table(page):
    results = whole_table(1, values={"run_frequency": 70.12, "vdda": 3.147}, plots=True)
    shown = page((run("A1", emulated=True), results))
    opening, rest = shown.text.split("Electrical characteristics")
    for words in ("EMULATED", "FAIL", "70.12 ± 0.16 kHz", "61 to 69 kHz", "marginal", "(modelled)"):
        assert words in opening
    assert "25 °C (assumed, not measured)" in opening
    for row in table().values():
        assert row.id in rest
        assert row.note in rest
    assert "An internal node" in rest
    assert "RIGOL TECHNOLOGIES" in rest
    assert shown.tags.count("figure") == 6  # five headline rows, one of them failed, and the marginal one
    assert not re.search(r'src=|href="[^#]|url\(|\bnan\b', shown.source)


@pytest.mark.parametrize(
    ("results", "fields", "verdict"),
    [
        ([judged(VOLTS, 2.0)], {}, "PASS"),
        ([judged(VOLTS, 2.0), judged(VOLTS, 2.995, repeat=2)], {}, "FAIL"),
        ([judged(VOLTS, 2.0), judged(VOLTS, 3.5, temperature=85.0)], {}, "FAIL"),
        ([judged(VOLTS, 2.0), valueless(OTHER, "error")], {}, "INCOMPLETE"),
        ([judged(VOLTS, 2.0), valueless(Row("open_lamp", Kind.CHECK), "fail")], {}, "FAIL"),
        ([judged(VOLTS, 2.0)], {"status": "interrupted"}, "INCOMPLETE"),
        ([judged(VOLTS, 2.0)], {"outcome": "NO-GO"}, "FAIL"),
        ([], {"status": "running"}, "INCOMPLETE"),
        ([valueless(VOLTS, "skipped")], {}, "NOTHING MEASURED"),
    ],
)
def test_only_a_finished_run_with_nothing_in_doubt_passes(page, results, fields, verdict):
    assert page((run(**fields), results)).text.startswith(f"LX1691 test report {verdict} ")


def test_widened_limits_are_flagged_and_a_real_run_is_not_called_emulated(page):
    row = replace(VOLTS, max="2.5", widened=True, limits_from="loose.csv")
    shown = page((run(), [judged(row, 2.8, actual_temperature=25.4)]))
    for words in ("Widened limits", "Judged by 1 to 3 widened", "loose.csv", "measured 25.4"):
        assert words in shown.text
    assert not re.search("emulated|modelled", shown.text, re.IGNORECASE)


def test_text_is_never_markup_and_passwords_stay_out(page):
    plot = Plot("<b>", "<b>", "<b>", "<b>", "<b>", [Series("<b>", [0, 1], [0, 1])])
    own = run("<b>x</b>", settings={"push": "postgresql://me:se@cret@127.0.0.1/db?password=hush"})
    shown = page((own, [judged(VOLTS, 9.0, plots=(plot,), method='"><b>')]))
    assert "serial <b>x</b>" in shown.text
    assert "b" not in shown.tags
    assert not re.search("cret|hush", shown.source)


def test_each_of_several_runs_has_its_own_verdict(page):
    shown = page((run("A"), [judged(VOLTS, 2.0)]), (run("B"), [judged(VOLTS, 9.0)]))
    assert "serial A PASS" in shown.text
    assert "serial B FAIL" in shown.text


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.lists(st.tuples(*[st.floats(width=32) | st.just(math.nan)] * 2), max_size=6))
def test_any_trace_is_drawn_inside_its_frame(points):
    series = {"label": "", "x": [x for x, _ in points], "y": [y for _, y in points], "points": True}
    axes = {"title": "", "x_label": "time", "x_unit": "s", "y_label": "level", "y_unit": "V"}
    dots = re.findall(r"M(\S+) (\S+?)h0", charts.trace(axes | {"series": [series]}))
    assert len(dots) == sum(math.isfinite(x) and math.isfinite(y) for x, y in points)
    assert all(0 < float(x) < 520 and 0 < float(y) < 220 for x, y in dots)
