"""Each family's own habits, and replies that real units have given."""

from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pytest

from hil.emulator.signals import Periodic
from instruments.drivers.keysight_infiniivision import KeysightInfiniiVision
from instruments.drivers.rigol_ds1000z import RigolDs1000z
from instruments.drivers.scope_base import Preamble
from instruments.drivers.siglent_sds1000xe import SiglentSds1000xe
from instruments.errors import BadReply, InstrumentError, OutOfRange
from instruments.roles import Acquisition, Window
from tests.instruments.scope_rig import LOGIC, ON_AN_EDGE, QUICK, capture, scope_on, times

RIGOL, KEYSIGHT, SIGLENT = RigolDs1000z, KeysightInfiniiVision, SiglentSds1000xe


def answering(driver, *replies):
    waiting = list(replies)
    link = SimpleNamespace(name="scope", query=lambda _: waiting.pop(0))
    return driver(link, None, next(iter(driver.models)), "")


@pytest.mark.parametrize(
    ("driver", "identity", "model"),
    [
        (RIGOL, "RIGOL TECHNOLOGIES,DS1074Z,DS1ZA000000000,00.04.02.SP4", "DS1074Z"),
        (RIGOL, "RIGOL TECHNOLOGIES,DS1054Z,DS1ZA000000000,00.04.04.SP1", "DS1054Z"),
        (RIGOL, "RIGOL TECHNOLOGIES,DS1054Z,XXXXXXXXXXXXXXX,00.04.02.SP4", "DS1054Z"),
        (RIGOL, "RIGOL TECHNOLOGIES,DS1104Z-S Plus,DS1ZA000000000,00.04.04.SP4", "DS1104Z"),
        (RIGOL, "RIGOL TECHNOLOGIES,DHO924S,DHO9S000000000,00.01.04", None),
        (KEYSIGHT, "KEYSIGHT TECHNOLOGIES,DSOX1204G,CN00000000,02.12.2021071625", "DSOX1204G"),
        (KEYSIGHT, "AGILENT TECHNOLOGIES,MSO-X 2014A,MY00000000,02.65.2021030741", "MSOX2014A"),
        (KEYSIGHT, "AGILENT TECHNOLOGIES,DSO-X 2024A,MY0000000,02.50.2019022736", "DSOX2024A"),
        (KEYSIGHT, "KEYSIGHT TECHNOLOGIES,DSO-X 3024T,MY00000000,07.20.2017102614", "DSOX3024T"),
        (SIGLENT, "Siglent Technologies,SDS1104X-E,SDSMM000000000,8.1.6.1.35R2", "SDS1104X-E"),
        (SIGLENT, "Siglent Technologies,SDS1104X-E,SDSMM000000000,8.2.6.1.37R8", "SDS1104X-E"),
        (SIGLENT, "Siglent Technologies,SDS1202X-E,SDS1E000000000,7.1.1.3.23", "SDS1202X-E"),
        (SIGLENT, "Siglent Technologies,SDS1202X-E,SDS1E000000000,1.3.27", "SDS1202X-E"),
    ],
)
def test_identities(driver, identity, model):
    assert driver.recognize(identity) == model


