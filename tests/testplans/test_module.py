import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hil.datasheet.results import Verdict
from hil.plan.corners import Corner
from hil.waveform import NotFound, Samples
from hil.waveform.lamp import burst_rms, carrier_frequency
from tests.support import socket
from tests.testplans.every_plan import agrees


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
