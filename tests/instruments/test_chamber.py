"""The Watlow F4T's driver and twin."""

import pytest

from instruments.drivers.watlow_f4t import WatlowF4T
from instruments.errors import InstrumentError, InvalidReading
from tests.rig import rig


@pytest.fixture
def bench():
    with rig("chamber", "F4T", {}) as bench:
        bench.driver = bench.open_driver()
        bench.driver.reset()
        yield bench


@pytest.mark.parametrize(
    "identity",
    ['"Watlow Electric","F4T1L4EAA1H1AAA",1234,"4.08"\n', '"Watlow Electric","F4T1L2EAA2E1017",1234,"4.08"'],
)
def test_real_identities(identity):
    assert WatlowF4T.recognize(identity) == "F4T"


def test_it_comes_up_in_fahrenheit_which_is_never_taken_for_celsius():
    with rig("chamber", "F4T", {}) as bench:
        driver = bench.open_driver()
        assert driver.ask_number(":SOURCE:CLOOP1:PVALUE?") == pytest.approx(77, abs=0.5)
        for call in (driver.read_temperature, driver.verify, lambda: driver.set_temperature(85)):
            with pytest.raises(InstrumentError, match="Fahrenheit"):
                call()
        driver.reset()
        assert driver.read_temperature() == pytest.approx(25, abs=0.3)


@pytest.mark.parametrize("celsius", [-40, 85.25])
def test_the_part_lags_the_air_until_it_has_soaked(bench, celsius):
    steps, set_temperature = [], bench.lab.set_temperature
    bench.lab.set_temperature = lambda to: (steps.append(to), set_temperature(to))
    bench.driver.set_temperature(celsius)
    for _ in range(200):
        if abs(bench.driver.read_temperature() - celsius) < 1:
            break
        bench.clock.sleep(10)
    assert 2 < abs(celsius - 25) / (bench.lab.now / 60) < 5
    assert abs(bench.part.temperature - celsius) > 2
    bench.clock.sleep(600)
    assert bench.part.temperature == pytest.approx(celsius, abs=0.1)
    assert len(steps) < 40
    bench.driver.verify()


def test_a_temperature_beyond_its_reach_is_never_read(bench):
    bench.twin.reach = (0.0, 70.0)
    bench.driver.set_temperature(-40)
    bench.clock.sleep(7200)
    assert bench.driver.read_temperature() == pytest.approx(0, abs=0.3)
    assert bench.part.temperature == 0


def test_a_setpoint_that_the_controller_clamps_is_an_error(bench):
    with pytest.raises(InstrumentError, match="set to 190 C but holds 180 C"):
        bench.driver.set_temperature(190)


def test_a_sensor_fault_is_no_value(bench):
    bench.twin.sensor_fault = True
    with pytest.raises(InvalidReading, match="sensor"):
        bench.driver.read_temperature()


def test_verify_finds_a_setpoint_changed_on_the_panel(bench):
    bench.driver.set_temperature(70)
    bench.twin.setpoint = 30.0
    with pytest.raises(InstrumentError, match="moved from 70 to 30 C"):
        bench.driver.verify()
