"""What holds for every driver in the catalog."""

import math
from contextlib import contextmanager
from typing import get_args

import pytest

from hil.bench.file import Role
from hil.emulator.catalog import twins
from instruments.catalog import connect, drivers
from instruments.errors import InstrumentError, OutOfRange
from instruments.ports import Address
from instruments.roles import (
    Acquisition,
    Chamber,
    Generator,
    Meter,
    Scope,
    Source,
    Supply,
    Switch,
    Wave,
    Window,
)
from tests.rig import rig

MODELS = {model: driver for driver in drivers() for model in driver.models}
every_model = pytest.mark.parametrize("model", MODELS)
every_source = pytest.mark.parametrize(
    "model", [name for name, each in MODELS.items() if issubclass(each, Source)]
)


def channels(model):
    return range(1, MODELS[model].models[model] + 1)


@contextmanager
def bench_of(model):
    with rig(MODELS[model].role, model, dict(zip(channels(model), "ABCD", strict=False))) as bench:
        bench.part.ohms = dict.fromkeys("ABCD", 1e3)
        yield bench


def live_pins(bench):
    bench.clock.sleep(3)
    return [pin for pin, node in bench.lab.nodes.items() if max(abs(node.low), abs(node.high)) > 0.1]


def energize(bench, model):
    driver = bench.open_driver()
    driver.reset()
    for channel in channels(model):
        low, high = driver.voltage_range(model, channel)
        if isinstance(driver, Supply):
            driver.set_current_limit(channel, 0.05)
        driver.set_voltage(channel, 2.0 if high >= 2 else max(low, -2.0))
        driver.switch(channel, True)
    assert len(live_pins(bench)) == len(channels(model))
    return driver


def beyond_range(driver):
    """Yield a method and arguments that no model of the driver's role can carry out."""
    if isinstance(driver, Source):
        for channel in channels(driver.model):
            low, high = driver.voltage_range(driver.model, channel)
            for volts in (low - 0.1, high + 0.1, math.nan):
                yield driver.set_voltage, channel, volts
    if isinstance(driver, Supply):
        for amps in (1e3, math.nan):
            yield driver.set_current_limit, 1, amps
    if isinstance(driver, Generator):
        yield driver.set_wave, 1, Wave("sine", 1e11, 0.0, 1.0)
        yield driver.set_wave, 1, Wave("pulse", 1e3, 0.0, 1e3)
    if isinstance(driver, Meter):
        yield driver.read_voltage, 1e5
    if isinstance(driver, Scope):
        yield driver.arm, Acquisition({1: Window(0.0, 5.0)}, duration=100.0, interval=1e-9)
        yield driver.arm, Acquisition({1: Window(0.0, 1e5)}, duration=1e-3, interval=1e-6)
    if isinstance(driver, Switch):
        for relay in (-1, 9999):
            assert not driver.has_relay(driver.model, relay)
            yield driver.set_closed, [relay]
    if isinstance(driver, Chamber):
        for celsius in (-300.0, 1e3, math.nan):
            yield driver.set_temperature, celsius


def test_every_role_has_a_driver_and_no_model_has_two():
    assert {driver.role for driver in drivers()} == set(get_args(Role))
    assert len(MODELS) == sum(len(driver.models) for driver in drivers())


def test_drivers_and_twins_come_in_pairs():
    assert {model: twin.role for model, twin in twins().items()} == {
        model: driver.role for model, driver in MODELS.items()
    }


@every_model
def test_it_is_recognized_by_its_own_driver_alone_and_resets_without_errors(model):
    kind = MODELS[model]
    with bench_of(model) as bench:
        driver = connect(
            "it", kind.role, Address(bench.address), bench.clock, "" if kind.tells_model else model
        )
        try:
            assert (type(driver), driver.model) == (kind, model)
            assert [each for each in drivers() if each.recognize(driver.identity)] == [kind]
            driver.off()
            driver.reset()
            driver.verify()
            assert not live_pins(bench)
        finally:
            driver.link.close()


@pytest.mark.parametrize("identity", ["", ",", "ACME,TOASTER,1,1", '+0,"No error"', "\x00\xff"])
def test_no_driver_claims_a_stranger(identity):
    assert not [driver for driver in drivers() if driver.recognize(identity)]


@every_source
@pytest.mark.parametrize("method", ["off", "reset"])
def test_a_fresh_driver_turns_off_what_a_crash_left_on(model, method):
    with bench_of(model) as bench:
        energize(bench, model).link.close()
        getattr(bench.open_driver(), method)()
        assert not live_pins(bench)


@every_source
def test_off_does_not_trust_what_the_driver_remembers(model):
    with bench_of(model) as bench:
        driver = bench.open_driver()
        driver.reset()
        energize(bench, model)
        driver.off()
        assert not live_pins(bench)


@every_source
def test_reset_and_set_voltage_energize_nothing(model):
    with bench_of(model) as bench:
        seen, solve = [0.0], bench.lab.solve
        bench.lab.solve = lambda: (solve(), seen.extend(node.high for node in bench.lab.nodes.values()))
        driver = bench.open_driver()
        driver.reset()
        driver.set_voltage(1, 2.0)
        assert not live_pins(bench)
        assert max(seen) < 0.1


@every_model
def test_a_request_beyond_its_range_is_refused_before_anything_is_sent(model, monkeypatch):
    with bench_of(model) as bench:
        driver = bench.open_driver()
        driver.reset()
        monkeypatch.setattr(driver.link, "_send", lambda command, *_: pytest.fail(f"it sent '{command}'"))
        requests = list(beyond_range(driver))
        assert requests
        for method, *arguments in requests:
            with pytest.raises(OutOfRange):
                method(*arguments)


def test_an_unknown_model_is_refused_with_those_that_are_known():
    with pytest.raises(InstrumentError, match=r"no driver for a meter '2400' \(known: .*34461A"):
        connect("dmm", "meter", Address("socket://127.0.0.1:1"), None, "2400")
