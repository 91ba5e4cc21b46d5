"""What every function generator must do, through the wire."""

from contextlib import contextmanager
from itertools import chain, combinations

import numpy as np
import pytest

from hil.emulator.signals import Periodic
from instruments.errors import InstrumentError, OutOfRange
from instruments.roles import Wave
from tests.rig import rig

MODELS = ("33512B", "SDG1032X", "DG1062Z")
TIMEBASE_ERRORS = {"33512B": 2e-6, "SDG1032X": 30e-6, "DG1062Z": 10e-6}
WAVES = (
    Wave("sine", 65e3, -1.0, 1.0),
    Wave("sine", 65e3, -0.3217, 0.3217),
    Wave("sine", 5e6, 9.0, 10.0),
    Wave("sine", 1e3, 1.0, 3.0, cycles=3),
    Wave("pulse", 40.0, 0.0, 5.0, 0.002),
    Wave("pulse", 40.0, 0.0, 3.3, 0.998),
    Wave("pulse", 1e6, -10.0, 10.0, 0.5),
    Wave("pulse", 200e3, -10.0, -9.5, 0.1),
    Wave("pulse", 100e3, 0.8, 2.0, 0.3, cycles=7),
    Wave("triangle", 200.0, 0.5, 2.5, 0.9),
    Wave("triangle", 100e3, -4.0, -1.0, 0.5, cycles=2),
)
LEVELS = (0.0, 10.0, -10.0, 0.30004, 2.5, -1.2345)


@contextmanager
def generator_on(model, seed=None):
    with rig("generator", model, {1: "A", 2: "B"}, seed=seed) as bench:
        bench.generator = bench.open_driver()
        bench.generator.reset()
        bench.generator.switch(1, True)
        bench.pin, bench.terminal = bench.lab.nodes["A"], bench.lab.terminal("it", 1)
        bench.driven, solve = [], bench.lab.solve

        def watch():
            if bench.terminal.drive:
                level = bench.terminal.drive.level
                bench.driven += level.span if isinstance(level, Periodic) else [level]
            solve()

        bench.lab.solve = watch
        yield bench


@pytest.fixture(params=MODELS)
def bench(request):
    with generator_on(request.param) as bench:
        yield bench


def program(generator, signal):
    """Returns the lowest and highest level asked for, and their bound."""
    if isinstance(signal, Wave):
        generator.set_wave(1, signal)
        return signal.low, signal.high, generator.wave_bound(signal)
    generator.set_voltage(1, signal)
    level = generator.nearest_voltage(1, signal)
    return level.value, level.value, level.bound


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seed", range(6))
def test_signals_are_within_their_bounds(model, seed):
    with generator_on(model, seed) as bench:
        for signal in (*LEVELS, *(wave for wave in WAVES if not wave.cycles)):
            low, high, bound = program(bench.generator, signal)
            assert (bench.pin.low, bench.pin.high) == pytest.approx((low, high), abs=bound)
            if isinstance(signal, Wave):
                wave = bench.pin.wave
                assert (wave.shape, wave.duty) == (signal.shape, pytest.approx(signal.duty))
                assert wave.frequency == pytest.approx(signal.frequency, rel=TIMEBASE_ERRORS[model])
        bench.generator.verify()


def test_no_change_leaves_the_span_of_the_old_and_new_levels(bench):
    bench.twin.error = lambda what, bound: 0.0  # so that a millivolt too many shows
    old, old_ends = 0.0, (0.0, 0.0)
    for new in chain.from_iterable(combinations((*WAVES, *LEVELS), 2)):  # goes both ways between most pairs
        bench.driven.clear()
        new_ends = program(bench.generator, new)[:2]
        low, high = min(*old_ends, *new_ends), max(*old_ends, *new_ends)
        assert all(low - 6e-4 <= volts <= high + 6e-4 for volts in bench.driven), (old, new)
        old, old_ends = new, new_ends
    assert bench.twin.outputs_on() == [1]
    bench.generator.verify()


@pytest.mark.parametrize("before", [0.0, Wave("pulse", 1e3, 0.0, 1.0), Wave("sine", 1e3, -1.0, 1.0)])
def test_a_burst_rests_until_fired_and_has_its_count(bench, before):
    program(bench.generator, before)
    bench.driven.clear()
    start = bench.clock.now()
    bench.generator.set_wave(1, Wave("pulse", 1e3, 0.0, 5.0, 0.2, cycles=7))
    bench.clock.sleep(0.05)
    assert max(bench.driven) < 1.1
    for _ in range(2):
        bench.generator.fire(1)
        bench.clock.sleep(0.02)
    high = bench.terminal.sample(start, 2e-5, int((bench.clock.now() - start) / 2e-5)) > 2.0
    assert np.count_nonzero(high[1:] & ~high[:-1]) == 14
    assert bench.pin.volts == pytest.approx(0.0, abs=0.15)


