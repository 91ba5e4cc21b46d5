"""Counts from a strike sweep are exact or refused."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from hil.waveform import NotFound, find_edges
from testplans.common.plots import frequency_profile
from testplans.gen3.sweeps import find_sweeps, step_length
from tests.waveform.signals import covered, square, strike

seeded = settings(derandomize=True, deadline=None, max_examples=100, database=None)


@pytest.mark.parametrize(
    ("rate", "ratio", "steps", "count"),
    [(2e6, 3, 512, 6), (5e6, 5, 1024, 3), (2e6, 1.3, 512, 2), (5e6, 7, 512, 1)],
)
def test_sweeps(rate, ratio, steps, count):
    found = find_sweeps(find_edges(strike(rate, ratio=ratio, steps=steps, count=count)))
    assert (found.count, found.pulses, found.ended) == (count, [16 * steps] * count, True)
    top, true = found.top_frequency, 65e3 * ratio
    assert abs(top.n - true) < 2 * top.s < 1e-3 * true


def test_a_record_that_ends_first():
    found = find_sweeps(find_edges(strike(2e6, count=3, seconds=0.17)))
    assert (found.count, found.pulses[:2], found.ended) == (3, [8192, 8192], False)
    assert found.top_frequency.n == pytest.approx(195e3, rel=1e-4)


def test_a_pause_between_sweeps():
    edges = find_edges(strike(2e6, steps=64, count=2))
    pause = 1e-4 * (np.arange(2048) >= 1024)
    assert (
        find_sweeps(replace(edges, rising=edges.rising + pause, falling=edges.falling + pause)).pulses
        == [1024] * 2
    )


@pytest.mark.parametrize("lost", [3, 500, 1000, 1500, 2040])
def test_a_missing_pulse_is_not_another_sweep(lost):
    edges = find_edges(strike(2e6, steps=64, count=2))
    with pytest.raises(NotFound):
        find_sweeps(
            replace(edges, rising=np.delete(edges.rising, lost), falling=np.delete(edges.falling, lost))
        )


@pytest.mark.parametrize(
    ("wave", "reason"),
    [
        (strike(2e6, ratio=1, steps=64), "does not rise"),
        (strike(2e6, steps=64, lead=-1e-3), "silence"),
        (square(100, 10), "too few"),
    ],
)
def test_no_sweep(wave, reason):
    with pytest.raises(NotFound, match=reason):
        find_sweeps(find_edges(wave))


def test_the_top_frequency_is_covered():
    random = np.random.default_rng(4)
    tops = []
    for seed in range(40):
        first, ratio, length = random.uniform(50e3, 80e3), random.uniform(1.3, 7), random.choice([8, 16, 17])
        rate = first * ratio * random.uniform(6, 15)
        found = find_sweeps(
            find_edges(strike(rate, first, ratio, 64, length, random.integers(1, 3), seed=seed))
        )
        tops.append((found.top_frequency, first * ratio))
    assert covered(tops) >= 0.95


@seeded
@given(st.floats(5e4, 2e6), st.floats(1.3, 7), st.integers(1, 3), st.floats(0.1, 0.5))
def test_undersampled_sweeps_are_never_miscounted(rate, ratio, count, duty):
    with suppress(NotFound):
        found = find_sweeps(find_edges(strike(rate, ratio=ratio, steps=32, count=count, duty=duty)))
        assert found.pulses == [512] * count


@pytest.mark.parametrize("length", [1, 8, 15, 16, 17, 32])
def test_pulses_per_step(length):
    assert step_length(find_edges(strike(50e6, length=length, seconds=2.4e-3))) == length


@pytest.mark.parametrize("wave", [strike(5e6, seconds=2.4e-3), strike(50e6, ratio=1, seconds=2.4e-3)])
def test_steps_that_do_not_show(wave):
    with pytest.raises(NotFound, match="resolve"):
        step_length(find_edges(wave))


@seeded
@given(st.floats(2e6, 6e7), st.floats(1.3, 7), st.integers(1, 100), st.floats(4e-4, 3e-3))
@example(17.81e6, 5.346, 17, 0.939e-3)  # just under three steps
def test_pulses_per_step_is_never_wrong(rate, ratio, length, seconds):
    with suppress(NotFound):
        assert step_length(find_edges(strike(rate, ratio=ratio, length=length, seconds=seconds))) == length


def test_frequency_profile():
    times, frequencies = frequency_profile(find_edges(strike(2e6)), 500)
    assert 400 < len(times) == len(frequencies) <= 500
    assert (frequencies[0], frequencies[-1]) == pytest.approx((65e3, 195e3), rel=0.01)
