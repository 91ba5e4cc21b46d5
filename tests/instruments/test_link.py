"""The transport, against servers that misbehave in the ways that real instruments do."""

import itertools
import os
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
import pyvisa

from instruments.catalog import connect
from instruments.clock import WallClock
from instruments.errors import BadReply, InstrumentError, LinkError, NoReply
from instruments.link import Framing, Link
from instruments.ports import Address, open_port
from instruments.ports.visa_streams import VendorSerialPort, VendorSocketPort
from tests.instruments.mock import IDENTITY, Mock, hang_up, reset_connection, terminal_to

NETWORK = ["visa socket", "serial url"]
SERIAL = ["serial url", "serial device", "visa serial", "vendor serial"]
EVERY = ["visa socket", *SERIAL]
SHORT = 0.15  # the time-out of an exchange that is meant to miss it


def over(kinds):
    return pytest.mark.parametrize("kind", kinds)


def open_as_a_vendor(address, baud, xonxoff):
    """pyvisa-py stands for a vendor's library, through VISA's public calls only."""
    resource = pyvisa.ResourceManager("@py").open_resource(address.resource)
    if address.is_serial:
        return VendorSerialPort(resource, address.timeout, baud, xonxoff)
    return VendorSocketPort(resource)


@pytest.fixture
def kind():
    return "visa socket"


@pytest.fixture
def serve(kind):
    """Return a function that serves some scripts, and gives a link to them and the server."""
    with ExitStack() as stack:

        def start(scripts, timeout=2.0, framing=None):
            mock = stack.enter_context(Mock({"B?": b"2\n"} | scripts))
            resource = mock.resource if kind.endswith("socket") else f"socket://127.0.0.1:{mock.port}"
            if kind in SERIAL and kind not in NETWORK:
                if os.name != "posix":
                    pytest.skip("needs a pseudo-terminal")
                device = stack.enter_context(terminal_to(mock.port))
                resource = device if kind == "serial device" else f"ASRL{device}::INSTR"
            opener = open_as_a_vendor if kind.startswith("vendor") else open_port
            link = Link("it", Address(resource, timeout=timeout), framing or Framing(), opener)
            link.marker = ("*IDN?", IDENTITY)
            stack.callback(link.close)
            return link, mock

        yield start


def with_patience(link):
    """Lengthen the time-out for what must succeed, so that a busy machine cannot fail it."""
    link.address = Address(link.address.resource, timeout=2.0)
    return link


@over([*EVERY, "vendor socket"])
def test_a_late_reply_is_not_the_answer_to_the_next_question(serve):
    # It comes only once the next exchange has begun, so that no amount of draining could catch it.
    link, mock = serve({"*IDN?": [b"1\n", f"{IDENTITY}\n".encode()]}, SHORT)
    with pytest.raises(LinkError, match=r"it at .*, on 'A\?': no whole reply within 0.15 s"):
        link.query("A?")
    assert with_patience(link).query("B?") == "2"
    assert len(mock.clients) == 1


@over(EVERY)
def test_half_a_line_is_no_value_and_neither_is_its_tail(serve):
    link, _ = serve({"A?": b"1.23", "*IDN?": [b"45\n", f"{IDENTITY}\n".encode()]}, SHORT)
    with pytest.raises(LinkError):
        link.query("A?")
    assert with_patience(link).query("B?") == "2"


@over(EVERY)
def test_a_split_reply_is_put_together(serve):
    link, _ = serve({"A?": [b"1.23", 0.03, b"45\r", 0.03, b"\n"]})
    assert [link.query("A?"), link.query("B?")] == ["1.2345", "2"]


@over(EVERY)
def test_a_trickling_reply_meets_one_deadline(serve):
    link, _ = serve({"A?": [b"1", 0.02] * 100 + [b"\n"]}, SHORT)
    with pytest.raises(LinkError, match="no whole reply"):
        link.query("A?")


@over(NETWORK)
def test_an_endless_reply_is_cut_off_and_the_link_comes_back(serve):
    link, _ = serve({"A?": itertools.repeat(b"1" * 4096)}, 0.5)
    with pytest.raises(BadReply, match="does not end"):
        link.query("A?")
    assert link.query("B?") == "2"


@over(EVERY)
def test_a_reply_that_nobody_asked_for_is_not_the_next_answer(serve):
    asked, sent = threading.Event(), threading.Event()
    link, _ = serve({"A?": [b"1\n", lambda _: asked.wait(2), b"1\n", 0.05, lambda _: sent.set()]})
    assert link.query("A?") == "1"
    asked.set()
    assert sent.wait(2)
    with pytest.raises(BadReply, match="unasked"):
        link.query("B?")
    assert link.query("B?") == "2"


@over(SERIAL)
@pytest.mark.parametrize("extra", [b"K", b"\0\0\0", b"\r\n"])
def test_an_odd_byte_or_padding_after_a_reply_is_dropped(serve, extra):
    asked, sent = threading.Event(), threading.Event()
    link, _ = serve({"A?": [b"0.125", lambda _: asked.wait(2), extra, 0.05, lambda _: sent.set()]})
    assert link.query_count("A?", 5) == b"0.125"
    asked.set()
    assert sent.wait(2)
    assert link.query("B?") == "2"


