"""Replies captured from real supplies and generators, and garbage, as the drivers parse them.

Captured but never asked for: the DP832's :MEAS:ALL? and the SDG's SYST:ERR?.
"""

import time
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from instruments.catalog import connect, models
from instruments.drivers import siglent_sdg
from instruments.errors import BadReply, InstrumentError
from instruments.link import Link
from instruments.ports import Address

CLOCK = SimpleNamespace(sleep=lambda seconds: None, now=lambda: 0.0)


class Parrot:
    """A port that answers every query alike."""

    def __init__(self, reply):
        self.reply, self.waiting = reply.encode("latin-1"), b""

    def send(self, data, timeout):
        self.waiting += self.reply if b"?" in data else b""

    def now(self):
        return time.monotonic()

    def receive(self, most, timeout, until):
        data, self.waiting = self.waiting[:most], self.waiting[most:]
        return data

    def discard(self, quiet):
        self.waiting = b""

    def close(self):
        pass


def answering(model, reply):
    kind = (models("supply") | models("generator"))[model]
    port = Parrot(reply + kind.framing.reply_end.decode())
    return kind(Link("it", Address("port", timeout=1.0), kind.framing, lambda *_: port), CLOCK, model, "")


@pytest.mark.parametrize(
    ("reply", "model"),
    [
        ("RIGOL TECHNOLOGIES,DP832,<SERIAL>,00.01.14\n", "DP832"),
        ("RIGOL TECHNOLOGIES,DP832A,<SERIAL>,00.01.13\n", "DP832A"),
        ("Keysight Technologies,E36312A,<SERIAL>,2.1.3-1.0.4-1.14\n", "E36312A"),
        ("Keysight Technologies,E36312A,<SERIAL>,2.1.0-1.0.4-1.12\n", "E36312A"),
        ("KORADKA3005PV2.0", "KA3005P"),
        ("KORADKA3005PV2.0\x01", "KA3005P"),
        ("KORADKA3005PV2.0\xbc", "KA3005P"),
        ("KORAD KA3005P V4.2", "KA3005P"),
        ("KORAD KA3005P V5.5", "KA3005P"),
        ("RND 320-KA3005P V5.5", "KA3005P"),
        ("TENMA 72-2540 V2.1", "KA3005P"),
        ("Agilent Technologies,33511B,<SERIAL>,3.03-1.19-2.00-52-00\n", "33511B"),
        ("Agilent Technologies,33510B,<SERIAL>,3.05-1.19-2.00-52-00\n", "33510B"),
        ("Agilent Technologies,33509B,<SERIAL>,3.03-1.19-2.00-52-00\n", "33509B"),
        ("Siglent Technologies,SDG1032X,<SERIAL>,1.01.01.33R1B5\n", "SDG1032X"),
        ("Siglent Technologies,SDG2122X,<SERIAL>,2.01.01.39R7\n", "SDG2122X"),
        ("Rigol Technologies,DG1062Z,<SERIAL>,03.01.12  \n", "DG1062Z"),
        ("Rigol Technologies,DG1032Z,<SERIAL>,03.01.12  \n", "DG1032Z"),
    ],
)
def test_a_real_identity_finds_its_driver(reply, model):
    role = "supply" if model in models("supply") else "generator"
    address = Address("COM1" if model == "KA3005P" else "TCPIP::127.0.0.1::1::SOCKET")
    driver = connect("it", role, address, CLOCK, opener=lambda *_: Parrot(reply))
    assert driver.model == model
    assert driver.identity.isascii()
    assert driver.identity.isprintable()


@pytest.mark.parametrize("identity", ["KORAD KA6003P V2.0", "KORAD KA3305P V5.5", "TENMA 72-2550 V2.0"])
def test_other_korad_models_are_not_taken_for_it(identity):
    assert models("supply")["KA3005P"].recognize(identity) is None


@pytest.mark.parametrize(
    ("reply", "volts", "amps"), [("CH1:30V/3A,0.000,3.000", 0, 3), ("CH1:30V/3A,5.000,0.100", 5, 0.1)]
)
def test_dp832_settings(reply, volts, amps):
    supply = answering("DP832A", reply)
    supply.set_voltage(1, volts)
    supply.set_current_limit(1, amps)
    with pytest.raises(InstrumentError, match=f"set to 1 but reads {volts}"):
        supply.set_voltage(1, 1.0)
    with pytest.raises(BadReply):
        supply.set_voltage(2, volts)


def test_dp832_states():
    assert answering("DP832A", "ON")._read_output(1)
    assert answering("DP832A", "CV")._holds_voltage(1)
    with pytest.raises(InstrumentError, match="1, 2, 3 does not go off"):
        answering("DP832A", "ON").off()


@pytest.mark.parametrize("reply", ["0.125", "0.125K", "0.125\0\0\0"])
def test_korad_padding_is_dropped(reply):
    assert answering("KA3005P", reply)._read_level(1, "current limit") == 0.125


