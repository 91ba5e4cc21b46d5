"""Rows that a bench cannot reach, and limits of a flow's own, as a station shows them."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import reports
from hil.basics.errors import UsageError
from hil.results.sources import load_results
from hil.station.flow import load_flow
from hil.station.refusals import runner_for
from tests.reports.made_up import Page
from tests.station.rig import flow_file
from tests.support import hil, socket

REGULATOR = Path(__file__).parents[2] / "examples" / "regulator"


def optional(row, more=""):
    return f'rows = "{row}"\noptional = true\n{more}'


def reached(part, bench, flow):
    with socket(part, bench) as opened:
        return runner_for(opened.session, load_flow(opened.target, flow), has_operator=False).flow


@pytest.mark.parametrize(
    ("changes", "row", "more", "words"),
    [
        ([], "ir_max_current", "", "needs"),
        ([('"80.6k"', '"100k"')], "run_frequency_25c", "", "cannot be judged"),
        ([], "run_frequency_25c", 'guard = "30U"', "leaves no window"),
        ([], "burst_frequency", 'guard = "900U"\nlimits.burst_frequency.low = "100 Hz"', "a typical part"),
    ],
)
def test_an_optional_row_out_of_reach_is_left_out(tmp_path, bench_file, changes, row, more, words):
    bench = bench_file("LX1691", *changes, like="emulator-basic")
    flow = reached("LX1691", bench, flow_file(tmp_path, optional(row, more), optional("uvlo_rising")))
    assert [step.row.id for step in flow.steps] == ["uvlo_rising"]
    assert list(flow.left_out) == [row]
    assert words in flow.left_out[row]


def test_a_row_that_the_typical_part_fails_stays_in(tmp_path):
    step = optional("burst_frequency", 'limits.burst_frequency.low = "200 Hz"')
    assert not reached("LX1691", "emulator-basic", flow_file(tmp_path, step)).left_out


def test_a_flow_with_no_judged_row_left_is_refused(tmp_path):
    step = optional("ir_max_current", 'limits.ir_max_current.high = "-50 uA"')
    with pytest.raises(UsageError, match=r"(?s)every unit would get GO.*ir_max_current: needs"):
        reached("LX1691", "emulator-basic", flow_file(tmp_path, step, "burst_frequency"))


def test_an_optional_row_is_left_out_if_nobody_can_unplug_the_lamps(tmp_path):
    path = flow_file(tmp_path, "run_frequency", optional("*"))
    with socket("LXMG1621-01") as opened:
        session = replace(opened.session, emulation=None)
        flow = runner_for(session, load_flow(opened.target, path), has_operator=False).flow
    assert any("the lamps must be unplugged" in reason for reason in flow.left_out.values())


def test_a_station_says_what_it_leaves_out_whose_limits_it_uses_and_what_is_suspect(tmp_path):
    limited = 'rows = "burst_frequency"\nlimits.burst_frequency.high = "0.12 kHz"'
    flow = flow_file(tmp_path, optional("ir_max_current"), "max_duty", limited)
    call = ("station", "LX1691", "--bench", "emulator-basic", "--flow", flow, "--set", "max_duty=20")
    done = hil(*call, cwd=tmp_path, stdin="A\nB\n")
    assert done.stdout.splitlines() == [f"{serial} NO-GO 12 burst_frequency" for serial in "AB"]
    assert done.stderr.count("ir_max_current: needs") == 1
    ours = "above max 120 Hz; judged by limits from flow flow.toml, not the datasheet's"
    untested = "Not tested on this bench: ir_max_current (2 units)"
    for words in (ours, untested, "B (EMULATED): SUSPECT max_duty", "far from typical: max_duty (2 units)"):
        assert words in done.stderr

    out = tmp_path / "hil-results"
    assert ours in (out / "results.csv").read_text("utf-8")
    for words in (untested, "ir_max_current 2 needs", "≤ 120 Hz from flow flow.toml, not the datasheet"):
        assert words in Page(out / "report.html").text
    reports.write_stdf(load_results(out), tmp_path / "lot.stdf")
    for record in (b"LIMITS: burst_frequency from flow flow.toml", b"NOT TESTED: ir_max_current: needs"):
        assert record in (tmp_path / "lot.stdf").read_bytes()


LATER_CHECK = """

import hil


@plan.checks("later_check", "It needs more than the bench has", needs=[hil.probe("VOUT")])
def later_check(board):
    return hil.Check(False, "")
"""


@pytest.mark.parametrize(
    ("first_checks", "step", "runs"),
    [
        ("", 'rows = "*"', True),
        ("later_check", 'rows = "*"', False),
        (None, 'rows = "*"', False),
        ("", 'rows = "*"\noptional = false', False),
        ("", 'rows = ["*", "later_check"]', False),
    ],
)
def test_a_pattern_does_not_insist_on_a_check_that_came_after_it(tmp_path, first_checks, step, runs):
    folder = shutil.copytree(REGULATOR, tmp_path / "regulator")
    (folder / "plan.py").write_text((folder / "plan.py").read_text("utf-8") + LATER_CHECK, "utf-8")
    if first_checks is not None:
        (folder / "flows").mkdir(exist_ok=True)
        (folder / "flows" / "first_checks.txt").write_text(first_checks, "utf-8")
    call = (str(folder), "emulator", flow_file(tmp_path, step))
    if runs:
        assert list(reached(*call).left_out) == ["later_check"]
    else:
        with pytest.raises(UsageError, match="later_check: needs"):
            reached(*call)
