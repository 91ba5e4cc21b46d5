"""What every bench supply must do, through the wire."""

from contextlib import contextmanager

import pytest

from instruments.errors import InstrumentError, InvalidReading, OutOfRange
from tests.rig import rig

MODELS = {"DP832": 2, "E36312A": 3, "KA3005P": 1}  # each with the channel that is tested


@contextmanager
def supply_on(model, seed=None, ohms=500.0, rough=None):
    with rig("supply", model, {MODELS[model]: "A"}, seed=seed, rough=rough) as bench:
        bench.part.ohms["A"] = ohms
        bench.channel, bench.pin = MODELS[model], bench.lab.nodes["A"]
        bench.supply = bench.open_driver()
        bench.supply.reset()
        bench.supply.set_current_limit(bench.channel, 0.1)
        bench.supply.set_voltage(bench.channel, 5.0)
        bench.supply.switch(bench.channel, True)
        bench.clock.sleep(bench.supply.settling_time(bench.channel, 0.0, 5.0))
        yield bench


@pytest.fixture(params=MODELS)
def bench(request):
    with supply_on(request.param) as bench:
        yield bench


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seed", range(6))
def test_a_settled_level_is_within_its_bound(model, seed):
    with supply_on(model, seed) as bench:
        before = 5.0
        for volts in (24.0, 23.99, 2.8049, 2.82, 0.0, 12.0):
            level = bench.supply.nearest_voltage(bench.channel, volts)
            bench.supply.set_voltage(bench.channel, volts)
            bench.clock.sleep(bench.supply.settling_time(bench.channel, before, volts))
            settled, before = bench.pin.volts, volts
            assert abs(settled - level.value) <= level.bound
            assert settled > -0.003
            bench.clock.sleep(5.0)
            assert bench.pin.volts == settled
        bench.supply.verify()


def test_reading_too_early_gives_a_wrong_level(bench):
    bench.supply.set_voltage(bench.channel, 1.0)
    assert bench.pin.volts > 1.2


def test_a_small_step_settles_sooner(bench):
    times = [bench.supply.settling_time(bench.channel, 5.0, after) for after in (5.0, 4.99, 4.0, 0.0)]
    assert times[0] == 0 < times[1] < times[2] < times[3]


def test_an_output_that_is_off_holds_zero_volts(bench):
    bench.supply.switch(bench.channel, False)
    assert bench.pin.volts > 0.2
    bench.clock.sleep(bench.supply.settling_time(bench.channel, 5.0, 0.0))
    assert bench.pin.volts == pytest.approx(0.0, abs=1e-6)
    assert bench.pin.is_driven
    assert not bench.supply.is_limiting(bench.channel)
    bench.supply.verify()


@pytest.mark.parametrize("model", MODELS)
def test_a_heavy_load_is_limited(model):
    with supply_on(model, ohms=12.0) as bench:
        assert bench.supply.is_limiting(bench.channel)
        assert bench.pin.amps == pytest.approx(0.1, abs=0.011)
        bench.supply.set_current_limit(bench.channel, 1.0)
        assert not bench.supply.is_limiting(bench.channel)
        assert bench.pin.volts == pytest.approx(5.0, abs=0.05)


@pytest.mark.parametrize("model", MODELS)
def test_read_back_has_an_error_of_its_own_within_its_bound(model):
    errors = []
    for seed in range(5):
        with supply_on(model, seed, ohms=100.0) as bench:
            reading = bench.supply.read_current(bench.channel)
            errors.append(abs(reading.value - bench.pin.amps))
            assert errors[-1] <= reading.bound
    assert max(errors) > reading.bound / 4


@pytest.mark.parametrize("model", MODELS)
def test_read_back_is_stale_until_its_delay_is_over(model):
    with supply_on(model, rough={"supply_meter_period": 0.5}) as bench:
        bench.clock.sleep(0.5)
        while bench.twin.outputs[bench.channel].sampled_amps < 0.05:  # to just after a sample
            bench.part.ohms["A"] = 80.0
            bench.lab.solve()
            bench.clock.sleep(0.02)
        bench.part.ohms["A"] = 500.0
        bench.lab.solve()
        assert bench.supply.read_current(bench.channel).value > 0.05
        bench.clock.sleep(bench.supply.read_back_delay)
        reading = bench.supply.read_current(bench.channel)
        assert reading.value == pytest.approx(0.01, abs=reading.bound)


def test_a_limited_or_tripped_output_gives_no_current(bench):
    bench.part.ohms["A"] = 12.0
    bench.lab.solve()
    with pytest.raises(InvalidReading, match="not at its set voltage"):
        bench.supply.read_current(bench.channel)
    bench.twin.trip(bench.channel)
    with pytest.raises(InvalidReading, match="not at its set voltage"):
        bench.supply.read_current(bench.channel)


def test_a_tiny_limit_is_raised_to_one_that_holds(bench):
    bench.supply.set_current_limit(bench.channel, 1e-6)
    assert bench.twin.outputs[bench.channel].amps >= 0.01


def test_a_trip_is_caught_and_reset_clears_it_without_energizing(bench):
    bench.twin.trip(bench.channel)
    with pytest.raises(InstrumentError, match="tripped"):
        bench.supply.verify()
    with pytest.raises(InstrumentError, match="tripped"):
        bench.supply.is_limiting(bench.channel)
    bench.clock.sleep(2.0)
    start = bench.lab.now
    bench.supply.reset()
    bench.supply.verify()
    assert bench.twin.outputs_on() == []
    assert bench.lab.terminal("it", bench.channel).crossing(0.01, True, start, bench.lab.now) is None
    bench.supply.switch(bench.channel, True)
    assert bench.twin.outputs_on() == [bench.channel]


def test_switching_off_does_not_hide_a_trip(bench):
    bench.twin.trip(bench.channel)
    bench.supply.switch(bench.channel, False)
    with pytest.raises(InstrumentError, match="tripped"):
        bench.supply.verify()


def test_a_turned_knob_is_caught(bench):
    bench.twin.outputs[bench.channel].volts = 5.5
    with pytest.raises(InstrumentError, match=r"from 5 V to 5\.5 V"):
        bench.supply.verify()


def test_off_works_on_a_fresh_driver(bench):
    bench.supply.link.close()
    bench.open_driver().off()
    assert bench.twin.outputs_on() == []


def test_nothing_is_sent_for_a_bad_or_unchanged_request(bench):
    start = bench.clock.now()
    for volts in (-0.1, 33.0, float("nan")):
        with pytest.raises(OutOfRange):
            bench.supply.set_voltage(bench.channel, volts)
    with pytest.raises(OutOfRange):
        bench.supply.set_current_limit(bench.channel, 6.0)
    with pytest.raises(OutOfRange, match="no channel 4"):
        bench.supply.switch(4, True)
    bench.supply.set_voltage(bench.channel, 5.0001)
    bench.supply.switch(bench.channel, True)
    assert bench.clock.now() == start
