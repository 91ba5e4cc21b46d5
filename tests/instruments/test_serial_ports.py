"""What is special to serial ports, and to the Korad on one."""

import os
import select
import socket
import sys
import threading
from contextlib import closing, suppress
from types import SimpleNamespace

import pytest
import pyvisa
import serial
from serial.rfc2217 import PortManager

from instruments.catalog import connect
from instruments.clock import WallClock
from instruments.drivers.korad import Korad
from instruments.errors import LinkError, NoReply
from instruments.link import Framing, Link
from instruments.ports import Address, open_port
from tests.instruments.mock import Mock, terminal_to
from tests.rig import rig

needs_a_terminal = pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")


@needs_a_terminal
@pytest.mark.parametrize("form", ["{}", "ASRL{}::INSTR"])
def test_a_port_is_set_up_once(monkeypatch, form):
    setups, set_up = [], serial.Serial._reconfigure_port

    def counted(line, **options):
        setups.append((line.baudrate, line.xonxoff))
        set_up(line, **options)

    monkeypatch.setattr(serial.Serial, "_reconfigure_port", counted)
    with Mock({"A?": [b"1.", 0.03, b"5\r"]}) as mock, terminal_to(mock.port) as device:
        address = Address(form.format(device), baud=57600)
        with closing(Link("it", address, Framing(xonxoff=True, any_serial_end=True))) as link:
            link.write("VOLT 5")
            link.flush()
            assert link.query("A?") == "1.5"
    assert setups == [(57600, True)]


def test_on_windows_an_asrl_number_is_a_com_port(monkeypatch):
    def refuse(name, **settings):
        raise serial.SerialException(f"no {name}")

    pyvisa.ResourceManager("@py")  # so that it loads for the real platform
    monkeypatch.setattr(serial, "serial_for_url", refuse)
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(LinkError, match="no COM3"):
        open_port(Address("ASRL3::INSTR"), 9600, False)


@pytest.mark.filterwarnings("ignore::DeprecationWarning:serial.rfc2217")
def test_an_rfc_2217_server_is_given_the_rate_and_carries_a_query():
    def echo(listener, line):
        with listener.accept()[0] as client, suppress(OSError):
            manager = PortManager(line, SimpleNamespace(write=client.sendall))
            while select.select([client], [], [], 60)[0] and (data := client.recv(4096)):
                client.sendall(b"".join(manager.filter(data)))

    with socket.create_server(("127.0.0.1", 0)) as listener, serial.serial_for_url("loop://") as line:
        threading.Thread(target=echo, args=(listener, line), daemon=True).start()
        address = Address(f"rfc2217://127.0.0.1:{listener.getsockname()[1]}", baud=19200)
        with closing(Link("it", address, Framing())) as link:
            assert link.query("A?") == "A?"
            assert line.baudrate == 19200


@needs_a_terminal
def test_a_korad_that_is_asked_in_scpi_gets_the_advice_to_name_it():
    with (
        rig("supply", "KA3005P", {1: "A"}) as bench,
        terminal_to(bench.server.ports["it"]) as device,
        pytest.raises(NoReply, match="If it is one of KA3005P, give its 'model' in the bench file"),
    ):
        connect("it", "supply", Address(f"ASRL{device}::INSTR", timeout=0.15), bench.clock)


def test_a_silent_serial_instrument_gets_the_advice_to_check_its_rate():
    with (
        Mock({"*IDN?": b""}) as mock,
        pytest.raises(NoReply, match=r"asked at 9600 baud.* 'baud' in the bench"),
    ):
        connect(
            "it", "switch", Address(f"socket://127.0.0.1:{mock.port}", timeout=0.15), WallClock(), "34970A"
        )


@pytest.mark.parametrize(
    ("identity", "gap"),
    [("KORAD KA3005PS V1.5 SN:1", 0.08), ("VELLEMANPS3005DV2.0", 0.08), ("VELLEMANPS3005DV1.3", 0.53)],
)
def test_only_one_firmware_gets_the_long_gap(identity, gap):
    waits = []
    with Mock({}) as mock:
        address = Address(f"socket://127.0.0.1:{mock.port}")
        with closing(Link("it", address, Korad.framing)) as link:
            Korad(link, SimpleNamespace(sleep=waits.append), "KA3005P", identity)._write_output(1, False)
    assert waits == [gap]


@pytest.mark.parametrize(
    ("habit", "identity"),
    [("korad_stray_bytes", "KORADKA3005PV2.0"), ("korad_slow_firmware", "VELLEMANPS3005DV1.3")],
)
def test_the_korad_driver_copes_with_each_firmware(habit, identity):
    with rig("supply", "KA3005P", {1: "A"}, rough={habit: 1.0}) as bench:
        supply = bench.open_driver()
        supply.reset()
        supply.set_current_limit(1, 0.1)
        supply.set_voltage(1, 5.0)
        supply.switch(1, True)
        supply.verify()
        assert (supply.identity, bench.twin.dropped, bench.twin.outputs_on()) == (identity, [], [1])
