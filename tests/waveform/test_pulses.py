"""Levels, edges, frequency, duty and bursts against signals whose true values are known."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hil.waveform import NotFound, Samples, bursts, duty, find_edges, frequency, is_flat, is_steady, levels
from hil.waveform.record import CHUNK
from hil.waveform.thinning import envelope
from tests.waveform.signals import CODE, covered, digitize, some_period, square, strike

seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)
ANGLE = 2 * np.pi * np.arange(20_000) / 173.3


@pytest.mark.parametrize(
    ("volts", "low", "high"),
    [
        (3 * np.sin(ANGLE), -3, 3),
        (4 / np.pi * np.arcsin(np.sin(ANGLE)) + 1, -1, 3),
        (5.0 * (np.arange(20_000) % 1000 < 2), 0, 5),
        (5.0 * (np.arange(1000) % 1000 < 998), 0, 5),
        (
            np.sign(np.sin(ANGLE)) * (2 + 1.6 * np.exp(-(ANGLE % np.pi) * 8) * np.cos(ANGLE % np.pi * 20)),
            -2,
            2,
        ),
    ],
    ids=["sine", "triangle", "narrow pulses", "one narrow dip", "40 % overshoot"],
)
def test_levels(volts, low, high):
    found = levels(digitize(volts))
    assert (found.low, found.high) == pytest.approx((low, high), abs=2 * CODE)
    assert found.noise == pytest.approx(CODE, rel=0.35)


@seeded
@given(st.sampled_from([1000, 100_000]), st.floats(0, 10), st.floats(-5, 5), st.integers(0, 999))
def test_noise_is_flat_and_has_no_edges(points, noise, offset, seed):
    wave = digitize(np.full(points, offset), seed, noise=noise)
    assert is_flat(wave)
    assert not len(find_edges(wave, level=offset).rising)
    assert not is_steady(find_edges(wave))
    with pytest.raises(NotFound, match="no edges"):
        frequency(find_edges(wave))


@seeded
@given(st.floats(2.1, 50), st.floats(0.2, 0.8), st.integers(3, 9))
def test_pulses_are_never_flat_however_they_are_sampled(period, share, length):
    assert not is_flat(square(2000, period, share, edge=0.3, burst=(length - 1, length)))


def test_noise_behind_a_bandwidth_limit_is_flat():
    slow = np.convolve(np.random.default_rng(0).normal(size=20_000), np.hanning(40), "valid")
    assert is_flat(digitize(slow / slow.std() * CODE, noise=0.1))


def test_a_noise_free_square_is_not_flat():
    wave = Samples(0, 1e-6, 3.3 * (np.arange(1000) % 10 < 3))
    assert (levels(wave).low, levels(wave).high) == pytest.approx((0, 3.3))
    assert frequency(find_edges(wave)).n == pytest.approx(1e5)


@pytest.mark.parametrize("volts", [[], [1.0], [0.0, np.nan, 1.0], [0.0, np.inf]])
def test_unusable_records(volts):
    with pytest.raises(NotFound):
        find_edges(Samples(0, 1, np.array(volts)))


def test_slow_noisy_edges_are_counted_once_also_across_chunks():
    period = CHUNK / 2
    wave = digitize(np.sin(2 * np.pi * (np.arange(4 * CHUNK + 9000) / period)))
    edges = find_edges(wave)
    assert edges.rising == pytest.approx(period * np.arange(1, 9), abs=3 * edges.jitter)
    assert len(edges.falling) == 8


def test_the_level_does_not_move_a_sharp_edge():
    wave = square(5000, 10.37, 0.4)
    assert duty(find_edges(wave, level=1.0)).n == pytest.approx(0.4, abs=0.003)
    assert not len(find_edges(wave, level=6.0).rising)


@pytest.mark.parametrize("edge", [0, 0.5, 1, 3])
def test_frequency_and_duty_are_covered(edge):
    random = np.random.default_rng(1)
    frequencies, duties = [], []
    for seed in range(100):
        period = some_period(random, 5 + 2 * edge, 200)
        narrowest = (2 + edge) / period
        share = random.uniform(narrowest, 1 - narrowest)
        edges = find_edges(square(random.choice([1000, 10_000]), period, share, random.random(), edge, seed))
        assert is_steady(edges)
        frequencies.append((frequency(edges), 1 / period))
        duties.append((duty(edges), share))
    assert covered(frequencies) >= 0.95
    assert covered(duties) >= 0.95


def test_duty_is_uncertain_only_where_the_signal_is_locked_to_the_sample_clock():
    locked, free = (duty(find_edges(square(20_000, period, 0.44, phase=0.35))) for period in (10.0, 10.371))
    assert abs(locked.n - 0.44) > 0.03
    assert abs(locked.n - 0.44) < 2 * locked.s
    assert abs(free.n - 0.44) < 2 * free.s < 0.01


def test_bursts_are_covered_from_two_pulses_to_one_missing():
    random = np.random.default_rng(2)
    results = {name: [] for name in ("frequency", "duty", "rate", "burst duty")}
    for seed in range(150):
        period, length = some_period(random, 5, 30), random.integers(3, 200)
        share = random.uniform(2 / period, 1 - 2 / period)
        on = random.choice([2, length - 1, random.integers(2, length)])
        points = int(period * length * random.uniform(2.3, 6))
        edges = find_edges(square(points, period, share, random.random() * length, 0, seed, (on, length)))
        found = bursts(edges)
        assert not is_steady(edges)
        assert found.duty.s >= 0.28 / length
        results["frequency"].append((frequency(edges), 1 / period))
        results["duty"].append((duty(edges), share))
        results["rate"].append((found.rate, 1 / period / length))
        results["burst duty"].append((found.duty, on / length))
    assert min(map(covered, results.values())) >= 0.95


def test_bursts_cut_by_a_free_running_gate_are_covered():
    random = np.random.default_rng(3)
    results = []
    for seed in range(100):
        period, gate, share = some_period(random, 8, 30), random.uniform(2000, 6000), random.uniform(0.1, 0.9)
        index = np.arange(int(gate * 3.5))
        high = (index / period % 1 < 0.4) & ((index / gate + random.random()) % 1 < share)
        edges = find_edges(digitize(5.0 * high, seed))
        results.append(
            [(bursts(edges).rate, 1 / gate), (bursts(edges).duty, share), (frequency(edges), 1 / period)]
        )
    assert min(map(covered, zip(*results, strict=True))) >= 0.95


def test_bursts_that_rest_high():
    wave = square(20_000, 20.3, 0.3, burst=(3, 50))
    assert duty(find_edges(Samples(0, 1, 5 - wave.volts))).n == pytest.approx(0.7, abs=0.02)


@pytest.mark.parametrize(
    ("wave", "reason"),
    [
        (square(5000, 10.3), "no gap"),
        (square(1000, 10.3, phase=20, burst=(50, 100)), "no whole burst period"),
        (square(5000, 10.3, 0.06), "one sample wide"),
    ],
)
def test_no_bursts(wave, reason):
    with pytest.raises(NotFound, match=reason):
        bursts(find_edges(wave))


@pytest.mark.parametrize("silent", [slice(0, 30), slice(-30, None), slice(2000, 2011)])
def test_any_silence_is_not_steady(silent):
    wave = square(5000, 10.3)
    wave.volts[silent] = 0
    assert not is_steady(find_edges(wave))


def test_the_start_of_a_sweep_is_not_steady():
    assert not is_steady(find_edges(strike(10e6, lead=1e-6, seconds=3e-3)))


def test_envelope_keeps_a_single_sample_pulse():
    volts = np.zeros(100_003, np.float32)
    volts[54_321] = 5
    times, values = envelope(Samples(-1, 1e-3, volts), 200)
    assert len(times) <= 200
    assert times == sorted(times)
    assert times[values.index(5)] == pytest.approx(53.321)
