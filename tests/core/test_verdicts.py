import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from uncertainties import ufloat

from hil import Check, Reading
from hil.results import Verdict
from hil.rows import Kind, Limits, Row
from hil.units import format_measured
from hil.verdicts import judge, judge_value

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
