"""34970A switch unit, with a 34904A matrix or a 34903A actuator in each slot."""

import re

from hil.bench.file import Relay
from hil.emulator.lab import Lab
from hil.emulator.scpi_twin import ScpiError, ScpiTwin, command

_OPERATE_TIME = 1 / 120  # relays are driven one after another


def _fits(card: str, channel: int) -> bool:
    if card == "34903A":
        return 1 <= channel <= 20
    return card == "34904A" and 1 <= channel // 10 <= 4 and 1 <= channel % 10 <= 8


class Switch34970A(ScpiTwin):
    role = "switch"
    models = ("34970A",)
    identity = "HEWLETT-PACKARD,{model},{serial},13-2-2"
    latency = 3e-3
    queue_depth = 10

    def __init__(self, lab: Lab, name: str, model: str) -> None:
        wired = [relay for lead in lab.bench.leads for relay in lead.relays.values()]
        wired += [component.relay for component in lab.bench.components if component.relay]
        self.cards: dict[int, str] = {}  # by slot; "0" is an empty one
        for slot in (1, 2, 3):
            used = [each.number % 100 for each in wired if each.switch == name and each.number // 100 == slot]
            fits = {card: all(_fits(card, channel) for channel in used) for card in ("34903A", "34904A")}
            self.cards[slot] = "34903A" if fits["34903A"] and not fits["34904A"] else "34904A"
        self.closed: set[int] = set()  # as commanded; the contacts follow later
        self._done_at = 0.0
        super().__init__(lab, name, model)

    def reset(self) -> None:
        self._move(sorted(self.closed), False)

    def _move(self, channels: list[int], close: bool) -> None:
        for channel in channels:
            if close != (channel in self.closed):
                self.closed ^= {channel}
                self._done_at = max(self._done_at, self.lab.now) + _OPERATE_TIME
                self.lab.set_relay(Relay(self.name, channel), close, self._done_at - self.lab.now)

    def _exists(self, channel: int) -> bool:
        return _fits(self.cards.get(channel // 100, "0"), channel % 100)

    def _channels(self, text: str) -> list[int]:
        if not re.fullmatch(r"\(@ *\d{3}(:\d{3})?(, *\d{3}(:\d{3})?)* *\)", text):
            raise ScpiError(309, "Incorrectly formatted channel list")
        channels: list[int] = []
        for entry in text[2:-1].split(","):
            ends = [int(end) for end in entry.split(":")]
            for end in ends:
                if self.cards[self._slot(str(end - end % 100))] == "0":
                    raise ScpiError(302, "No module was detected in this slot")
                if not self._exists(end):
                    raise ScpiError(112, "Channel list: channel number out of range")
            channels += filter(self._exists, range(ends[0], ends[-1] + 1))
        return channels

    def _slot(self, text: str) -> int:
        if text not in ("100", "200", "300"):
            raise ScpiError(111, "Channel list: slot number out of range")
        return int(text[0])

    @command(":SYSTem:CTYPe?")
    def card_type(self, slot: str) -> str:
        card = self.cards[self._slot(slot)]
        return f"HEWLETT-PACKARD,{card},0,{'0' if card == '0' else '1.0'}"

    @command(":SYSTem:CPON")
    def reset_card(self, slot: str) -> None:
        slots = self.cards if slot.upper() == "ALL" else [self._slot(slot)]
        self._move([channel for channel in sorted(self.closed) if channel // 100 in slots], False)

    @command(":ROUTe:CLOSe")
    def close(self, channels: str) -> None:
        self._move(self._channels(channels), True)

    @command(":ROUTe:OPEN")
    def open(self, channels: str) -> None:
        self._move(self._channels(channels), False)

    @command(":ROUTe:CLOSe?")
    def are_closed(self, channels: str) -> str:
        return ",".join("1" if channel in self.closed else "0" for channel in self._channels(channels))

    @command(":ROUTe:DONE?")
    def is_done(self) -> str:
        return str(int(self.lab.now >= self._done_at))
