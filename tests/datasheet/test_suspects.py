"""Typical rows that are far from typical, wherever they are shown."""

import subprocess
import sys
from dataclasses import replace

import pytest
from uncertainties import ufloat

import reports
from hil.datasheet.readings import Reading
from hil.datasheet.results import is_suspect
from hil.datasheet.rows import Kind, Row
from hil.datasheet.verdicts import judge
from hil.runner.batch.digest import Digest
from reports.verdicts import UNJUDGED_MARK
from tests.reports.made_up import Page, dataset, judged, run, units
from tests.support import hil

SLEEP = Row("sleep", Kind.TYPICAL, "uA", nominal="10")
SOURCE = replace(SLEEP, nominal="-100")
REGULATION = replace(SLEEP, unit="%", nominal="0.1")


@pytest.mark.parametrize(
    ("result", "expected"),
    [
        (judged(SLEEP, 2000), True),
        (judged(SLEEP, 21, 0.9), True),
        (judged(SLEEP, 21, 1.1), False),
        (judged(SLEEP, 4, 0.9), True),
        (judged(SLEEP, 4, 1.1), False),
        (judged(SLEEP, -10), True),
        (judged(SLEEP, -10, 2000), False),
        (judged(SOURCE, -60), False),
        (judged(SOURCE, -40), True),
        (judged(SOURCE, -210), True),
        (judged(SOURCE, 100), True),
        (judged(REGULATION, -0.05), False),
        (judged(REGULATION, -0.3), True),
        (judged(replace(REGULATION, nominal="47"), 14), True),
        (judged(replace(REGULATION, unit="V"), 0.02), True),
        (judged(replace(SLEEP, nominal="0"), 5), False),
        (judged(replace(SLEEP, nominal=""), 5), False),
        (judged(replace(SLEEP, kind=Kind.LIMIT, high="100"), 50), False),
        (replace(judged(SLEEP, 2000), is_unjudged=True, reason=UNJUDGED_MARK + "too hot"), False),
    ],
)
def test_the_terminal_and_the_reports_agree_on_what_is_suspect(result, expected):
    assert is_suspect(result) is expected
    assert ("suspect" in reports.summarize(dataset((run(), [result]))).remark[0]) is expected


def test_a_suspect_value_is_not_hidden_by_one_that_is_farther_from_typical(tmp_path):
    points = [Reading(ufloat(amps, 1e-8)) for amps in (19e-6, 4e-6)]
    assert judge(SLEEP, SLEEP.limits(5), points).value == 4
    repeats = [judged(SLEEP, 19), judged(SLEEP, 4)]
    digest = Digest()
    for result in repeats:
        digest.add("", result)
    assert digest.rows["sleep"].worst.value == 4
    reports.write_run_report(dataset((run(), repeats)), tmp_path / "report.html")
    assert "info suspect" in Page(tmp_path / "report.html").text


def test_the_report_on_many_units_opens_with_the_farthest_suspect(tmp_path):
    (headline,) = reports.write_report(dataset(*units([10, 30, 2000], SLEEP)), tmp_path)
    assert "Suspect, far from typical: sleep (2 units)." in headline
    opening = Page(tmp_path / "report.html").text.partition("Electrical characteristics")[0]
    for words in ("2000.000 ± 0.010 µA", "serial U2; the farthest of 2 suspect units"):
        assert words in opening


def test_a_run_shows_a_suspect_row_and_still_passes(tmp_path):
    rows = "sleep_current,max_duty,vdda"
    done = hil("run", "LX1691", "--rows", rows, "--set", "sleep_current=2000", cwd=tmp_path)
    assert done.returncode == 0
    assert done.stdout.count("info suspect") == 1
    for words in ("SUSPECT sleep_current", "is far from the typical 10 uA", "PASS, 1 row SUSPECT"):
        assert words in done.stdout
    opening = Page(tmp_path / "hil-results" / "report.html").text.partition("Electrical characteristics")[0]
    for words in ("PASS", "Suspect: 1 row", "sleep_current", "where 10 µA is typical"):
        assert words in opening


def test_pytest_names_a_suspect_row_and_still_passes(tmp_path):
    test = "import hil\n\ndef test_row(bench):\n    hil.require_pass(bench.measure('sleep_current'))\n"
    (tmp_path / "test_rows.py").write_text(test, "utf-8")
    options = ["--part", "LX1691", "--set", "sleep_current=2000"]
    command = [sys.executable, "-m", "pytest", *options, "--junitxml", "junit.xml"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0
    assert "hil: SUSPECT: sleep_current" in done.stdout
    assert 'name="sleep_current.suspect"' in (tmp_path / "junit.xml").read_text("utf-8")
