"""Pulses on a rough bench: ringing, crosstalk, strays, pickup, hum, jitter, chatter and a soft start."""

from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from hil.waveform import (
    NotFound,
    Samples,
    Undersampled,
    bursts,
    despike,
    duty,
    find_edges,
    frequency,
    is_flat,
    is_steady,
    levels,
)
from tests.waveform.signals import Gate, covered, digitize, square

seeded = settings(derandomize=True, deadline=None, max_examples=40, database=None)
seeds = st.integers(0, 9999)
swings = st.floats(3, 5)


@st.composite
def gates(draw, most_points=400):
    points = draw(st.floats(5, most_points))
    share = draw(st.floats(max(0.03, 2 / points), 0.48))
    return Gate(points, share, swing=draw(swings), seed=draw(seeds))


def agrees(measured, true):
    """Within 2 U, which every example must meet. Other tests count how many are within U."""
    return abs(measured.n - true) <= 4 * measured.s


@seeded
@given(gates())
def test_steady_pulses(gate):
    wave = gate.record()
    found, edges = levels(wave), find_edges(wave)
    assert (found.low, found.high) == pytest.approx((0, gate.swing), abs=gate.pickup + 0.15)
    assert is_steady(edges)
    assert agrees(frequency(edges), gate.HERTZ)
    assert agrees(duty(edges), gate.duty)


def test_a_few_coarse_pulses_with_pickup_are_not_noise():
    assert not any(is_flat(Gate(5.5, 0.3, cycles=15, swing=3, seed=seed).record()) for seed in range(50))


@seeded
@given(gates())
def test_a_spike_is_not_a_plateau(gate):
    found = levels(replace(gate, pickup=0).record())
    assert (found.low, found.high) == pytest.approx((0, gate.swing), abs=0.03 * gate.swing)


@pytest.mark.parametrize("points", [16.3, 200])
def test_the_uncertainty_of_frequency_follows_the_jitter(points):
    found = [frequency(find_edges(Gate(points, cycles=400, seed=seed).record())) for seed in range(60)]
    assert covered((each, Gate.HERTZ) for each in found) >= 0.9
    random_walk = 0.005 / 400**0.5 * Gate.HERTZ
    assert np.median([each.s for each in found]) < 1.4 * random_walk


def test_a_steady_oscillator_gets_no_uncertainty_for_jitter():
    assert frequency(find_edges(square(80_000, 200.3))).s * 200.3 < 0.55 / 79_000


@seeded
@given(gates(30), st.floats(0.03, 0.97), st.floats(200, 500), st.booleans(), st.sampled_from([0, 0.02]))
def test_bursts(gate, share, length, chatters, soft_start):
    gate = replace(gate, cycles=3500, burst=(share, length), chatters=chatters, soft_start=soft_start)
    edges = find_edges(gate.record())
    found = bursts(edges)
    assert not is_steady(edges)
    assert found.rate.n == pytest.approx(gate.HERTZ / length, rel=0.004)
    assert agrees(found.duty, share)
    assert found.duty.s < 2 / length
    assert agrees(frequency(edges), gate.HERTZ)


def test_a_burst_that_a_soft_start_hides_in_part_marks_no_period():
    gate = Gate(5, cycles=3500, burst=(0.03, 486.533), soft_start=0.02, seed=453)
    assert bursts(find_edges(gate.record())).rate.n == pytest.approx(gate.HERTZ / 486.533, rel=0.002)


def test_bursts_that_begin_late_are_refused_unless_they_start_softly():
    for soft_start in (0.02, 0):
        wave = Gate(40, cycles=3000, burst=(0.03, 250), soft_start=soft_start, roughness=0).record()
        wave.volts[:12_000] = 0  # more than a burst period
        with nullcontext() if soft_start else pytest.raises(NotFound, match="do not last"):
            assert agrees(bursts(find_edges(wave)).rate, Gate.HERTZ / 250)


