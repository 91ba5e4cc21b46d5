import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hil.datasheet.results import Verdict
from hil.plan.corners import Corner
from hil.waveform import NotFound, Samples
from hil.waveform.lamp import burst_rms, carrier_frequency
from tests.support import socket
from tests.testplans.every_plan import agrees, show


@pytest.mark.parametrize("variant", ["02", "04"])
def test_a_variant_is_judged_by_its_own_row_alone(variant):
    own = f"lamp_current_{variant}"
    with socket(f"LXMG1621-{variant}", "emulator-board") as bench:
        results = bench.measure_all([f"lamp_current_{each}" for each in ("01", "02", "04")])
        assert agrees(results[own], 6.0) and results.pop(own).verdict is Verdict.PASS
        assert {each.verdict for each in results.values()} == {Verdict.SKIPPED}
        assert bench.insert({own: 7.0}).measure(own).verdict is Verdict.FAIL


def test_a_fault_in_the_second_lamp_or_its_output_is_caught():
    with socket("LXMG1621-01", "emulator-board") as bench:
        weak = bench.insert(defects=["weak_second_output"]).measure_all(
            ["lamp_current_01", "lamp_start_voltage"]
        )
        assert all(
            each.verdict is Verdict.FAIL and "2" in each.reason.split("(")[1] for each in weak.values()
        )
        for defect, reason in (("lamp_open", "lamp 2 takes no current"), ("lamp_shorted", "lamp is shorted")):
            result = bench.insert(defects=[defect]).measure("lamp_current_01")
            assert result.verdict is Verdict.FAIL and reason in result.reason
        assert bench.insert(defects=["lamp_cold"]).measure("run_frequency").verdict is Verdict.PASS
        bench.emulation.lab.set_temperature(0.0)
        assert (
            bench.insert(defects=["lamp_cold"]).measure("run_frequency", Corner(0, 12)).verdict
            is Verdict.FAIL
        )
        assert bench.insert().measure("run_frequency", Corner(0, 12)).verdict is Verdict.PASS


@pytest.mark.parametrize(
    ("rough", "row", "bad"),
    [
        (["slow_strike=3", "slow_start=0.5", "lone_lamp_overdriven=1"], "run_frequency", 51.0),
        (["warm_up=5%", "lopsided_current=7%", "stray_samples=40%"], "lamp_current_01", 8.2),
        (["lamp_pickup=0.7"], "lamp_current_01", 5.9),
        ([31], "lamp_start_voltage", 1350.0),  # where stray samples on the crests are clipped
        (["sweeps_unlit=1", "slow_start=0.5"], "lamp_start_voltage", 1350.0),
        (["soft_bursts=140e-6", "comparator_noise=0.003"], "brite_for_full_duty", 2.635),
    ],
)
def test_a_rough_module_reads_true_and_a_bad_one_still_fails(rough, row, bad):
    with socket("LXMG1621-01", rough=rough) as bench:
        good, truth = bench.measure(row), bench.emulation.true_value(row)
        assert good.verdict is Verdict.PASS and agrees(good, truth), show(good, truth)
        result = bench.insert({row: bad}).measure(row)
        assert result.verdict is Verdict.FAIL and agrees(result, bad), show(result, bad)


def test_bursts_too_short_to_reach_the_full_current_read_true_above_a_restrike():
    rough = ["soft_bursts=140e-6", "comparator_noise=0.003", "restrike_duty=0.3%", "stray_samples=40%"]
    with socket("LXMG1621-01", rough=rough) as bench:
        for row, result in bench.measure_all(
            ["lamp_current_min_extended", "brite_for_half_pct_duty"]
        ).items():
            assert agrees(result, truth := bench.emulation.true_value(row)), show(result, truth)
        result = bench.insert({"lamp_current_min_extended": 0.01}).measure("lamp_current_min_extended")
        assert result.verdict is Verdict.SKIPPED and "restrikes" in result.reason


