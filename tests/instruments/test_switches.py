"""The drivers and twins of the 34970A and of Numato relay modules."""

import os
from contextlib import contextmanager

import pytest

from instruments.catalog import connect
from instruments.drivers.keysight_34970a import Keysight34970A, parse_card
from instruments.drivers.numato import parse_reply
from instruments.errors import BadReply, InstrumentError, OutOfRange
from instruments.ports import Address
from tests.instruments.mock import terminal_to
from tests.rig import rig

RELAYS = {
    "34970A": (111, 118, 121, 201, 220, 348),
    "Numato8": (0, 1, 2, 3, 6, 7),
    "Numato16": (0, 1, 9, 10, 11, 15),
    "Numato32": (0, 9, 10, 16, 30, 31),
    "Numato64": (0, 9, 10, 32, 62, 63),
}
every_model = pytest.mark.parametrize("model", RELAYS)


@contextmanager
def switch(model):
    wired = [{"pin": "A", "resistance": 1e3, "relay": f"it:{relay}"} for relay in RELAYS[model]]
    with rig("switch", model, {}, components=wired) as bench:
        bench.driver = bench.open_driver()
        bench.driver.reset()
        yield bench


def contacts(bench):
    return {relay.number for relay in bench.lab.closed}


def overhear(bench):
    """Return what the twin is sent from now on, as it grows."""
    heard, receive = bytearray(), bench.twin.receive
    bench.twin.receive = lambda pending: (heard.extend(pending), receive(pending))[1]
    return heard


@every_model
def test_contacts_have_settled_on_return_and_break_before_they_make(model):
    old, new = set(RELAYS[model][::2]), set(RELAYS[model][1::2])
    with switch(model) as bench:
        states, rewire = [], bench.lab.rewire
        bench.lab.rewire = lambda: (rewire(), states.append(contacts(bench)))
        for wanted in (old, new, old, set()):
            bench.driver.set_closed(wanted)
            assert contacts(bench) == wanted
            bench.driver.verify()
        assert not any(state & old and state & new for state in states)


@pytest.mark.parametrize(
    ("model", "command", "relay"),
    [("34970A", ":ROUT:CLOS (@111);:ROUT:CLOS? (@111)", 111), ("Numato8", "relay on 1", 1)],
)
def test_a_contact_follows_its_command_late_and_verify_finds_it(model, command, relay):
    with switch(model) as bench:
        bench.driver.link.query(command)
        assert not contacts(bench)
        bench.clock.sleep(0.02)
        assert contacts(bench) == {relay}
        with pytest.raises(InstrumentError, match="changed by themselves"):
            bench.driver.verify()
        bench.driver.set_closed([])
        assert not contacts(bench)


@pytest.mark.parametrize(
    ("model", "sent"),
    [
        ("34970A", b":ROUT:CLOS? (@118)\n:ROUT:CLOS (@118)\n:ROUT:DONE?\n:ROUT:CLOS? (@118)\n"),
        ("Numato32", b"relay read 9\rrelay on 9\rrelay read 9\r"),
    ],
)
def test_only_what_changed_is_sent(model, sent):
    first, second = RELAYS[model][:2]
    with switch(model) as bench:
        bench.driver.set_closed([first])
        heard = overhear(bench)
        bench.driver.set_closed([first])
        bench.driver.set_closed([first, second])
        assert heard == sent


@every_model
def test_relays_left_by_a_crash_are_opened(model):
    with switch(model) as bench:
        bench.driver.set_closed(RELAYS[model])
        bench.open_driver().set_closed(RELAYS[model][:1])
        assert contacts(bench) == {RELAYS[model][0]}
        bench.open_driver().reset()
        assert not contacts(bench)


@every_model
def test_a_relay_that_ignores_its_command_is_an_error(model):
    with switch(model) as bench:
        bench.twin._move = lambda *_: None
        with pytest.raises(InstrumentError, match="did not close"):
            bench.driver.set_closed(RELAYS[model][:1])


def test_relays_that_never_finish_end_the_wait():
    with switch("34970A") as bench:
        bench.twin._done_at = 1e6
        with pytest.raises(InstrumentError, match="still moving"):
            bench.driver.set_closed([111])


@pytest.mark.parametrize(
    ("relay", "cause"),
    [(101, "slot 1 holds a 34904A"), (221, "slot 2 holds a 34903A"), (311, "slot 3 holds no card")],
)
def test_a_relay_that_the_card_lacks_is_refused(relay, cause):
    with switch("34970A") as bench:
        bench.twin.cards[3] = "0"
        bench.driver.reset()
        heard = overhear(bench)
        with pytest.raises(OutOfRange, match=cause):
            bench.driver.set_closed([111, relay])
        assert not heard


def test_real_34970a_replies():
    assert Keysight34970A.recognize("HEWLETT-PACKARD,34970A,0,9-1-2") == "34970A"
    assert parse_card("HEWLETT-PACKARD,34901A,0,2.3") == "34901A"
    assert parse_card("HEWLETT-PACKARD,0,0,0") == "0"
    with pytest.raises(BadReply):
        parse_card("1")


def test_real_numato_reply():
    assert parse_reply("relay readall", "relay readall\n\n\r0000\n\r", "[0-9A-F]+") == "0000"
    with pytest.raises(BadReply):
        parse_reply("relay read 1", "relay read 2\n\ron\n\r", "on|off")


def test_a_numato_module_needs_its_model_from_the_bench_file():
    with (
        rig("switch", "Numato16", {}) as bench,
        pytest.raises(InstrumentError, match="Give its 'model' in the bench file: one of Numato8, Numato16"),
    ):
        connect("relays", "switch", Address(bench.address), bench.clock)


def test_a_smaller_numato_module_than_the_file_says_is_found_out():
    with rig("switch", "Numato8", {}) as bench:
        driver = connect("relays", "switch", Address(bench.address), bench.clock, "Numato16")
        with pytest.raises(BadReply, match="relay read C"):
            driver.set_closed([12])
        driver.link.close()


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_numato_through_a_serial_device():
    with rig("switch", "Numato32", {}) as bench, terminal_to(bench.server.ports["it"]) as device:
        driver = connect("relays", "switch", Address(device), bench.clock, "Numato32")
        driver.reset()
        driver.set_closed([3, 31])
        driver.verify()
        assert contacts(bench) == {3, 31}
        driver.link.close()
