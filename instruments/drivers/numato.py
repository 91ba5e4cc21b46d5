"""Numato USB relay modules. Relays count from 0, as printed on the board."""

import re
from collections.abc import Mapping
from typing import ClassVar

from instruments.clock import Clock
from instruments.drivers.switch_base import RelayBank
from instruments.errors import BadReply, InstrumentError, OutOfRange
from instruments.link import Framing, Link

_SIZES = {"Numato8": 8, "Numato16": 16, "Numato32": 32, "Numato64": 64}
_NAMES = "0123456789ABCDEFGHIJKLMNOPQRSTUV"
_VERSION = r"[\w.-]{1,24}"
_RELAY_TIME = 0.02  # the module cannot tell; twice what small power relays take


def parse_reply(command: str, reply: str, form: str) -> str:
    """Return what follows the echo of a command, which must match the pattern `form`."""
    found = re.fullmatch(f"{re.escape(command)}({form})", re.sub("[\r\n]", "", reply), re.ASCII)
    if not found:
        raise BadReply(f"{reply[:60]!r} is no answer to '{command}'")
    return found[1]


class NumatoRelays(RelayBank):
    models: ClassVar[Mapping[str, int]] = dict.fromkeys(_SIZES, 0)
    framing = Framing(command_end=b"\r", reply_end=b">", baud=19200)
    identity_query = "ver"
    tells_model = False

    @classmethod
    def identify(cls, link: Link, clock: Clock) -> str:
        return parse_reply("ver", link.query("ver"), _VERSION)

    @classmethod
    def recognize(cls, identity: str) -> str | None:
        return "Numato8" if re.fullmatch(_VERSION, identity) else None

    @classmethod
    def has_relay(cls, model: str, relay: int) -> bool:
        return 0 <= relay < _SIZES[model]

    def reset(self) -> None:
        self._closed = None
        self._ask(f"relay writeall {'0' * (_SIZES[self.model] // 4)}")
        self.clock.sleep(_RELAY_TIME)
        if self._count_closed():
            raise InstrumentError(f"{self.link.name}: its relays did not all open. Is it a {self.model}?")
        self._closed = set()

    def verify(self) -> None:
        if self._closed is None:
            return
        if self._count_closed() != len(self._closed) or not all(map(self._is_closed, self._closed)):
            self._closed = None
            raise InstrumentError(f"{self.link.name}: its relays have changed by themselves")

    def _require_fitted(self, relays: set[int]) -> None:
        for relay in relays:
            if not self.has_relay(self.model, relay):
                raise OutOfRange(
                    f"{self.link.name} has no relay {relay}: a {self.model} has 0 to {_SIZES[self.model] - 1}"
                )

    def _find_closed(self) -> set[int]:
        self.reset()  # its mask tells only how many
        return set()

    def _read_closed(self, relays: set[int]) -> set[int]:
        return set(filter(self._is_closed, sorted(relays)))

    def _move(self, relays: set[int], *, close: bool) -> None:
        for relay in sorted(relays):
            self._ask(f"relay {'on' if close else 'off'} {self._name(relay)}")
            if self._is_closed(relay) != close:
                raise InstrumentError(
                    f"{self.link.name}: relay {relay} did not {'close' if close else 'open'}"
                )
        if relays:
            self.clock.sleep(_RELAY_TIME)

    def _is_closed(self, relay: int) -> bool:
        return self._ask(f"relay read {self._name(relay)}", "on|off") == "on"

    def _count_closed(self) -> int:
        # No source gives the order of the mask's bits, so they are only counted.
        return int(self._ask("relay readall", "[0-9a-fA-F]{1,16}"), 16).bit_count()

    def _name(self, relay: int) -> str:
        return f"{relay:02}" if _SIZES[self.model] > len(_NAMES) else _NAMES[relay]

    def _ask(self, command: str, form: str = "") -> str:
        return parse_reply(command, self.link.query(command), form)