def test_two_replies_at_once_are_refused(serve):
    link, _ = serve({"A?": b"7\n1\n"})
    with pytest.raises(BadReply, match="more followed"):
        link.query("A?")
    assert link.query("B?") == "2"


def test_an_interrupted_exchange_leaves_no_answer_behind(serve, monkeypatch):
    link, _ = serve({"*IDN?": [b"1\n", f"{IDENTITY}\n".encode()]})
    link.query("B?")

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(link._port, "receive", interrupt)
        link.query("A?")
    assert link.query("B?") == "2"


@over(["serial device", "visa serial"])
def test_output_left_by_an_aborted_run_is_dropped_on_opening(serve):
    sent = threading.Event()
    link, _ = serve({"A?": [0.02, b"1.5," * 50 + b"\n", 0.05, lambda _: sent.set()]})
    link.write("A?")
    link.close()
    assert sent.wait(2)
    assert link.query("B?") == "2"


@pytest.mark.parametrize("pause", [0.0, 0.02])
def test_a_stale_reply_still_on_its_way_does_not_spoil_the_identity(pause):
    stale = iter([b"+1.5E+00\n"])
    script = [lambda client: client.sendall(next(stale, b"")), pause, f"{IDENTITY}\n".encode()]
    with Mock({"*IDN?": script, "B?": b"2\n"}) as mock:
        meter = connect("meter", "meter", Address(mock.resource), WallClock())
        assert (meter.identity, meter.link.query("B?")) == (IDENTITY, "2")
        meter.link.close()


class SlowToStart:
    """A port with a time of its own, whose replies each take 10 s."""

    def __init__(self):
        self.time = self.due = 0.0

    def send(self, data, timeout):
        self.due = self.time + 10.0

    def receive(self, most, timeout, until):
        self.time = min(self.due, self.time + timeout)
        return b"AGILENT TECHNOLOGIES,DSO-X 2024A,1,1\n" if self.time == self.due else b""

    def now(self):
        return self.time

    def discard(self, quiet):
        pass


def test_a_scope_on_port_5025_may_be_slow_over_its_first_reply_only():
    address = Address("TCPIP::127.0.0.1::5025::SOCKET")
    scope = connect("scope", "scope", address, WallClock(), opener=lambda *_: SlowToStart())
    with pytest.raises(NoReply, match="within 5 s"):
        scope.link.query("*IDN?")


def test_another_instrument_at_the_address_is_named():
    with Mock({"*IDN?": b"ACME,TOASTER,1,1\n"}) as mock:
        with pytest.raises(InstrumentError, match="is not a 34461A: it says 'ACME,TOASTER"):
            connect("meter", "meter", Address(mock.resource, timeout=0.5), WallClock(), "34461A")
        assert set(mock.commands) == {"*IDN?"}


@over([*EVERY, "vendor socket"])
def test_a_block_is_read_by_count_whatever_its_bytes(serve):
    payload = b"\n\r#" + bytes(range(256)) * 4 + b"\n"
    link, _ = serve({"A?": [b"#", 0.01, b"41028" + payload[:500], 0.01, payload[500:], 0.01, b"\n"]})
    assert link.query_block("A?") == payload
    assert link.query("B?") == "2"


def test_a_block_larger_than_one_read_arrives_whole(serve):
    payload = bytes(range(251)) * 12_000
    link, _ = serve({"A?": b"#9%09d" % len(payload) + payload + b"\n"})
    assert link.query_block("A?") == payload


@pytest.mark.parametrize(
    ("reply", "trailer"),
    [(b"#13abc", b""), (b"#13abc\n", b""), (b"C1:WF DAT2,#9000000003abc\n\n", b"\n\n")],
)
def test_what_surrounds_a_block_is_the_models_own(serve, reply, trailer):
    link, _ = serve({"A?": reply})
    assert link.query_block("A?", trailer=trailer) == b"abc"
    assert link.query("B?") == "2"


@pytest.mark.parametrize(
    ("reply", "error", "cause"),
    [
        (b"#0ab\ncd\n", BadReply, "no usable length"),
        (b"#2x4abcd\n", BadReply, "no usable length"),
        (b"#9999999999ab\n", BadReply, "no usable length"),
        (b"#13abcd\n", BadReply, "longer than its header"),
        (b"#19abcd\n", LinkError, "no whole reply"),
        (b"1.5," * 20 + b"\n", BadReply, "not a block"),
    ],
)
def test_a_broken_block_is_an_error_and_its_tail_no_answer(serve, reply, error, cause):
    link, _ = serve({"A?": reply}, SHORT if error is LinkError else 0.5)
    with pytest.raises(error, match=cause):
        link.query_block("A?")
    assert link.query("B?") == "2"