@pytest.mark.parametrize(
    ("driver", "header", "value", "reply"),
    [
        (RIGOL, ":TIM:SCAL", 200e-6, "2.0000000e-04"),
        (RIGOL, ":TIM:SCAL", 100e-6, "1.0000000e-04"),
        (RIGOL, ":TIM:SCAL", 1.0, "1.0000000e+00"),
        (RIGOL, ":TIM:OFFS", 0.0, "0.0000000e+00"),
        (RIGOL, ":CHAN1:SCAL", 0.5, "5.000000e-01"),
        (RIGOL, ":CHAN1:OFFS", -1.52, "-1.520000e+00"),
        (RIGOL, ":CHAN1:PROB", 1.0, "1.000000e+00"),
        (RIGOL, ":CHAN1:BWL", "OFF", "OFF"),
        (RIGOL, ":CHAN1:DISP", "1", "1"),
        (RIGOL, ":TRIG:EDG:LEV", 1.5, "1.500000e+00"),
        (RIGOL, ":TRIG:EDG:SOUR", "CHAN1", "CHAN1"),
        (RIGOL, ":TRIG:EDG:SLOP", "POS", "POS"),
        (RIGOL, ":ACQ:MDEP", "3000", "3000"),
        (RIGOL, ":ACQ:TYPE", "NORM", "NORM"),
        (KEYSIGHT, ":CHAN1:PROB", 10.0, "+10E+00"),
        (KEYSIGHT, ":CHAN1:OFFS", 0.0, "+0.00000E+00"),
        (KEYSIGHT, ":TIM:POS", 0.0, "+0.0E+00"),
        (SIGLENT, "C1:ATTN", 500.0, "500"),
        (SIGLENT, "C1:VDIV", 50.0, "5.00E+01"),
        (SIGLENT, "C1:OFST", -6.0, "-6.00E+00"),
        (SIGLENT, "TDIV", 100e-9, "1.00E-07"),
        (SIGLENT, "MSIZ", "14M", "14M"),
    ],
)
def test_real_replies_confirm_settings(driver, header, value, reply):
    scope = answering(driver, reply)
    scope.link.write, scope.link.lock = lambda _: None, nullcontext()
    assert scope.apply(header, value)


@pytest.mark.parametrize(
    ("driver", "reply"),
    [
        (RIGOL, '-113,"Undefined header; keyword cannot be found"'),
        (RIGOL, '-113,"Undefined header; command cannot be found"'),
        (RIGOL, '-220,"Parameter error"'),
        (RIGOL, '-200,"Execution error"'),
        (RIGOL, '-350,"Queue overflow"'),
        (RIGOL, '-410,"Query INTERRUPTED"'),
        (KEYSIGHT, '+109,"No Data For Operation"'),
        (KEYSIGHT, '-241,"Hardware missing"'),
    ],
)
def test_real_errors(driver, reply):
    with pytest.raises(InstrumentError, match=reply.split('"')[1]):
        answering(driver, reply, '0,"No error"' if driver is RIGOL else '+0,"No error"').verify()


@pytest.mark.parametrize(
    ("reply", "points", "origin", "zero"),
    [
        ("0,0,1200,1,2.000000e-06,-1.200000e-03,0,2.000000e-02,-76,127", 1200, -1.2e-3, 51),
        ("0,2,4000,1,1.000000e-09,-1.200000e-03,0,2.093750e-02,-72,121", 4000, -1.2e-3, 49),
        ("0,0,1200,1,2.000000e-05,-1.456000e-02,0,4.000000e-02,-75,127", 1200, -14.56e-3, 52),
        ("0,0,1200,1,1.000000e-02,-5.112000e+00,0,4.000000e-02,-76,127", 1200, -5.112, 51),
        ("0,2,0,1,0.000000,0.000000,0,0.000000,0,0", 0, 0, 0),
    ],
)
def test_real_preambles(reply, points, origin, zero):
    read = Preamble.parse(reply)
    assert (read.points, read.x_origin, read.y_origin + read.y_reference) == (points, origin, zero)


def test_real_states_and_rates():
    assert answering(RIGOL, "TD")._status() == "TD"
    assert answering(SIGLENT, "AUTO")._mode() == "AUTO"
    assert answering(RIGOL, "1.000000e+09").ask_number(":ACQ:SRAT?") == 1e9
    assert answering(SIGLENT, "1.00E+09").ask_number("SARA?") == 1e9


@pytest.mark.parametrize("reply", ["C1:VDIV 2.00E+00V", "TDIV 5.00E-01S", "2.00E+06Sa/s"])
def test_siglent_headers_mean_that_it_was_reset_behind_the_drivers_back(reply):
    with pytest.raises(BadReply):
        answering(SIGLENT, reply).ask_number("C1:VDIV?")


@pytest.mark.parametrize("model", ["DS1054Z", "SDS1104X-E"])
def test_the_deepest_record_is_seamless(model):
    with scope_on(model) as (scope, bench):
        bench.show(Periodic("triangle", 7.0, 0, 5))
        trace = capture(scope, Acquisition(LOGIC, 2.3, 0.2e-6))[1]
        assert len(trace.volts) == 11_500_000
        assert np.abs(np.diff(trace.volts[::100])).max() < 0.3
        assert np.count_nonzero(np.diff(trace.volts[::20_000] > 2.5)) in (32, 33)


