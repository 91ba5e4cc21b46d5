"""A good LX1689 or LX1691 passes under each reading of its datasheet, and a bad one still fails there."""

import pytest

from hil.datasheet.results import Verdict
from tests.support import socket
from tests.testplans.every_plan import agrees, show

SLOW = "rectifier_bandwidth=500kHz"


def measure(part, row, rough, values=None, defects=(), bench="emulator"):
    with socket(part, bench, rough=rough.split()) as emulator:
        return emulator.insert(values or {}, defects=defects).measure(row)


@pytest.mark.parametrize(
    ("part", "row", "rough", "value"),
    [
        ("LX1691", "ea_transconductance", f"{SLOW} soft_limiting=1", 150),
        ("LX1689", "ea_transconductance", "soft_limiting=1", 180),
        ("LX1691", "ea_source_current", f"{SLOW} soft_limiting=1 reference_clips=1", -100),
        ("LX1691", "ea_high_voltage", f"{SLOW} rectifier_offset=40mV", 2.9),
        ("LX1691", "ea_offset", f"{SLOW} rectifier_offset=40mV positive_half_only=1", 0),
        ("LX1691", "rectifier_negative_high", SLOW, 2.5),
        ("LX1691", "rectifier_positive_low", "positive_half_only=1", 0.3),
        ("LX1691", "ignite_cycles", "both_halves_count=1", 4),
        ("LX1691", "ov_high_threshold", "overload_runts=1", 2.2),
        ("LX1691", "oc_low_threshold", "overload_runts=1 generator_dip=5ms", 1.8),
        ("LX1691", "dd_clk_low_threshold", "polarity_is_kept=1 generator_dip=5ms", 0.9),
        ("LX1691", "burst_frequency", "comparator_noise=3mV", 65e3 / 512),
        ("LX1691", "burst_duty_reverse_high", "comparator_noise=3mV", 95),
        ("LX1689", "static_current", "pin_capacitance=200pF", 5.5),
    ],
)
def test_a_good_part_reads_true(part, row, rough, value):
    result = measure(part, row, rough)
    assert result.verdict in (Verdict.PASS, Verdict.INFO), show(result, value)
    assert agrees(result, value), show(result, value)


@pytest.mark.parametrize(
    ("part", "row", "rough", "value"),
    [
        ("LX1691", "ea_offset", "rectifier_offset=40mV", 42),
        ("LX1691", "ignite_cycles", "both_halves_count=1", 8),
        ("LX1689", "ov_high_threshold", "overload_runts=1", 2.25),
        ("LX1689", "dim_clk_low_threshold", "generator_dip=5ms", 0.37),
        ("LX1691", "burst_duty_reverse_full", "no_dead_band=1 comparator_noise=3mV", 99),
        ("LX1689", "burst_duty_conventional_full", "no_dead_band=1", 99),
    ],
)
def test_a_bad_value_fails(part, row, rough, value):
    result = measure(part, row, rough, {row: value})
    assert result.verdict is Verdict.FAIL, show(result, value)
    assert agrees(result, value), show(result, value)


@pytest.mark.parametrize("part", ["LX1689", "LX1691"])
@pytest.mark.parametrize("world", [1, 2, 3])
def test_full_duty_allows_for_the_error_of_a_source_with_no_meter(part, world):
    with socket(part, "emulator-basic", rough=[world, "no_dead_band=1"]) as emulator:
        results = emulator.measure_all(["burst_duty_conventional_full", "burst_duty_reverse_full"])
    assert [each.verdict for each in results.values()] == [Verdict.PASS] * 2


@pytest.mark.parametrize(
    ("part", "row"), [("LX1691", "clock_loss_shuts_down"), ("LX1689", "clock_loss_flag")]
)
def test_a_part_needs_no_clock_detector_but_must_not_run_on(part, row):
    assert measure(part, row, "no_clock_detector=1").verdict is Verdict.PASS
    assert measure(part, row, "no_clock_detector=1", defects=["ignores_clock_loss"]).verdict is Verdict.FAIL


def test_the_scatter_of_two_burst_periods_does_not_fail_a_good_part():
    with socket("LX1689", rough=[103]) as emulator:
        verdicts = {emulator.measure("dimming_external").verdict for _ in range(10)}
    assert verdicts == {Verdict.PASS}


def test_pickup_on_i_sns_does_not_light_a_strike_that_is_to_run_out():
    assert measure("LX1689", "fault_latches", "open_i_sns_pickup=0.35V").verdict is Verdict.PASS


def test_a_rectifier_beyond_the_amplifiers_range_is_skipped():
    result = measure("LX1691", "rectifier_positive_high", "reference_clips=1")
    assert result.verdict is Verdict.SKIPPED
    assert "above 2 V" in result.reason


def test_the_amplifier_of_a_part_that_has_shut_down_is_not_judged():
    result = measure("LX1691", "rectifier_positive_low", "none", {"fault_threshold": 200})
    assert result.verdict is Verdict.SKIPPED
    assert "a lamp that is out" in result.reason