@over(SERIAL)
def test_a_reply_with_no_terminator_is_read_by_count(serve):
    link, _ = serve({"A?": [b"05.", 0.02, b"00"], "C?": b"LONGER"})
    assert link.query_count("A?", 5) == b"05.00"
    assert link.query_count("C?", 2, quiet=0.05) == b"LONGER"


@over(SERIAL)
@pytest.mark.parametrize("end", [b"\r", b"\n", b"\r\n", b"\n\r"])
def test_a_terminator_chosen_on_the_front_panel_can_be_any(serve, end):
    scripts = {"A?": [b"1" + end[:1], 0.01, end[1:]], "B?": b"2" + end, "*IDN?": IDENTITY.encode() + end}
    link, _ = serve(scripts, 0.5, Framing(any_serial_end=True))
    assert [link.query("A?"), link.query("B?")] == ["1", "2"]
    link.request_resync()
    assert link.query("B?") == "2"


@over(NETWORK)
def test_small_writes_are_not_held_back(serve):
    link, _ = serve({})
    link.query("B?")
    assert link._port._socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


@over(NETWORK)
@pytest.mark.parametrize("ending", [hang_up, reset_connection])
def test_a_lost_peer_is_noticed_at_once_and_the_next_exchange_reconnects(serve, ending):
    link, mock = serve({"A?": [b"1.2", 0.01, ending]})
    with pytest.raises(LinkError, match=r"closed the connection|was lost"):
        link.query("A?")
    assert link.query("B?") == "2"
    assert len(mock.clients) == 2


@over(NETWORK)
def test_a_command_to_a_peer_that_has_gone_is_not_taken_as_sent(serve):
    link, mock = serve({})
    link.query("B?")
    hang_up(mock.clients[0])
    with pytest.raises(LinkError, match=r"closed the connection|was lost"):
        link.write("OUTP OFF")


@over(["serial device", "visa serial"])
def test_an_unplugged_serial_port_is_a_lost_link(serve):
    link, _ = serve({"A?": [hang_up]})
    with pytest.raises(LinkError, match="was lost"):
        link.query("A?")
    with pytest.raises(LinkError, match="cannot be opened"):
        link.query("B?")


@over(["serial device", "visa serial"])
def test_a_serial_port_is_not_shared(serve):
    link, _ = serve({})
    link.query("B?")
    with pytest.raises(LinkError, match="cannot be opened"):
        open_port(link.address, 9600, False)


@pytest.mark.parametrize(
    "form",
    [
        "TCPIP::127.0.0.1::{}::SOCKET",
        "TCPIP::127.0.0.1::hislip0,{}::INSTR",
        "TCPIP::127.0.0.1,{}::INSTR",
        "socket://127.0.0.1:{}",
    ],
)
def test_no_listener_is_a_link_error_that_names_the_address(form):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        resource = form.format(unused.getsockname()[1])
        with pytest.raises(LinkError, match=f"meter at {resource}"):
            connect("meter", "meter", Address(resource, timeout=0.5), WallClock())


@pytest.mark.parametrize("form", ["TCPIP::127.0.0.1::{}::SOCKET", "socket://127.0.0.1:{}"])
def test_a_listener_that_never_speaks_does_not_hang_the_opening(form):
    with socket.create_server(("127.0.0.1", 0)) as mute, pytest.raises(LinkError):
        connect("meter", "meter", Address(form.format(mute.getsockname()[1]), timeout=SHORT), WallClock())


@pytest.mark.parametrize("scheme", ["TCPIP::127.0.0.1::{}::SOCKET", "socket://127.0.0.1:{}"])
def test_a_peer_that_stops_reading_does_not_block_a_write(scheme):
    with socket.create_server(("127.0.0.1", 0)) as deaf:
        link = Link("it", Address(scheme.format(deaf.getsockname()[1]), timeout=SHORT), Framing())
        with pytest.raises(LinkError):
            for _ in range(100_000):
                link.write("X" * 1000)
        link.close()


def test_threads_each_get_their_own_answer(serve):
    link, _ = serve({f"Q{number}?": b"%d\n" % number for number in range(200)})
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda number: link.query(f"Q{number}?"), range(200)))
    assert answers == [str(number) for number in range(200)]


def test_closing_one_link_leaves_the_others_open(serve):
    (first, _), (second, mock) = serve({}), serve({})
    assert first.query("B?") == second.query("B?")
    first.close()
    assert second.query("B?") == "2"
    assert len(mock.clients) == 1


@over(EVERY)
def test_bytes_beyond_ascii_are_kept(serve):
    link, _ = serve({"A?": b"25 \xb0C, 1 \xb5A\n"})
    assert link.query("A?") == "25 °C, 1 µA"


@over(EVERY)
def test_nothing_is_sent_but_the_commands_and_a_write_awaits_no_reply(serve):
    link, mock = serve({})
    link.write("VOLT 5")
    link.query("B?")
    assert mock.commands == ["VOLT 5", "B?"]
