"""What real supplies and generators do on the way to a level, and how the drivers allow for it."""

from contextlib import contextmanager

import pytest

from tests.rig import rig

SUPPLIES = {"DP832": 2, "E36312A": 3, "KA3005P": 1}  # each with the channel that is tested
LIMIT = 0.05


@contextmanager
def supply_with(model, ohms=2000.0, **rough):
    with rig("supply", model, {SUPPLIES[model]: "A"}, rough=rough) as bench:
        bench.part.ohms["A"] = ohms
        bench.channel, bench.pin = SUPPLIES[model], bench.lab.nodes["A"]
        bench.supply = bench.open_driver()
        bench.supply.reset()
        bench.supply.set_current_limit(bench.channel, LIMIT)
        yield bench


def step(bench, before, after):
    """Step as the bench does, and return the seconds that it took."""
    start = bench.clock.now()
    bench.supply.set_voltage(bench.channel, after)
    bench.supply.switch(bench.channel, True)
    bench.clock.sleep(bench.supply.settling_time(bench.channel, before, after))
    return bench.clock.now() - start


@pytest.mark.parametrize("model", SUPPLIES)
def test_every_step_up_has_arrived_with_a_large_capacitor(model):
    with supply_with(model, supply_capacitor=1e-3, supply_overshoot=0.05) as bench:
        for before, after in ((0.0, 12.0), (12.0, 12.3), (12.3, 24.0)):
            assert step(bench, before, after) > 1e-3 * (after - before) / LIMIT
            arrived = bench.pin.volts
            assert not bench.supply.is_limiting(bench.channel)
            bench.clock.sleep(5.0)
            assert arrived == bench.pin.volts == pytest.approx(after, rel=0.01)


def test_a_supply_says_that_it_limits_while_it_charges():
    with supply_with("DP832", supply_capacitor=1e-3) as bench:
        bench.supply.link.write(":SOUR2:VOLT 28;:OUTP CH2,ON")
        bench.clock.sleep(0.3)
        assert bench.supply.link.query(":OUTP:MODE? CH2") == "CC"
        assert 5 < bench.pin.volts < 0.33 * LIMIT / 1e-3
        bench.clock.sleep(0.4)
        assert bench.supply.link.query(":OUTP:MODE? CH2") == "CV"


def test_a_capacitor_that_is_not_there_is_not_waited_for():
    with supply_with("DP832") as bench:
        step(bench, 0.0, 1.0)
        assert step(bench, 1.0, 28.0) < 0.25  # 1000 uF would take 0.54 s


def test_a_short_is_blamed_after_a_time_that_grows_with_the_volts():
    times = []
    for volts in (5.0, 25.0):
        with supply_with("DP832", ohms=1.0) as bench:
            times.append(step(bench, 0.0, volts))
            assert bench.supply.is_limiting(bench.channel)
    assert 2 * times[0] < times[1] < 3.0


@pytest.mark.parametrize("model", ["DP832", "E36312A"])
def test_an_unregulated_output_is_not_taken_for_a_short(model, monkeypatch):
    with supply_with(model) as bench:
        step(bench, 0.0, 5.0)
        monkeypatch.setattr(bench.twin, "mode", lambda output: "UR")
        assert not bench.supply.is_limiting(bench.channel)


def test_a_supply_overshoots_by_a_share_of_a_step_up():
    with supply_with("DP832", supply_overshoot=0.05) as bench:
        step(bench, 0.0, 10.0)
        start = bench.lab.now
        step(bench, 10.0, 20.0)
        seen = bench.lab.terminal("it", 2).sample(start, (bench.lab.now - start) / 1000, 1000)
        assert seen.max() - seen[-1] == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("model", ["33512B", "SDG2042X", "DG1032Z"])
def test_a_generator_dips_only_across_a_range_and_is_back_once_settled(model):
    with rig("generator", model, {1: "A"}, rough={"generator_dip": 5e-3}) as bench:
        generator, terminal = bench.open_driver(), bench.lab.terminal("it", 1)
        generator.reset()
        generator.set_voltage(1, 1.0)
        generator.switch(1, True)
        bench.clock.sleep(0.1)
        for before, after, dips in ((1.0, 1.4, False), (1.4, 2.0, True), (2.0, 1.2, True)):
            start = bench.lab.now
            generator.set_voltage(1, after)
            bench.clock.sleep(generator.settling_time(1, before, after))
            assert (terminal.crossing(0.1, False, start, bench.lab.now) is not None) == dips
            assert terminal.mean(bench.lab.now - 1e-3, bench.lab.now) == pytest.approx(after, abs=0.04)


def test_a_2400_that_was_left_in_the_488_protocol_still_measures():
    with rig("smu", "2400", {1: "A"}, rough={"smu_488_protocol": 1}) as bench:
        bench.part.ohms["A"] = 1e6
        smu = bench.open_driver()
        smu.reset()
        smu.set_current_limit(1, 0.01)
        smu.set_voltage(1, 2.0)
        smu.switch(1, True)
        assert smu.read(1)[1].value == pytest.approx(2e-6, rel=0.01)
        smu.verify()
        with bench.server.lock:
            assert bench.twin.respond(":OUTP ON;:OUTP?") == b""


def test_a_dp832_answers_what_other_clients_ask():
    with supply_with("DP832") as bench:
        step(bench, 0.0, 5.0)
        queries = (":SOUR3:VOLT? MAX", ":SOUR1:CURR? MIN", ":SYST:BEEP:STAT?", ":STAT:QUES:INST:ISUM2:COND?")
        assert [bench.supply.link.query(each) for each in queries] == ["5.30", "0.000", "OFF", "2"]