def test_the_uncertainty_of_the_burst_rate_follows_its_jitter():
    records = (Gate(6.3, cycles=9000, burst=(0.5, 1000), seed=seed).record() for seed in range(40))
    assert covered((bursts(find_edges(wave)).rate, Gate.HERTZ / 1000) for wave in records) >= 0.9


@seeded
@given(gates(60))
def test_duty_after_a_soft_start_is_the_settled_one(gate):
    edges = find_edges(replace(gate, cycles=3000, soft_start=0.02).record())
    assert agrees(frequency(edges), gate.HERTZ)
    assert agrees(duty(edges), gate.duty)
    assert duty(edges).s < 0.55 / gate.points


@seeded
@given(gates(700), st.sampled_from([12, 150]))
def test_a_quiet_pin_has_no_pulses(gate, cycles):
    wave = replace(gate, cycles=cycles, is_quiet=True, pickup=0).record()
    assert not len(find_edges(wave, level=0.6, hysteresis=0.2).rising)


@seeded
@given(st.floats(5, 25), st.floats(0.2, 0.9), swings, seeds)
def test_pulses_of_one_sample_are_undersampled(points, width, swing, seed):
    wave = Gate(points, width / points, cycles=1500, swing=swing, seed=seed).record()
    assume(np.count_nonzero(wave.volts > 0.7 * swing) > 20)  # locked to the sample clock, all can be missed
    with pytest.raises(Undersampled):
        frequency(find_edges(wave))


def test_pulses_in_just_a_tenth_of_the_samples_are_told_from_pickup():
    assert levels(Gate(5, 0.39138 / 5, cycles=1500, swing=3, seed=85).record()).high > 2


def test_a_stray_on_the_crest_of_pickup_is_no_pulse():
    index = np.arange(4000)
    volts = 3.0 * (index % 40 < 4) - 0.7 * np.cos(2 * np.pi * index / 40)
    volts[2020] += 1.25
    assert is_steady(find_edges(digitize(volts)))


def test_rare_pulses_of_one_sample_are_undersampled():
    with pytest.raises(Undersampled):
        frequency(find_edges(digitize(5.0 * (np.arange(30_000) % 3000 == 7))))


@pytest.mark.parametrize("others", [0, 0.002, 0.05])
@pytest.mark.parametrize("flips", [0.5, 0.89, 0.99])
def test_an_idle_channel_that_flips_between_two_codes_is_flat(flips, others):
    random = np.random.default_rng(0)
    codes = 2 * (np.cumsum(random.random(5000) < flips) % 2) - 1
    codes += (random.random(5000) < others) * random.choice([-2, -1, 1, 2], 5000)
    assert is_flat(Samples(0, 2e-6, 0.006 * codes))


def test_an_idle_channel_that_flips_in_step_is_flat():
    assert is_flat(Samples(0, 2e-6, np.where(np.arange(1000) / 2.25 % 1 < 0.5, 0.006, -0.006)))


@pytest.mark.parametrize("is_sine", [False, True])
@pytest.mark.parametrize("period", [8, 9, 10, 12.3, 32, 58, 300])
def test_despike_removes_strays_and_nothing_else(period, is_sine):
    sine = digitize(2.5 * np.sin(2 * np.pi * np.arange(3000) / period))
    clean = sine if is_sine else square(3000, period)
    if not is_sine:  # an edge just before an end sample cannot be told from a stray
        clean.volts[[0, -1]] = clean.volts[[1, -2]]
    assert np.array_equal(despike(clean).volts, clean.volts)
    crest = 100 + int(clean.volts[100:-100].argmax())
    rough = clean.volts.copy()
    rough[[0, crest]] = 9
    cleaned = despike(Samples(1.0, 2.0, rough))
    assert (cleaned.start, cleaned.interval) == (1.0, 2.0)
    assert np.flatnonzero(cleaned.volts != rough).tolist() == [0, crest]
    assert cleaned.volts[crest] == max(clean.volts[crest - 1], clean.volts[crest + 1])
