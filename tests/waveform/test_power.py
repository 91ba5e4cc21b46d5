"""RMS of a lamp's current, continuous and in bursts."""

import numpy as np
import pytest

from hil.waveform import NotFound, Samples, burst_rms, is_flat, rms
from tests.waveform.signals import covered, digitize, lamp, some_period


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
