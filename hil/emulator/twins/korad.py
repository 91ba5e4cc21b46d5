"""The Korad KA3005P: no terminators, no errors, and deaf for a while after each setting."""

import re

from hil.emulator.lab import Lab
from hil.emulator.twin import SERIAL_NUMBER
from hil.emulator.twins.supply_base import Stage, SupplyTwin

_COMMAND = re.compile(
    r"\*IDN\?|STATUS\?|[VI](SET|OUT)1\?|[VI]SET1:\d{1,2}(\.\d{1,3})?|(OUT|OVP|OCP|BEEP)[01]"
)
_BYTE_TIME = 10 / 9600
_REPLY_DELAY = 0.01
_DEAF_TIME = 0.05


class KoradTwin(SupplyTwin):
    models = ("KA3005P",)
    is_serial = True
    stages = (Stage(31.0, 5.1, (0.005, 0.03), (0.005, 0.01), rise=0.15, fall=1.0),)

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
                self._deaf_until = self.lab.now + _DEAF_TIME
        return replies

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
            return f"KORAD KA3005P V5.8 SN:{SERIAL_NUMBER}\xbc"
        if query == "STATUS?":
            return chr(0x40 * output.is_on | (self.mode(output) == "CV"))
        if query == "VSET1?":
            return f"{output.volts:05.2f}"
        if query == "ISET1?":
            return f"{output.amps:.3f}K"  # with its stray sixth byte
        volts, amps = self.measure(output)
        if query == "IOUT1?":
            return f"{amps:.3f}"
        return f"{output.volts if abs(volts - output.volts) < 0.2 else volts:05.2f}"