@pytest.mark.parametrize("shape", ["sine", "triangle"])
def test_other_bursts_start_and_rest_midway(bench, shape):
    bench.generator.set_wave(1, Wave(shape, 1.0, 1.0, 3.0, cycles=1))
    assert bench.pin.volts == pytest.approx(2.0, abs=0.06)
    bench.generator.fire(1)
    bench.clock.sleep(2.0)
    start = bench.twin.channels[1].fired
    assert bench.terminal.sample(start + 1e-6, 0.25, 6) == pytest.approx([2, 3, 2, 1, 2, 2], abs=0.08)


def test_firing_one_channel_leaves_the_other(bench):
    bench.generator.switch(2, True)
    for channel in (1, 2):
        bench.generator.set_wave(channel, Wave("pulse", 1.0, 0.0, 5.0, cycles=1))
    bench.generator.fire(2)
    assert bench.pin.wave is None
    assert bench.lab.nodes["B"].wave


def test_only_a_counted_wave_can_be_fired(bench):
    with pytest.raises(InstrumentError, match="counted wave"):
        bench.generator.fire(1)


def test_align_puts_the_channels_in_phase(bench):
    def difference():
        start = bench.clock.now()
        bench.clock.sleep(0.001)
        first, second = (bench.lab.terminal("it", n).sample(start, 1e-6, 100) for n in (1, 2))
        return np.abs(first - second).max()

    bench.generator.switch(2, True)
    for channel in (1, 2):
        bench.generator.set_wave(channel, WAVES[0])
    assert difference() > 0.1
    bench.generator.align()
    bench.generator.set_wave(1, Wave("sine", 65e3, -1.001, 1.001))
    assert difference() < 0.06


def test_a_new_level_or_amplitude_is_one_setting(bench):
    sent, send = [], bench.generator._send
    bench.generator._send = lambda *setting: sent.append(setting) or send(*setting)
    bench.generator.set_voltage(1, 1.5)
    bench.generator.set_voltage(1, 1.5)
    assert sent == [(1, "offset", 1.5)]
    bench.generator.set_wave(1, WAVES[0])
    sent.clear()
    bench.generator.set_wave(1, Wave("sine", 65e3, -1.2, 1.2))
    assert sent == [(1, "amplitude", 2.4)]


def test_programming_never_switches_on_and_off_is_open(bench):
    bench.generator.switch(1, False)
    bench.driven.clear()
    for signal in (*WAVES, *LEVELS):
        program(bench.generator, signal)
    bench.generator.reset()
    assert not bench.driven
    assert not bench.pin.is_driven


def test_the_source_is_fifty_ohms(bench):
    bench.part.ohms["A"] = 50.0
    bench.generator.set_voltage(1, 4.0)
    assert bench.pin.volts == pytest.approx(2.0, abs=0.03)


def test_an_output_that_went_off_is_caught(bench):
    bench.twin.trip(1)
    with pytest.raises(InstrumentError, match="went off"):
        bench.generator.verify()


def test_a_fresh_driver_can_turn_off_but_not_on(bench):
    fresh = bench.open_driver()
    fresh.off()
    with pytest.raises(InstrumentError, match="unknown state"):
        fresh.switch(1, True)
    assert bench.twin.outputs_on() == []


def test_requests_beyond_the_model_send_nothing(bench):
    start = bench.clock.now()
    for signal in (
        10.1,
        float("nan"),
        Wave("sine", 1e3, -11.0, 0.0),
        Wave("sine", 1e3, 1.0, 1.0),
        Wave("sine", 1e9, 0.0, 1.0),
        Wave("triangle", 2e6, 0.0, 1.0),
        Wave("pulse", 1e6, 0.0, 1.0, 0.002),
        Wave("pulse", 1e3, 0.0, 1.0, 1.0),
        Wave("pulse", 1e3, 0.0, 1.0, cycles=0),
    ):
        with pytest.raises(OutOfRange):
            program(bench.generator, signal)
    assert bench.clock.now() == start


def test_a_33500_on_a_held_range_keeps_its_bound_and_lets_go_of_it():
    with rig("generator", "33512B", {1: "A"}, seed=1) as bench:
        generator, terminal = bench.open_driver(), bench.lab.terminal("it", 1)
        generator.reset()
        usual = generator.nearest_voltage(1, 0.2).bound
        generator.set_voltage(1, 4.0)
        generator.switch(1, True)
        generator.hold_range(1)
        generator.set_voltage(1, 0.2)
        bench.clock.sleep(0.1)
        error = abs(terminal.mean(bench.lab.now - 1e-3, bench.lab.now) - 0.2)
        assert usual < error < generator.nearest_voltage(1, 0.2).bound
        generator.switch(1, False)
        assert generator.nearest_voltage(1, 0.2).bound == usual
        generator.set_voltage(1, 0.2)
        assert bench.twin.channels[1].held_at is None