def test_a_slow_and_jittery_lock_passes_and_a_slight_slip_fails():
    rough = ["slow_lock=2", "burst_jitter=0.2%", "locks_to_nearest=1", "soft_bursts=140e-6"]
    with socket("LXMG1621-01", "emulator-basic", rough=rough) as bench:
        assert bench.measure("burst_locks_to_vsync").verdict is Verdict.PASS
        assert bench.insert(defects=["lock_slips"]).measure("burst_locks_to_vsync").verdict is Verdict.FAIL


def test_sleep_stays_below_a_supply_that_sags_in_its_leads():
    with socket("LXMG1621-01", "emulator-basic", rough=["lead_resistance=2"]) as bench:
        assert bench.measure("sleep_high_level").verdict is Verdict.PASS
        assert not bench.emulation.lab.part.overstress


def distorted_bursts(carrier, duty, third, phase, seconds=0.028):
    """A current of 1 RMS inside bursts at 95 Hz, with a scope's offset and noise."""
    times = np.arange(0, seconds, 0.5e-6)
    angle = 2 * np.pi * carrier * times
    wave = (np.sin(angle) + third * np.sin(3 * angle)) * np.sqrt(2 / (1 + third**2))
    is_on = (times * 95 + phase) % 1 < duty
    noise = np.random.default_rng(1).normal(0.03, 0.012, len(times))
    return Samples(0.0, 0.5e-6, wave * is_on + noise), np.abs(wave).max()


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.floats(52e3, 62e3),
    st.sampled_from([0.005, 0.02, 0.5, 0.98, 1.0]),
    st.floats(-0.25, 0.25),
    st.floats(0, 1),
)
def test_lamp_current_reads_true_whatever_its_shape_and_duty(carrier, duty, third, phase):
    continuous, peak = distorted_bursts(carrier, 1.0, third, 0.0)
    found = burst_rms(distorted_bursts(carrier, duty, third, phase)[0], carrier_frequency(continuous), peak)
    assert found.in_burst.nominal_value == pytest.approx(1.0, abs=0.01)
    assert abs(found.duty.nominal_value - duty) <= 3 * found.duty.std_dev <= 0.002 + 0.005 * duty
    assert (found.rate is None) if duty == 1 else abs(found.rate.nominal_value - 95) <= 4 * found.rate.std_dev


@pytest.mark.parametrize(("duty", "seconds"), [(0.001, 0.028), (0.5, 0.009)])
def test_too_little_of_a_burst_gives_no_value(duty, seconds):
    record, peak = distorted_bursts(57e3, duty, 0.0, 0.7, seconds)
    with pytest.raises(NotFound):
        burst_rms(record, 57e3, peak)


SMALL = ('resistance = "1k"', "resistance = 100")


@pytest.mark.parametrize(
    ("fixture", "milliamps", "verdict"),
    [("", 7.0, "marginal"), ('lamp_pickup = "10 mV"', 7.0, "pass"), ('lamp_pickup = "10 mV"', 7.3, "pass")],
)
def test_small_sense_resistors_need_the_pickup_stated(bench_file, fixture, milliamps, verdict):
    path = bench_file("LXMG1621-01", SMALL, SMALL, ("[board]", f"[fixture]\n{fixture}\n[board]"))
    with socket("LXMG1621-01", path) as bench:
        result = bench.insert({"lamp_current_01": milliamps}).measure("lamp_current_01")
    assert result.verdict == verdict
    assert result.value == pytest.approx(milliamps, abs=result.uncertainty)
    assert ("state lamp_pickup" in result.reason) == (not fixture)


def test_the_most_pickup_on_small_sense_resistors_passes_no_bad_module(bench_file):
    with socket("LXMG1621-01", bench_file("LXMG1621-01", SMALL, SMALL), rough=["lamp_pickup=0.7"]) as bench:
        for milliamps in (6.25, 7.75):
            assert bench.insert({"lamp_current_01": milliamps}).measure("lamp_current_01").verdict != "pass"
