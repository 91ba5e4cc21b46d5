import math
from itertools import combinations, permutations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from uncertainties import ufloat

from hil import Check, Reading, within
from hil.basics.units import format_measured
from hil.datasheet.results import Verdict
from hil.datasheet.rows import Kind, Limits, Row
from hil.datasheet.verdicts import Judgement, judge, judge_value, worst
from reports import text

numbers = st.floats(-1e6, 1e6)
FREQUENCY = Row("f", Kind.LIMIT, "kHz", low="61", nominal="65", high="69")


@settings(derandomize=True, max_examples=300, deadline=None)
@given(numbers, st.floats(0, 1e3), numbers, st.floats(0, 1e6), st.floats(-1, 1))
def test_no_true_value_within_u_contradicts_a_pass_or_a_fail(value, uncertainty, low, width, share):
    verdict, _ = judge_value(value, uncertainty, Limits(low, None, low + width), "V")
    truth, slack = value + share * uncertainty, 1e-9
    if verdict is Verdict.PASS:
        assert low - slack <= truth <= low + width + slack
    if verdict is Verdict.FAIL:
        assert not low + slack < truth < low + width - slack


@pytest.mark.parametrize(
    ("value", "uncertainty", "limits", "unit", "verdict"),
    [
        (68.0, 1.0, Limits(61, 65, 69), "kHz", "pass"),
        (68.5, 1.0, Limits(61, 65, 69), "kHz", "marginal"),
        (70.0, 1.0, Limits(61, 65, 69), "kHz", "marginal"),
        (70.1, 1.0, Limits(61, 65, 69), "kHz", "fail"),
        (6, 0, Limits(6, 6, 6), "count", "pass"),
        (5, 0, Limits(6, 6, 6), "count", "fail"),
        (99.9, 0.3, Limits(90, 95, 100), "%", "pass"),
        (105, 0.3, Limits(90, 95, 100), "%", "fail"),
        (100, 0, Limits(100), "%", "pass"),
        (99.8, 0.17, Limits(100), "%", "fail"),
        (math.nan, 0.1, Limits(0, 1, 2), "V", "error"),
        (1.0, math.inf, Limits(0, 1, 2), "V", "error"),
    ],
)
def test_verdicts(value, uncertainty, limits, unit, verdict):
    assert judge_value(value, uncertainty, limits, unit)[0] == verdict


def test_a_failure_says_what_was_read_and_what_was_due():
    found = judge(FREQUENCY, FREQUENCY.limits(5), [Reading(ufloat(70120, 40))])
    assert found.reason == "70.12 kHz ± 0.08 is above max 69 kHz"


def test_the_worst_point_is_reported():
    points = [Reading(ufloat(65e3, 10), "AOUT"), Reading(ufloat(62e3, 10), "BOUT")]
    assert judge(FREQUENCY, FREQUENCY.limits(5), points).value == 62
    assert judge(FREQUENCY, FREQUENCY.limits(5), [*points, Check(False, "gone")]).verdict is Verdict.FAIL


@pytest.mark.parametrize("points", [[], [None], [True], [Reading(65e3)], [Reading(True)], [65e3]])
def test_a_procedure_that_gives_no_proper_reading_never_passes(points):
    assert judge(FREQUENCY, FREQUENCY.limits(5), points).verdict is Verdict.ERROR


def test_limits_follow_the_supply():
    row = Row("v", Kind.LIMIT, "V", low="VDD-0.5", nominal="VDD/2", high="VIN")
    assert row.limits(3.3) == Limits(2.8, 1.65, 3.3)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(numbers, st.floats(1e-6, 1e4))
def test_a_printed_uncertainty_is_never_less_than_the_true_one(value, uncertainty):
    printed = float(format_measured(value, uncertainty, "V").partition("± ")[2])
    assert uncertainty * (1 - 1e-6) <= printed <= 1.34 * uncertainty


GOOD, NEAR_LIMIT, BAD = (Reading(ufloat(hertz, 100)) for hertz in (65e3, 69.1e3, 70e3))
NO_NUMBER = Reading(ufloat(math.nan, 1))
WORST_FIRST = [(BAD, "fail"), (NEAR_LIMIT, "marginal"), (NO_NUMBER, "error"), (GOOD, "pass")]


@pytest.mark.parametrize(("worse", "better"), list(combinations(WORST_FIRST, 2)))
def test_of_two_points_the_more_severe_stands_in_either_order(worse, better):
    for points in permutations([worse[0], better[0]]):
        assert judge(FREQUENCY, FREQUENCY.limits(5), points).verdict == worse[1]


@pytest.mark.parametrize(
    ("other", "verdict"),
    [
        ("pass", "skipped"),
        ("info", "skipped"),
        ("error", "error"),
        ("marginal", "marginal"),
        ("fail", "fail"),
    ],
)
def test_a_row_with_a_skipped_procedure_never_passes(other, verdict):
    for judged in permutations([Judgement(Verdict.SKIPPED), Judgement(Verdict(other))]):
        assert worst(judged, Limits(), "V").verdict == verdict


def test_of_two_passes_the_one_whose_u_comes_nearer_to_a_limit_stands():
    points = [Reading(ufloat(68e3, 10), "AOUT"), Reading(ufloat(67e3, 900), "BOUT")]
    assert judge(FREQUENCY, FREQUENCY.limits(5), points).reason == "BOUT"


def test_u_is_two_standard_uncertainties_and_a_tolerance_is_rectangular():
    found = judge(FREQUENCY, FREQUENCY.limits(5), [Reading(within(65e3, 300))])
    assert found.uncertainty == pytest.approx(0.34641, rel=1e-5)  # 2 × 0.3 kHz / √3


@pytest.mark.parametrize(("amps", "unit", "limit"), [(100e-6, "uA", 100), (3e-9, "nA", 3), (0.07, "%", 7)])
def test_a_value_that_is_on_a_limit_is_not_pushed_past_it_by_the_change_of_unit(amps, unit, limit):
    row = Row("i", Kind.LIMIT, unit, low=str(limit), high=str(limit))
    found = judge(row, row.limits(5), [Reading(amps + 0 * ufloat(0, 1))])
    assert (found.verdict, found.value) == (Verdict.PASS, limit)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(numbers, st.floats(1e-6, 1e4))
def test_the_terminal_and_the_report_print_the_same_digits(value, uncertainty):
    assert format_measured(value, uncertainty, "") == text.measured(value, uncertainty)


@pytest.mark.parametrize(("uncertainty", "printed"), [(0.01249, "1.000 ± 0.013"), (0.0841, "1.00 ± 0.09")])
def test_u_is_rounded_up(uncertainty, printed):
    assert text.measured(1.0, uncertainty) == printed
