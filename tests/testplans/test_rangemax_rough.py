"""The LX1686 and LX1688 at the roughest of each disturbance, and under each other reading of their datasheets."""

import numpy as np
import pytest

from hil import waveform
from hil.datasheet.results import Verdict
from testplans.rangemax.strike import triangle_edges
from tests.support import socket
from tests.testplans.every_plan import agrees, show

GOOD = (Verdict.PASS, Verdict.INFO)


@pytest.mark.parametrize(
    ("part", "rough", "row", "bad"),
    [
        ("LX1686", "pin_capacitance=200e-12", "ramp_frequency", 78.0),
        ("LX1686", "pin_capacitance=200e-12", "vco_forced_frequency", None),
        ("LX1686", "pin_capacitance=200e-12", "buffer_current", None),
        ("LX1686", "triangle_runs_lit=1", "olsns_threshold", 390.0),
        ("LX1686", "no_discharge_asleep=1", "vcomp_discharge_current", 0.5),
        ("LX1686", "no_discharge_asleep=1", "soft_start_time", None),
        ("LX1686", "slow_lock=2", "afd_response", None),
        ("LX1686", "comparator_noise=0.003", "vcmp_offset", 16.0),
        ("LX1686", "generator_dip=0.005", "enable_hysteresis_3v", None),
        ("LX1688", "generator_dip=0.005", "olsns_hysteresis", 250.0),
        ("LX1688", "soft_start=0.02", "power_on_reset", None),
        ("LX1688", "cpwm_above_brt=1", "isns_threshold_commercial", 560.0),
        ("LX1688", "stray_samples=40%", "strike_sweeps", 64),
        ("LX1688", "crosstalk=15%", "pha_sync_output_current", -8.0),
        ("LX1688", "ringing=40%", "olsns_to_icomp_delay", 1.2),
    ],
)
def test_a_row_reads_true_and_a_bad_part_still_fails(part, rough, row, bad):
    with socket(part, rough=[rough]) as bench:
        result, truth = bench.measure(row), bench.emulation.true_value(row)
        assert result.verdict in GOOD and agrees(result, truth), show(result, truth)
        if bad is not None:
            result = bench.insert({row: bad}).measure(row)
            assert result.verdict is Verdict.FAIL and agrees(result, bad), show(result, bad)


@pytest.mark.parametrize(
    ("part", "rough", "row", "defect"),
    [
        (
            "LX1686",
            ["slow_lock=2", "burst_jitter=0.2%", "comparator_noise=0.003"],
            "fvert_capture_range",
            "lock_slips",
        ),
        ("LX1686", ["triangle_runs_lit=1"], "lamp_loss_restrikes", "no_restrike"),
        ("LX1688", ["triangle_runs_lit=1"], "master_clocks_in_strike", "clocks_follow_strike"),
        ("LX1688", ["sync_inverted=1", "cycle_jitter=0.5%"], "slave_follows_master", "slave_in_antiphase"),
        ("LX1688", ["cpwm_above_brt=1"], "dimming_filtered_pwm", "filter_open"),
    ],
)
def test_a_check_passes_a_good_part_and_fails_its_defect(part, rough, row, defect):
    with socket(part, rough=rough) as bench:
        assert bench.measure(row).verdict is Verdict.PASS
        assert bench.insert(defects=[defect]).measure(row).verdict is Verdict.FAIL


@pytest.mark.parametrize(
    ("part", "row", "weakest", "far_too_weak"),
    [
        ("LX1686", "burst_duty_conventional", {"iamp_source_current": -15.0}, {"iamp_source_current": -4.0}),
        ("LX1688", "burst_duty", {"amp_source_current": -50.0}, {"amp_source_current": -15.0}),
    ],
)
def test_bursts_may_start_late_by_the_recharge_of_a_good_part(part, row, weakest, far_too_weak):
    with socket(part, "emulator-basic") as bench:
        assert bench.insert(weakest).measure(row).verdict is Verdict.PASS
        assert bench.insert(far_too_weak).measure(row).verdict is Verdict.FAIL


@pytest.mark.parametrize(
    ("reading", "row", "why"),
    [
        ("dark_in_strike", "olsns_to_icomp_delay", "does not override"),
        ("cpwm_above_brt", "brt_full", "no pin shows BRT"),
        ("reset_by_supply_only", "power_on_reset", "does not restart"),
        ("no_discharge_asleep", "vcomp_discharge_current", "not discharged in sleep"),
    ],
)
def test_a_row_that_another_reading_hides_is_skipped_with_the_reason(reading, row, why):
    with socket("LX1688", rough=[f"{reading}=1"]) as bench:
        result = bench.measure(row)
    assert result.verdict is Verdict.SKIPPED and why in result.reason


def test_a_fault_that_rises_while_a_scope_looks_is_seen():
    with socket("LX1688", "emulator-basic", rough=[30]) as bench:
        assert bench.measure("lamp_loss_shuts_down").verdict is Verdict.PASS


def test_a_brt_that_is_high_at_one_end_is_not_taken_for_the_clamped_brite():
    with socket("LX1688") as bench:
        for row, volts in (("brt_dark", 0.5), ("brt_full", 2.5)):
            assert bench.insert({row: volts}).measure(row).verdict is Verdict.FAIL


def test_sweeps_are_counted_through_the_lamps_aliased_pickup():
    times = np.arange(0.0, 6.3, 4e-4)
    triangle = 2.5 - 4.4 * np.abs(times * 10 % 1 - 0.5)
    carrier = 65e3 + 130e3 * (triangle - 0.3) / 2.2
    pickup = 0.7 * np.sin(2 * np.pi * np.cumsum(carrier) * 4e-4)
    assert len(triangle_edges(waveform.Samples(0.0, 4e-4, triangle + pickup)).rising) == 63
