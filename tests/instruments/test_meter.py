"""The 34461A's driver and twin."""

from contextlib import contextmanager

import pytest

from hil.emulator.signals import Constant, Periodic
from instruments.drivers.keysight_34461a import Keysight34461A
from instruments.errors import BadReply, InstrumentError, InvalidReading
from tests.rig import rig


@contextmanager
def meter(seed=None, components=()):
    with rig("meter", "34461A", {1: "B"}, seed=seed, components=components) as bench:
        bench.driver = bench.open_driver()
        bench.driver.reset()
        yield bench


def show(bench, signal, pin="B"):
    with bench.server.lock:
        bench.part.signals[pin] = signal
        bench.lab.solve()


@pytest.mark.parametrize(
    "identity",
    [
        "Agilent Technologies,34461A,MY1,A.01.10-02.25-01.10-00.35-01-01\n",
        "Keysight Technologies,34461A,MY1,A.02.08-02.37-02.08-00.49-01-01\n",
        "Keysight Technologies,34461A,MY1,A.03.03-03.15-03.03-00.52-04-03",
    ],
)
def test_real_identities(identity):
    assert Keysight34461A.recognize(identity) == "34461A"


def test_readings_are_within_their_bounds_on_every_range():
    shares = []
    for seed in range(20):
        with meter(seed) as bench:
            for volts in (0.0, 0.05, -0.9, 5.0, 28.0, -400.0):
                show(bench, Constant(volts))
                reading = bench.driver.read_voltage(abs(volts))
                shares.append(abs(reading.value - volts) / reading.bound)
    assert 0.3 < max(shares) <= 1


def test_the_bound_is_the_data_sheets_plus_noise():
    with meter() as bench:
        show(bench, Constant(5.0))
        assert bench.driver.read_voltage(6).bound == pytest.approx(175e-6 + 50e-6 + 120e-6, rel=1e-3)


def test_a_switching_pin_reads_as_its_average():
    with meter() as bench:
        show(bench, Periodic("pulse", 65e3, 0.0, 5.0, duty=0.3))
        assert bench.driver.read_voltage(5).value == pytest.approx(1.5, abs=1e-3)


def test_only_the_high_ranges_load_a_weak_source():
    with meter(components=[{"pin": "B", "to": "A", "resistance": 200e3, "tolerance": "0%"}]) as bench:
        bench.part.ohms["B"] = 1e15
        show(bench, Constant(5.0), "A")
        bench.clock.sleep(0.01)
        assert bench.driver.read_voltage(10).value == pytest.approx(5.0, abs=1e-3)
        assert bench.driver.read_voltage(11).value == pytest.approx(5 / 1.02, abs=5e-3)


@pytest.mark.parametrize("volts", [1.3, -1.3])
def test_an_overload_is_no_value(volts):
    with meter() as bench:
        show(bench, Constant(volts))
        with pytest.raises(InvalidReading, match="overloaded on its 1 V range"):
            bench.driver.read_voltage(1)
        assert bench.driver.read_voltage(2).value == pytest.approx(volts, abs=1e-3)
        bench.twin.overloaded = True
        with pytest.raises(InvalidReading):
            bench.driver.read_voltage(2)


def test_a_number_that_the_range_cannot_show_is_refused():
    with meter() as bench:
        bench.driver.read_voltage(1)
        bench.server.deliver = lambda connection, _: bench.server.send(connection, b"+5.0E+00\n")
        with pytest.raises(BadReply, match="cannot show"):
            bench.driver.read_voltage(1)


@pytest.mark.parametrize(("command", "cause"), [("*RST", "has gone off"), (":VOLT:BOGUS 1", "-113")])
def test_verify_finds_a_restart_or_an_error(command, cause):
    with meter() as bench:
        bench.driver.verify()
        bench.driver.link.write(command)
        with pytest.raises(InstrumentError, match=cause):
            bench.driver.verify()
