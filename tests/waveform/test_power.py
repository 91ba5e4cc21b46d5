"""RMS of a lamp's current, continuous and in bursts."""

import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.inverter_cases import module_short_bursts
from hil.waveform import NotFound, Samples, burst_rms, carrier_frequency, gaps, is_flat, levels, rms
from tests.waveform.signals import covered, digitize, lamp, some_period

seeded = settings(derandomize=True, deadline=None, max_examples=40, database=None)
CARRIER, RATE, RMS = 57e3, 95.0, 0.5**0.5


def test_rms_includes_the_dc_part():
    assert rms(Samples(0, 1, np.tile(np.float32([1, 7]), 100_000))) == pytest.approx(5)


def test_a_continuous_carrier_has_a_duty_of_exactly_one():
    wave, true = lamp(20_000, 35.1)
    found = burst_rms(wave, 1 / 35.1, 3.0)
    assert (found.duty.n, found.duty.s, found.rate) == (1, 0, None)
    assert found.in_burst.n == pytest.approx(true, rel=1e-3)


def test_noise_power_is_removed():
    wave, true = lamp(400_000, 35.1, 0.5, 50_000, amplitude=0.5)  # the noise would add 0.7 %
    assert burst_rms(wave, 1 / 35.1, 0.5).in_burst.n == pytest.approx(true, rel=0.002)


@pytest.mark.parametrize("cycles_on", [(3, 4), (10, 190), (200, 200)])
def test_burst_rms_is_covered(cycles_on):
    random = np.random.default_rng(5)
    results = {"rms": [], "duty": [], "rate": []}
    for seed in range(100):
        period, share = some_period(random, 6, 60), random.uniform(*cycles_on) / 200
        gate = period * random.uniform(200, 230)
        shape = random.uniform(0, 0.25), random.uniform(1, 4), random.random()
        wave, true = lamp(int(gate * random.uniform(2.3, 4)), period, share, gate, *shape, seed)
        found = burst_rms(wave, 1 / period, shape[1])
        results["rms"].append((found.in_burst, true))
        results["duty"].append((found.duty, share))
        if share < 1:
            results["rate"].append((found.rate, 1 / gate))
    assert min(covered(pairs) for pairs in results.values() if pairs) >= 0.95


@pytest.mark.parametrize("wave", [digitize(np.zeros(5000)), lamp(5000, 35.1, 0.6, 6000)[0]])
def test_no_carrier_or_no_whole_burst_period(wave):
    with pytest.raises(NotFound):
        burst_rms(wave, 1 / 35.1, 3.0)


def test_bursts_of_a_sine_too_slow_to_repeat_within_the_lags_are_not_noise():
    records = [lamp(60_000, period, 0.55, 600 * period, third=0.0)[0] for period in np.linspace(33, 40, 30)]
    assert not any(map(is_flat, records))


def rough_lamp(duty, soft, seed, pickup=0.0, periods=3.6):
    """A current of 1 V peak whose power swells and fades in `soft` cycles, with strays, hum and burst jitter."""
    random = np.random.default_rng(seed)
    interval = 1 / CARRIER / random.uniform(12, 30)
    times = np.arange(0, periods / RATE, interval)
    starts = (np.cumsum(1 + 0.002 * random.normal(size=12)) - 2 - random.random()) / RATE

    lengths = duty * np.diff(starts)
    corners = np.column_stack([starts[:-1], starts[:-1] + lengths]).ravel()
    time_on = np.repeat(np.cumsum([0, *lengths]), 2)[1:-1]
    now, earlier = (np.interp(each, corners, time_on) for each in (times, times - soft / CARRIER))
    power = (now - earlier) / (soft / CARRIER)
    angle = 2 * np.pi * CARRIER * times
    volts = np.sqrt(np.maximum(power, 0)) * np.sin(angle) + pickup * np.sin(angle + random.uniform(0, 7))
    volts += 0.03 * np.sin(2 * np.pi * (50 * times + random.random()))
    volts += (random.random(len(times)) < 1 / 2000) * random.uniform(-0.8, 0.8, len(times))
    return Samples(0.0, interval, digitize(4 * volts, seed, noise=0.7).volts / 4)


@pytest.mark.parametrize("pickup", [0, 0.07])
@pytest.mark.parametrize("soft", [0.3, 8])
def test_rough_bursts_are_covered(soft, pickup):
    results = []
    for seed, duty in enumerate([0.005, 0.02, 0.1, 0.5, 0.9] * 8):
        found = burst_rms(rough_lamp(duty, soft, seed, pickup), CARRIER, 1.0)
        results.append([(found.in_burst, RMS), (found.duty, duty), (found.rate, RATE)])
        assert duty < 0.1 or found.duty.s < 0.01 * duty
    assert min(map(covered, zip(*results, strict=True))) >= 0.9


@seeded
@given(st.floats(0.005, 0.995), st.floats(0.3, 8), st.integers(0, 999))
def test_the_steady_level_gives_the_duty_of_any_burst(duty, soft, seed):
    found = burst_rms(rough_lamp(duty, soft, seed), CARRIER, 1.0, steady=RMS)
    assert found.in_burst.n == RMS
    assert found.duty.n == pytest.approx(duty, abs=0.0003 + 0.003 * duty)


@seeded
@given(st.floats(0.005, 0.995), st.floats(0.3, 8), st.integers(0, 999))
def test_each_burst_period_has_one_gap(duty, soft, seed):
    wave = rough_lamp(duty, soft, seed, pickup=0.07)
    _, ends = gaps(wave, CARRIER, 1.0)
    periods = np.diff(ends[(ends > 1000) & (ends < len(wave.volts) - 1000)]) * wave.interval
    assert len(periods) >= 2
    assert periods == pytest.approx(1 / RATE, rel=0.015)


@seeded
@given(st.integers(0, 999))
def test_a_rough_continuous_carrier_has_no_gap(seed):
    assert not len(gaps(rough_lamp(1.0, 8, seed, pickup=0.07), CARRIER, 1.0)[0])


def test_hum_is_not_the_carrier_of_short_bursts():
    assert carrier_frequency(rough_lamp(0.01, 8, seed=0)) == pytest.approx(CARRIER, rel=0.02)


def test_the_levels_of_a_carrier_that_passes_through_resonance_are_its_crests():
    index = np.arange(100_000)
    volts = 4 / np.hypot(1, (index - 20_000) / 4000) * np.sin(2 * np.pi * index / 90.3)
    volts[[500, 20_022]] += 3  # strays
    found = levels(digitize(volts))
    assert (found.low, found.high) == pytest.approx((-4, 4), abs=0.1)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_short_bursts_of_a_simulated_inverter_read_within_their_uncertainty():
    alone, _, with_steady, _ = found = list(module_short_bursts(seed=0))
    assert alone.true == pytest.approx(1.67, abs=0.01)
    assert all(each.is_within for each in found)
    assert with_steady.reading.s < 0.02 * with_steady.true