def test_rigol_shows_the_old_stop_after_single():
    with scope_on("DS1054Z") as (scope, bench):
        capture(scope, QUICK)
        scope.link.write(":SING")
        assert scope.link.query(":TRIG:STAT?") == "STOP"
        bench.clock.sleep(0.1)
        assert scope.link.query(":TRIG:STAT?") == "WAIT"


def test_rigol_outwaits_an_old_stop_even_if_clear_does_nothing():
    with scope_on("DS1054Z") as (scope, bench):
        bench.show(Periodic("pulse", 65e3, 4, 5))
        capture(scope, QUICK)
        bench.twin.start_time, bench.twin.clear = 1.0, bench.twin.force
        bench.show(Periodic("pulse", 65e3, 1, 2))
        assert capture(scope, QUICK)[1].volts.max() < 2.5


def test_rigol_depth_rules():
    with scope_on("DS1054Z") as (scope, _):
        with pytest.raises(InstrumentError, match="reads 'AUTO'"):
            scope.apply(":ACQ:MDEP", "6000")  # not for one channel, and no error says so
        scope.link.write(":STOP")
        with pytest.raises(InstrumentError, match="-200"):
            scope.apply(":ACQ:MDEP", "12000")
        scope.link.write(":RUN")
        scope.apply(":TRIG:EDG:SOUR", "CHAN2")  # hidden, yet it counts
        assert scope.apply(":ACQ:MDEP", "6000")


def test_rigol_answers_an_unknown_header_without_a_terminator():
    with scope_on("DS1054Z") as (scope, _):
        assert scope.link.query_count(":INFO:MODEL?", 13) == b"command error"
        assert scope.queued_errors() == ["-113 Undefined header; keyword cannot be found"]
        assert scope.link.query(":TIM:MODE?;:ACQ:TYPE?") == "MAIN"


def test_rigol_reads_only_the_wanted_part_of_a_record_wider_than_the_screen():
    with scope_on("DS1054Z") as (scope, bench):
        bench.show(Periodic("pulse", 1e6, 0, 5))
        trace = capture(scope, Acquisition(LOGIC, 400e-9, 1e-9))[1]
        assert bench.twin.record.sampling.count == 12_000
        assert times(trace)[[0, -1]] == pytest.approx([0, 399e-9], abs=1e-12)


def test_keysight_falls_silent_if_asked_for_data_while_armed():
    with scope_on("DSOX1204G") as (scope, bench):
        scope.arm(ON_AN_EDGE)
        with bench.server.lock:
            assert bench.twin.respond(":WAV:PRE?") == bench.twin.respond("*IDN?") == b""
            bench.twin.stop()


def test_keysight_2000x_slips_a_preamble_and_may_lack_the_memory_option():
    with scope_on("DSOX2024A") as (scope, bench):
        replies = []
        bench.server.deliver = lambda to, reply: (replies.append(reply), bench.server.send(to, reply))
        for _ in range(40):
            capture(scope, QUICK)
        assert b"+0\n" in replies
        with pytest.raises(OutOfRange, match="this unit's memory"):
            capture(scope, Acquisition(LOGIC, 2.5e-3, 20e-9))


def test_siglent_ignores_and_clamps_without_a_word():
    with scope_on("SDS1104X-E") as (scope, _):
        with pytest.raises(InstrumentError, match=r"reads '1\.00E\+00'"):
            scope.apply("C2:VDIV", 0.5)  # hidden
        with pytest.raises(InstrumentError, match=r"reads '1\.00E\+01'"):
            scope.apply("C1:VDIV", 20.0)
        scope.link.write("FRTR")
        with pytest.raises(InstrumentError, match="command error"):
            scope.verify()


def test_the_probe_setting_only_rescales():
    with scope_on("DS1054Z") as (scope, bench):
        bench.show(Periodic("pulse", 65e3, 0, 1))
        trace = capture(scope, Acquisition({1: Window(0, 10, probe=10)}, 200e-6, 0.2e-6))[1]
        assert np.ptp(trace.volts) == pytest.approx(10, rel=0.06)
