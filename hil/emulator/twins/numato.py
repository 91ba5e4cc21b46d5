"""Numato USB relay modules: an echoing prompt on a serial port, with no errors."""

import re

from hil.bench.file import Relay
from hil.emulator.lab import Lab
from hil.emulator.twin import SERIAL_NUMBER, Twin, take_lines

_LATENCY = 2e-3
_OPERATE_TIME, _RELEASE_TIME = 10e-3, 5e-3


class NumatoModule(Twin):
    role = "switch"
    models = ("Numato8", "Numato16", "Numato32", "Numato64")
    is_serial = True

    def __init__(self, lab: Lab, name: str, model: str) -> None:
        super().__init__(lab, name, model)
        self.size = int(model.removeprefix("Numato"))
        self.closed: set[int] = set()  # as commanded; the contacts follow later
        self._numbers = {
            f"{relay:02}" if self.size == 64 else str(relay) if relay < 10 else chr(55 + relay): relay
            for relay in range(self.size)
        }

    def receive(self, pending: bytearray) -> bytes:
        sent = ""
        for line in take_lines(pending, b"\r"):
            self.lab.spend(_LATENCY)
            result = self._execute(line.strip("\n").split(" "))
            sent += f"{line}\n\r{result}\n\r>" if result else f"{line}\n\r>"
        return sent.encode("latin-1")

    def _execute(self, words: list[str]) -> str:
        """A command that it does not know gets the prompt alone, like one that worked."""
        match words:
            case ["ver"]:
                return SERIAL_NUMBER
            case ["relay", "on" | "off" as state, name] if name in self._numbers:
                self._move(self._numbers[name], state == "on")
            case ["relay", "read", name] if name in self._numbers:
                return "on" if self._numbers[name] in self.closed else "off"
            case ["relay", "readall"]:
                return f"{sum(1 << relay for relay in self.closed):0{self.size // 4}X}"
            case ["relay", "writeall", mask] if re.fullmatch("[0-9a-f]" * (self.size // 4), mask):
                for relay in range(self.size):
                    self._move(relay, bool(int(mask, 16) >> relay & 1))
        return ""

    def lose_power(self) -> None:
        for relay in sorted(self.closed):
            self._move(relay, False)

    def _move(self, relay: int, close: bool) -> None:
        if close != (relay in self.closed):
            self.closed ^= {relay}
            self.lab.set_relay(Relay(self.name, relay), close, _OPERATE_TIME if close else _RELEASE_TIME)
