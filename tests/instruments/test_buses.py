"""VXI-11 and HiSLIP through a loopback bridge, and USB through a mock."""

import threading
import time
from contextlib import ExitStack, nullcontext
from dataclasses import replace
from importlib.util import find_spec
from types import SimpleNamespace

import pytest
import pyvisa
from pyvisa.constants import InterfaceType, StatusCode

from instruments.catalog import connect
from instruments.clock import WallClock
from instruments.errors import LinkError, NoReply, Unreachable
from instruments.link import Framing, Link
from instruments.ports import Address
from tests.instruments.bridge import Bridge, Hislip, Vxi11
from tests.instruments.mock import IDENTITY, Mock

PATIENT = 20.0  # the time-out of what must succeed, on any machine
SHORT = 0.15  # the time-out of what is meant to miss it
over_both = pytest.mark.parametrize("kind", [Vxi11, Hislip])


def block(payload):
    return b"#9%09d" % len(payload) + payload + b"\n"


def allow(link, seconds):
    link.address = replace(link.address, timeout=seconds)


@pytest.fixture
def serve():
    """Return a function that serves some scripts over a bus, and gives a link to them and the bus's far end."""
    with ExitStack() as stack:

        def start(kind, scripts):
            mock = stack.enter_context(Mock({"B?": b"2\n"} | scripts))
            bridge = stack.enter_context(Bridge())
            front = kind(bridge, mock.port)
            bridge.start()
            link = Link("it", Address(front.address, timeout=PATIENT), Framing())
            link.marker = ("*IDN?", IDENTITY)
            stack.callback(link.close)
            return link, front

        yield start


@over_both
@pytest.mark.parametrize("end", [b"", b"\n", b"\r\n", b"\n\n"])
def test_a_text_ends_where_its_message_does(serve, kind, end):
    link, front = serve(kind, {"A?": b"1.5\n"})
    front.text_end = end
    assert [link.query("A?"), link.query("B?")] == ["1.5", "2"]
    assert front.violations == []


def test_a_text_longer_than_a_chunk_is_put_together(serve):
    link, front = serve(Vxi11, {})
    front.chunk = 16
    assert link.query("*IDN?") == IDENTITY


@over_both
def test_a_block_keeps_every_byte(serve, kind):
    payload = bytes(range(256)) * 200 + b"\r\n\n"
    link, front = serve(kind, {"A?": block(payload)})
    assert link.query_block("A?") == payload
    assert link.query("B?") == "2"
    assert front.violations == []


def test_a_long_block_in_small_chunks_keeps_its_time_out(serve):
    payload = bytes(range(250)) * 1000
    link, front = serve(Vxi11, {"A?": block(payload)})
    front.chunk, front.read_time = 1500, 0.002
    assert link.query_block("A?") == payload
    assert min(front.reads) == 1500  # the header has no reads of its own


@over_both
def test_a_late_reply_is_not_the_answer_to_the_next_question(serve, kind):
    given_up, sent = threading.Event(), threading.Event()
    link, _ = serve(kind, {"A?": [lambda _: given_up.wait(PATIENT), b"1\n", lambda _: sent.set()]})
    link.query("B?")
    allow(link, SHORT)
    with pytest.raises(LinkError, match=r"on 'A\?'"):
        link.query("A?")
    given_up.set()
    assert sent.wait(PATIENT)
    allow(link, PATIENT)
    assert link.query("B?") == "2"


def test_a_hislip_reply_that_ends_early_is_noticed_at_once(serve):
    link, _ = serve(Hislip, {"A?": block(b"abc")})
    with pytest.raises(NoReply, match="ended early"):
        link.query_block("A?", trailer=b"\n\n")


def test_an_instrument_that_refuses_a_device_clear_still_works(serve):
    link, front = serve(Vxi11, {})
    front.can_clear = False
    assert link.query("B?") == "2"


@over_both
def test_an_instrument_that_was_dead_is_used_again_once_it_answers(serve, kind):
    link, front = serve(kind, {})
    front.is_dead = True
    allow(link, SHORT)
    link.request_resync()
    with pytest.raises(Unreachable, match=r"cannot be opened: no answer within 0\.15 s"):
        link.query("B?")
    assert link.is_silent
    front.is_dead = False
    allow(link, PATIENT)
    assert (link.query("B?"), link.is_silent) == ("2", False)


class UsbScope:
    """Stands for a VISA library and its one device, which has the habits reported of a DS1000Z on USB."""

    def __init__(self, product):
        self.manufacturer_id, self.model_code = 0x1AB1, product
        self.resource_info = SimpleNamespace(interface_type=InterfaceType.usb)
        self.visalib, self.session = self, 1
        self.payload = bytes(range(250)) * 1000
        self.pauses = []  # after each command
        self._reply = b""

    def open_resource(self, name, open_timeout):
        return self

    def ignore_warning(self, code):
        return nullcontext()

    def clear(self):
        raise pyvisa.VisaIOError(StatusCode.error_nonsupported_operation)

    def write_raw(self, data):
        self.pauses.append(0.0)
        self._reply = {b"*IDN?\n": b"RIGOL TECHNOLOGIES,DS1054Z,1,1\n", b"A?\n": block(self.payload)}.get(
            data
        )

    def sleep(self, seconds):
        self.pauses[-1] += seconds

    def read(self, session, count):
        return self._reply[:count], StatusCode.success  # each read starts the reply again


@pytest.mark.parametrize(("product", "pause"), [(0x04CE, 0.05), (0x0E11, 0.0)])
def test_over_usb_a_block_is_one_read_and_a_ds1000z_gets_its_pauses(monkeypatch, product, pause):
    device = UsbScope(product)
    monkeypatch.setattr(pyvisa, "ResourceManager", lambda library: device)
    monkeypatch.setattr(time, "sleep", device.sleep)
    scope = connect("scope", "scope", Address(f"USB0::0x1AB1::{product}::1::INSTR"), WallClock())
    scope.link.write(":STOP")
    assert scope.link.query_block("A?") == device.payload
    assert device.pauses == [pause] * 3


@pytest.mark.parametrize(
    ("resource", "libraries", "advice"),
    [
        ("USB0::0x1AB1::0x04CE::1::INSTR", ["usb"], 'pip install ".[usb]"'),
        ("GPIB0::24::INSTR", ["gpib", "gpib_ctypes"], 'visa_library = "@ivi"'),
    ],
)
def test_a_bus_without_its_library_says_what_to_install(resource, libraries, advice):
    if any(find_spec(name) for name in libraries):
        pytest.skip("a real device could be opened")
    with pytest.raises(LinkError) as raised:
        connect("scope", "scope", Address(resource), WallClock())
    assert advice in str(raised.value)
    assert "\n" not in str(raised.value)
