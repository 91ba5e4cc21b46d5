"""The Korad KA3005P: no terminators, no errors, and deaf for a while after each setting."""

import re
from collections.abc import Mapping
from typing import ClassVar

from hil.emulator.lab import Lab
from hil.emulator.roughness import Imperfection
from hil.emulator.twin import SERIAL_NUMBER
from hil.emulator.twins.supply_base import Stage, SupplyTwin

_COMMAND = re.compile(
    r"\*IDN\?|STATUS\?|[VI](SET|OUT)1\?|[VI]SET1:\d{1,2}(\.\d{1,3})?|(OUT|OVP|OCP|BEEP)[01]"
)
_BYTE_TIME = 10 / 9600
_REPLY_DELAY = 0.01
_DEAF_TIME = 0.05
_SLOW_DEAF_TIME = 0.5  # libsigrok waits 530 ms for Velleman's firmware 1.3


class KoradTwin(SupplyTwin):
    models = ("KA3005P",)
    is_serial = True
    stages = (Stage(31.0, 5.1, (0.005, 0.03), (0.005, 0.01), (0.005, 0.01), rise=0.15, fall=1.0),)
    habits: ClassVar[Mapping[str, Imperfection]] = {
        **SupplyTwin.habits,
        "korad_stray_bytes": Imperfection(
            "firmware 2.0 adds a byte to its identity and to its current limit"
        ),
        "korad_slow_firmware": Imperfection(
            "Velleman's firmware 1.3 is deaf for 0.5 s after a setting or a status"
        ),
    }

    def __init__(self, lab: Lab, name: str, model: str) -> None:
        super().__init__(lab, name, model)
        self.output = self.outputs[1]
        self.output.volts, self.output.amps = 12.0, 5.0  # it keeps what its last user set
        self.dropped: list[str] = []  # unknown or too early, which the wire never shows
        self._deaf_until = 0.0

    def receive(self, pending: bytearray) -> bytes:
        text, replies = pending.decode("latin-1"), b""
        pending.clear()  # a pause ends a command
        while text:
            found = _COMMAND.match(text)
            if not found or self.lab.now < self._deaf_until:
                self.dropped.append(text)
                break
            text = text[found.end() :]
            self.lab.spend(found.end() * _BYTE_TIME)
            if found[0].endswith("?"):
                reply = self._answer(found[0]).encode("latin-1")
                self.lab.spend(_REPLY_DELAY + len(reply) * _BYTE_TIME)
                replies += reply
            else:
                self._obey(found[0])
            self._deaf_until = self.lab.now + self._deaf_time(found[0])
        return replies

    def _deaf_time(self, command: str) -> float:
        is_setting = not command.endswith("?")
        if self.habit("korad_slow_firmware") and (is_setting or command == "STATUS?"):
            return _SLOW_DEAF_TIME
        return _DEAF_TIME if is_setting else 0.0

    def _identity(self) -> str:
        if self.habit("korad_slow_firmware"):
            return "VELLEMANPS3005DV1.3"
        if self.habit("korad_stray_bytes"):
            return "KORADKA3005PV2.0\xbc"
        return f"KORAD KA3005P V5.8 SN:{SERIAL_NUMBER}"

    def _obey(self, setting: str) -> None:
        output, (name, _, value) = self.output, setting.partition(":")
        if name == "VSET1" and float(value) <= output.stage.top_volts:
            output.volts = round(float(value), 2)
        elif name == "ISET1" and float(value) <= output.stage.top_amps:
            output.amps = float(value)
        elif name in ("OUT0", "OUT1"):
            output.is_on, output.is_tripped = name == "OUT1", False
        self.regulate(output)

    def _answer(self, query: str) -> str:
        output = self.output
        if query == "*IDN?":
            return self._identity()
        if query == "STATUS?":
            return chr(0x40 * output.is_on | (self.mode(output) == "CV"))
        if query == "VSET1?":
            return f"{output.volts:05.2f}"
        if query == "ISET1?":
            stray = "K" if self.habit("korad_stray_bytes") else ""
            return f"{output.amps:.3f}{stray}"
        volts, amps = self.measure(output)
        if query == "IOUT1?":
            return f"{amps:.3f}"
        return f"{output.volts if abs(volts - output.volts) < 0.2 else volts:05.2f}"