def test_dg1000z_wave():
    reply = '"SIN,5.000000E+02,1.000000E+00,0.000000E+00,0.000000E+00"'
    assert answering("DG1062Z", reply)._read_shape(1) == ("SIN", 0.0)


SINE = "WVTP,SINE,FRQ,1000HZ,PERI,0.001S,"
KILOHERTZ = "FRQ,1000HZ,PERI,0.001S,AMP,4V,"
FOUR_VOLTS = "OFST,0V,HLEV,2V,LLEV,-2V,"


@pytest.mark.parametrize(
    ("body", "key", "value"),
    [
        (
            f"{SINE}AMP,4V,AMPVRMS,1.414Vrms,AMPDBM,0dBm,MAX_OUTPUT_AMP,20V,{FOUR_VOLTS}PHSE,0,DLY,0S",
            "AMP",
            4,
        ),
        (f"{SINE}AMP,4V,AMPVRMS,1.414Vrms,{FOUR_VOLTS}PHSE,0", "LLEV", -2),
        (f"WVTP,SQUARE,{KILOHERTZ}AMPVRMS,2Vrms,{FOUR_VOLTS}PHSE,0,DUTY,50", "FRQ", 1000),
        (f"WVTP,RAMP,{KILOHERTZ}AMPVRMS,1.15473Vrms,{FOUR_VOLTS}PHSE,0,SYM,50", "SYM", 50),
        (
            f"WVTP,PULSE,{KILOHERTZ}AMPVRMS,2Vrms,{FOUR_VOLTS}DUTY,20,WIDTH,0.0002,RISE,8.4e-09S,FALL,8.4e-09S,DLY,0",
            "WIDTH",
            0.0002,
        ),
        ("WVTP,DC,OFST,0V", "OFST", 0),
        (
            f"{SINE}AMP,1V,AMPVRMS,0.3535Vrms,AMPDBM,3.97809dBm,OFST,0V,HLEV,0.5V,LLEV,-0.5V,PHSE,0",
            "HLEV",
            0.5,
        ),
        (f"{SINE}AMP,20V,AMPVRMS,7.07Vrms,OFST,0V,HLEV,10V,LLEV,-10V,PHSE,0", "AMP", 20),
        (f"{SINE}AMP,0.002V,AMPVRMS,0.000707Vrms,OFST,9.999V,HLEV,10V,LLEV,9.998V,PHSE,0", "OFST", 9.999),
        (f"{SINE}AMP,0.002V,AMPVRMS,0.000707Vrms,OFST,1.001V,HLEV,1.002V,LLEV,1V,PHSE,0", "HLEV", 1.002),
        (f"WVTP,SINE,FRQ,1000000HZ,PERI,1e-06S,AMP,4V,AMPVRMS,1.414Vrms,{FOUR_VOLTS}PHSE,0", "FRQ", 1e6),
        (
            f"WVTP,SQUARE,FRQ,25000000HZ,PERI,4e-08S,AMP,4V,AMPVRMS,2Vrms,{FOUR_VOLTS}PHSE,0,DUTY,40.75",
            "FRQ",
            25e6,
        ),
    ],
)
def test_sdg_waves(body, key, value):
    generator = answering("SDG2042X", f"C1:BSWV {body}")
    setting = next(name for name, each in siglent_sdg._KEYS.items() if each == key)
    assert generator._fetch(1, [setting]) == [value]
    with pytest.raises(BadReply):
        generator._fetch(2, [setting])


@pytest.mark.parametrize(("state", "load"), [("OFF", "HZ"), ("ON", "50"), ("OFF", "100000")])
def test_sdg_outputs(state, load):
    generator = answering("SDG2042X", f"C1:OUTP {state},LOAD,{load},PLRT,NOR")
    assert generator._read_output(1) == (state == "ON")
    assert generator._read(1, "OUTP")["LOAD"] == load


def test_sdg_burst_and_completion():
    reply = (
        "C1:BTWV STATE,ON,PRD,0.01S,STPS,0,TRSR,INT,TRMD,OFF,TIME,1,DLAY,6.29035e-07S,GATE_NCYC,NCYC,"
        "CARR,WVTP,SINE,FRQ,1000HZ,AMP,4V,AMPVRMS,1.414Vrms,AMPDBM,0dBm,OFST,0V,PHSE,0"
    )
    with pytest.raises(InstrumentError, match="TRSR of output 1 should be MAN but reads 'INT'"):
        answering("SDG2122X", reply)._set_burst(1, "sine", 1)
    answering("SDG2042X", "1").align()
    with pytest.raises(BadReply):
        answering("SDG2042X", "0").align()


@pytest.mark.parametrize("model", ["DP832", "E36312A", "KA3005P", "33512B", "SDG1032X", "DG1062Z"])
@settings(derandomize=True, max_examples=40, deadline=None)
@given(garbage=st.text('abxyz#;:," 01.\x7f\xff', min_size=5, max_size=12))
def test_garbage_never_confirms_that_outputs_are_off(model, garbage):
    with pytest.raises(InstrumentError):
        answering(model, f"{garbage}?").off()
