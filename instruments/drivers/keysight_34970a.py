"""34970A switch unit with 34903A actuator and 34904A matrix cards. A relay is its channel, such as 111."""

from collections.abc import Collection, Mapping
from typing import ClassVar

from instruments.clock import Clock
from instruments.drivers.switch_base import RelayBank
from instruments.errors import BadReply, InstrumentError, OutOfRange
from instruments.link import Framing, Link
from instruments.scpi import ScpiInstrument, parse_flag

_SLOTS = (100, 200, 300)
_CHANNELS = {
    "34903A": tuple(range(1, 21)),
    "34904A": tuple(10 * row + column for row in range(1, 5) for column in range(1, 9)),
}
_RELAY_TIME = 0.01  # the first guess, for each relay; the instrument says when they are done
_POLLS = 200


def parse_card(text: str) -> str:
    """Return the model of a slot's card, or "0" if it is empty."""
    fields = text.split(",")
    if len(fields) != 4 or not fields[1].strip().isalnum():
        raise BadReply(f"{text[:60]!r} does not name a card")
    return fields[1].strip()


def _channel_list(relays: Collection[int]) -> str:
    """Runs are written as ranges, since RS-232 takes a millisecond a character."""
    firsts = sorted(relay for relay in relays if relay - 1 not in relays)
    lasts = sorted(relay for relay in relays if relay + 1 not in relays)
    runs = (f"{a}" if a == b else f"{a}:{b}" for a, b in zip(firsts, lasts, strict=True))
    return f"(@{','.join(runs)})"


class Keysight34970A(ScpiInstrument, RelayBank):
    models: ClassVar[Mapping[str, int]] = {"34970A": 0}
    vendors = ("HEWLETT-PACKARD", "AGILENT", "KEYSIGHT")
    framing = Framing(xonxoff=True)

    def __init__(self, link: Link, clock: Clock, model: str, identity: str) -> None:
        super().__init__(link, clock, model, identity)
        self._cards: dict[int, str] = {}
        self._fitted: set[int] = set()

    @classmethod
    def has_relay(cls, model: str, relay: int) -> bool:
        return relay - relay % 100 in _SLOTS and any(relay % 100 in each for each in _CHANNELS.values())

    def reset(self) -> None:
        self._closed = None
        self.link.write("*RST;*CLS")
        self._learn_cards()
        self._wait()
        if stuck := self._read_closed(self._fitted):
            raise InstrumentError(f"{self.link.name}: relays {sorted(stuck)} did not open")
        self.raise_queued_errors()
        self._closed = set()

    def verify(self) -> None:
        self.raise_queued_errors()
        if self._closed is not None and (changed := self._read_closed(self._fitted) ^ self._closed):
            self._closed = None
            raise InstrumentError(f"{self.link.name}: relays {sorted(changed)} have changed by themselves")

    def _require_fitted(self, relays: set[int]) -> None:
        if not self._cards:
            self._learn_cards()
        if lacking := relays - self._fitted:
            relay = min(lacking)
            card = self._cards.get(relay - relay % 100, "0")
            holds = "no card" if card == "0" else f"a {card}"
            raise OutOfRange(f"{self.link.name} has no relay {relay}: slot {relay // 100} holds {holds}")

    def _find_closed(self) -> set[int]:
        return self._read_closed(self._fitted)

    def _learn_cards(self) -> None:
        self._cards = {slot: parse_card(self.link.query(f":SYST:CTYP? {slot}")) for slot in _SLOTS}
        self._fitted = {slot + each for slot, card in self._cards.items() for each in _CHANNELS.get(card, ())}

    def _move(self, relays: set[int], *, close: bool) -> None:
        if not relays:
            return
        self.link.write(f":ROUT:{'CLOS' if close else 'OPEN'} {_channel_list(relays)}")
        self.clock.sleep(_RELAY_TIME * len(relays))
        self._wait()
        if stuck := self._read_closed(relays) ^ (relays if close else set()):
            self.raise_queued_errors()
            raise InstrumentError(
                f"{self.link.name}: relays {sorted(stuck)} did not {'close' if close else 'open'}"
            )

    def _wait(self) -> None:
        for _ in range(_POLLS):
            if self.ask_flag(":ROUT:DONE?"):
                return
            self.clock.sleep(_RELAY_TIME)
        raise InstrumentError(f"{self.link.name}: its relays are still moving")

    def _read_closed(self, relays: set[int]) -> set[int]:
        if not relays:
            return set()
        states = self.link.query(f":ROUT:CLOS? {_channel_list(relays)}").split(",")
        if len(states) != len(relays):
            raise BadReply(f"{self.link.name} gave {len(states)} states for {len(relays)} relays")
        return {relay for relay, state in zip(sorted(relays), states, strict=True) if parse_flag(state)}
