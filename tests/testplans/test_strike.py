"""Counts from a strike sweep are exact or refused."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hil.datasheet.results import Verdict
from hil.waveform import Edges, NotFound, Undersampled, find_edges
from testplans.common.plots import frequency_profile
from testplans.gen3.sweeps import find_sweeps, step_length, sweep_steps, top_frequency
from tests.support import socket
from tests.waveform.signals import covered, square, strike

seeded = settings(derandomize=True, deadline=None, max_examples=100, database=None)


def jittered(ratio=3.0, steps=512, length=16, count=3, jitter=0.005, samples=14, seed=0):
    """The edges of a strike whose periods' errors add up, with `samples` in its shortest cycle."""
    periods = np.tile(np.repeat(1 / np.linspace(65e3, 65e3 * ratio, steps), length), count)
    periods *= 1 + jitter * np.random.default_rng(seed).standard_normal(len(periods))
    interval = 1 / (65e3 * ratio * samples)
    starts = np.cumsum(periods) - periods
    rising, falling = (np.rint(times / interval) * interval for times in (starts, starts + 0.4 * periods))
    return Edges(rising, falling, -1e-3, starts[-1] + 1e-3, interval, interval / np.sqrt(12))


@pytest.mark.parametrize(
    ("rate", "ratio", "steps", "count"),
    [(2e6, 3, 512, 6), (5e6, 5, 1024, 3), (2e6, 1.3, 512, 2), (5e6, 7, 512, 1)],
)
def test_sweeps(rate, ratio, steps, count):
    found = find_sweeps(find_edges(strike(rate, ratio=ratio, steps=steps, count=count)))
    assert (found.count, found.pulses, found.ended) == (count, [16 * steps] * count, True)
    top, true = top_frequency(found, 16), 65e3 * ratio
    assert abs(top.n - true) < 2 * top.s < 1e-3 * true


def test_a_record_that_ends_first():
    found = find_sweeps(find_edges(strike(2e6, count=3, seconds=0.17)))
    assert (found.count, found.pulses[:2], found.ended) == (3, [8192, 8192], False)
    assert top_frequency(found, 16).n == pytest.approx(195e3, rel=1e-4)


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
    kept = replace(edges, rising=np.delete(edges.rising, lost), falling=np.delete(edges.falling, lost))
    assert find_sweeps(kept).pulses == [1024] * 2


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
        tops.append((top_frequency(found, 16), first * ratio))
    assert covered(tops) >= 0.95


# Not below the sweep's first 65 kHz: all of it would alias, and give the very samples of a slower sweep.
@seeded
@given(st.floats(65e3, 2e6), st.floats(1.3, 7), st.integers(1, 3), st.floats(0.1, 0.5))
def test_undersampled_sweeps_are_never_miscounted(rate, ratio, count, duty):
    with suppress(NotFound):
        found = find_sweeps(find_edges(strike(rate, ratio=ratio, steps=32, count=count, duty=duty)))
        assert found.pulses == [512] * count


@pytest.mark.parametrize("length", [1, 8, 15, 16, 17, 32])
def test_pulses_per_step(length):
    found = find_sweeps(find_edges(strike(50e6, steps=256, length=length)))
    assert step_length(found, 16) == length


def test_steps_that_do_not_show():
    found = find_sweeps(jittered(jitter=0.015, count=1))
    with pytest.raises(Undersampled, match="resolve"):
        step_length(found, 16)


def test_a_smooth_ramp_has_not_the_datasheets_steps():
    found = find_sweeps(jittered(steps=8192, length=1))
    with pytest.raises(NotFound, match="does not rise in steps of 16"):
        step_length(found, 16)


