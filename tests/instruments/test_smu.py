"""The 2400's driver and twin."""

from contextlib import contextmanager

import pytest

from hil.emulator.terminal import VoltageDrive
from instruments.drivers.keithley_2400 import Keithley2400, parse_sample
from instruments.errors import BadReply, InstrumentError, InvalidReading, OutOfRange
from tests.rig import rig


@contextmanager
def smu(ohms, seed=None):
    with rig("smu", "2400", {1: "A"}, seed=seed) as bench:
        bench.pin = bench.lab.nodes["A"]
        load(bench, ohms)
        bench.driver = bench.open_driver()
        bench.driver.reset()
        yield bench


def load(bench, ohms):
    with bench.server.lock:
        bench.part.ohms["A"] = ohms
        bench.lab.solve()


def supply(bench, volts, limit):
    bench.driver.set_current_limit(1, limit)
    bench.driver.set_voltage(1, volts)
    bench.driver.switch(1, True)


def test_real_identity():
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2400,1234567,C30   Mar 17 2006 09:29:29/A02  /K/J"
    assert Keithley2400.recognize(identity) == "2400"
    assert Keithley2400.recognize("KEITHLEY INSTRUMENTS,MODEL 2450,1,1.7.3c") is None


@pytest.mark.parametrize(
    ("reply", "sample"),
    [
        ("+0.000000E+00,-5.033000E-11,+9.910000E+37,+3.540547E+03,+2.048200E+04", (0, -5.033e-11, 20482)),
        (
            "+6.486189E-01,+4.560000E-03,+9.910000E+37,+8.039714E+03,+3.482000E+04",
            (0.6486189, 4.56e-3, 34820),
        ),
        ("+0.000000E+00,-5.516362E-11,+9.910000E+37,+1.082812E+02,+2.150800E+04", (0, -5.516362e-11, 21508)),
        ("+4.016779E+00,+1.001000E+00,+9.910000E+37,+6.041777E+02,+3.584400E+04", (4.016779, 1.001, 35844)),
    ],
)
def test_real_readings(reply, sample):
    assert parse_sample(reply) == sample


def test_a_real_reading_with_no_current_is_no_value():
    with pytest.raises(InvalidReading):
        parse_sample("+2.000812E+00,+9.910000E+37,+9.910000E+37,+7.408841E+03,+1.946000E+04")


@pytest.mark.parametrize("reply", ["1,2", "1,2,3,4,5.5", "1,2,x,4,5", "1,2,3,4,5,6"])
def test_a_garbled_reading_is_refused(reply):
    with pytest.raises(BadReply):
        parse_sample(reply)


def test_levels_and_readings_are_within_their_bounds():
    shares = []
    for seed in range(12):
        with smu(1e9, seed) as bench:
            for volts, ohms in [(28, 300), (5, 2.5e6), (-10, 1e10), (0.1, 100), (-2.05, 1e3), (20.5, 1e6)]:
                load(bench, ohms)
                supply(bench, volts, 0.1)
                read_volts, read_amps = bench.driver.read(1)
                for stated, true in (
                    (bench.driver.nearest_voltage(1, volts), bench.pin.volts),
                    (read_volts, bench.pin.volts),
                    (read_amps, bench.pin.amps),
                ):
                    shares.append(abs(stated.value - true) / stated.bound)
            bench.driver.verify()
    assert 0.3 < max(shares) <= 1


def test_a_sleep_current_is_read_finely_and_the_part_can_then_wake():
    with smu(2.5e6) as bench:
        supply(bench, 5, 0.1)
        assert bench.driver.read(1)[1].bound == pytest.approx(2e-6 * 2.7e-4 + 700e-12, rel=1e-2)
        load(bench, 100)
        assert bench.pin.volts == pytest.approx(5, abs=0.01)
        assert not bench.driver.is_limiting(1)


def test_a_range_left_low_would_starve_the_part():
    with smu(2.5e6) as bench:
        supply(bench, 5, 0.1)
        bench.driver.link.query(":SENS:CURR:RANG:AUTO ON;:READ?")
        load(bench, 100)
        assert bench.pin.volts < 0.01


@pytest.mark.parametrize("sign", [1, -1])
def test_compliance_is_no_value_in_either_direction(sign):
    with smu(100) as bench:
        supply(bench, sign * 5, 0.01)
        assert bench.driver.is_limiting(1)
        with pytest.raises(InvalidReading, match="compliance"):
            bench.driver.read(1)
        assert bench.pin.volts == pytest.approx(sign, rel=0.01)
        bench.driver.set_current_limit(1, 0.06)
        assert bench.driver.read(1)[1].value == pytest.approx(sign * 0.05, rel=0.01)


def test_the_limit_can_fall_and_rise_across_all_ranges():
    with smu(1) as bench:
        for limit, held in [(0.1, 0.1), (1e-6, 1e-6), (0.5, 0.5), (0.0, 1e-7)]:
            supply(bench, 5, limit)
            assert bench.pin.amps == pytest.approx(held, rel=0.01)
        bench.driver.verify()


def test_an_output_left_forcing_a_current_forces_volts_after_a_reset():
    with smu(1e3) as bench:
        bench.driver.link.query(":SOUR:FUNC CURR;:SOUR:CURR 5e-3;:OUTP ON;*OPC?")
        assert bench.pin.volts == pytest.approx(5, abs=0.02)
        bench.driver.reset()
        supply(bench, 1, 0.1)
        assert bench.driver.read(1)[0].value == pytest.approx(1, abs=0.002)


def test_off_is_open_though_the_instruments_own_default_is_0_volts():
    with rig("smu", "2400", {1: "A"}) as bench:
        terminal = bench.lab.terminal("it")
        assert isinstance(terminal.drive, VoltageDrive)
        driver = bench.open_driver()
        driver.off()
        assert terminal.drive is None
        driver.reset()
        assert terminal.drive is None


def test_reading_with_the_output_off_is_refused_without_a_time_out():
    with smu(1e3) as bench:
        with pytest.raises(InstrumentError, match="output off"):
            bench.driver.read(1)
        bench.driver.verify()


def test_more_than_its_power_is_refused():
    with smu(1e3) as bench:
        supply(bench, 28, 0.1)
        with pytest.raises(OutOfRange, match="above 21 V"):
            bench.driver.set_current_limit(1, 0.2)
        supply(bench, 5, 0.1)
        bench.driver.set_current_limit(1, 0.2)
        with pytest.raises(OutOfRange, match="above 21 V"):
            bench.driver.set_voltage(1, 28)
        bench.driver.verify()


def test_an_overflow_is_no_value():
    with smu(1e3) as bench:
        supply(bench, 5, 0.1)
        bench.twin.overloaded = True
        with pytest.raises(InvalidReading):
            bench.driver.read(1)


def test_a_setpoint_is_not_taken_for_a_reading():
    with smu(1e3) as bench:
        supply(bench, 5, 0.1)
        bench.driver.link.query(":MEAS:CURR?")
        with pytest.raises(InstrumentError, match="lost its set-up"):
            bench.driver.read(1)


def test_verify_finds_an_output_that_went_off():
    with smu(1e3) as bench:
        supply(bench, 5, 0.1)
        bench.driver.link.write(":OUTP OFF")
        with pytest.raises(InstrumentError, match="gone off by itself"):
            bench.driver.verify()