@seeded
@given(st.floats(6, 60), st.floats(1.3, 7), st.integers(1, 100), st.floats(0, 0.01), st.integers(0, 999))
def test_pulses_per_step_is_never_wrong(samples, ratio, length, jitter, seed):
    edges = jittered(ratio, 8192 // length, length, 2, jitter, samples, seed)
    with suppress(NotFound):
        assert step_length(find_sweeps(edges), 16) == length


@pytest.mark.parametrize(("steps", "length"), [(512, 16), (511, 16), (513, 16), (512, 15), (512, 17)])
def test_counts_are_exact_with_jitter_spikes_and_lost_pulses(steps, length):
    edges = jittered(steps=steps, length=length, count=4)
    random = np.random.default_rng(steps + length)
    lost = [0, 1, 2, 4, *random.choice(len(edges.rising), 20)]
    rising, falling = np.delete(edges.rising, lost), np.delete(edges.falling, lost)
    gaps = random.choice(len(rising) - 1, 20, replace=False)
    spikes = np.append((falling[gaps] + rising[gaps + 1]) / 2, edges.end - 1e-5)
    rough = replace(
        edges,
        rising=np.sort(np.append(rising, spikes)),
        falling=np.sort(np.append(falling, spikes + edges.interval)),
    )
    found = find_sweeps(rough)
    assert (found.count, found.ended) == (4, True)
    assert (step_length(found, 16), sweep_steps(found, length)) == (length, [steps])


def test_frequency_profile():
    times, frequencies = frequency_profile(find_edges(strike(2e6)), 500)
    assert 400 < len(times) == len(frequencies) <= 500
    assert (frequencies[0], frequencies[-1]) == pytest.approx((65e3, 195e3), rel=0.01)


ROUGHEST = (
    *("cycle_jitter=0.5%", "drift=0.3%", "ringing=40%", "stray_samples=40%", "lamp_pickup=0.7"),
    *("sweep_step_error=40%", "sweep_bend=0.36us", "soft_start=20ms", "first_pulse_lost=1"),
    "open_i_sns_pickup=0.35",
)


@pytest.mark.parametrize(
    ("part", "row", "due"),
    [
        ("LX1691", "strike_sweeps", 6),
        ("LX1691", "strike_steps", 512),
        ("LX1689", "strike_steps", 1024),
        ("LX1689", "strike_pulses_per_step", 16),
    ],
)
def test_a_count_is_exact_in_the_roughest_strike(part, row, due):
    with socket(part, rough=ROUGHEST) as bench:
        for count in (due - 1, due, due + 1):
            result = bench.insert({row: count}).measure(row)
            verdict = Verdict.PASS if count == due else Verdict.FAIL
            assert (result.verdict, result.value) == (verdict, count), result.reason


@pytest.mark.parametrize(("row", "true"), [("strike_frequency_ratio", 3.0), ("power_on_delay", 125.0)])
def test_a_value_of_the_roughest_strike_is_within_its_uncertainty(row, true):
    with socket("LX1691", rough=ROUGHEST) as bench:
        result = bench.measure(row)
        assert abs(result.value - true) < result.uncertainty < 0.02 * true


def test_a_part_whose_enable_skips_the_delay_has_that_row_skipped_and_its_freeze_judged():
    with socket("LX1689", rough=[*ROUGHEST, "enable_skips_delay=1"]) as bench:
        delay = bench.measure("power_on_delay")
        assert delay.verdict is Verdict.SKIPPED and "at once" in delay.reason
        assert bench.measure("sweep_freezes_on_ov").verdict is Verdict.PASS
        for defect in ("sweep_never_freezes", "frozen_strike_never_ends"):
            assert bench.insert(defects=[defect]).measure("sweep_freezes_on_ov").verdict is Verdict.FAIL


@pytest.mark.parametrize(
    ("is_timed", "count", "verdict"), [(0, 6, Verdict.PASS), (0, 7, Verdict.FAIL), (1, 6, Verdict.SKIPPED)]
)
def test_a_frozen_strike_on_a_board_is_counted_unless_it_ends_by_time(is_timed, count, verdict):
    with socket("LX1691", "emulator-board", rough=[*ROUGHEST, f"frozen_strike_is_timed={is_timed}"]) as bench:
        result = bench.insert({"strike_sweeps": count}).measure("strike_sweeps")
        assert result.verdict is verdict and "froze" in result.reason
