"""A bench-top chamber with a Watlow F4T controller, and the part's temperature inside it."""

import math
import re

from hil.emulator.lab import Lab
from hil.emulator.twin import SERIAL_NUMBER, Twin, take_lines

_LATENCY = 0.02
_SETTING_DELAY = 0.3  # until a setting shows
_SETPOINTS = (-70.0, 180.0)  # the controller clamps to these without a word
_HEATING, _COOLING = 5 / 60, 3 / 60  # kelvin a second
_AIR_LAG, _PART_LAG = 40.0, 90.0
_TICK = 5.0
_SETTLED = 0.02
_NOISE = 0.03


class ChamberF4T(Twin):
    """It takes one command a line, in the long form, and ignores what it does not know."""

    role = "chamber"
    models = ("F4T",)

    def __init__(self, lab: Lab, name: str, model: str) -> None:
        super().__init__(lab, name, model)
        self.reach = (-55.0, 150.0)  # what the air can get to, whatever the setpoint
        self.sensor_fault = False
        self.unit = "F"
        self.setpoint = self.air = lab.part.temperature
        self._part = self._shown = self.air  # the part's temperature, and what the lab was last told
        self._is_moving = False

    def receive(self, pending: bytearray) -> bytes:
        sent = ""
        for line in take_lines(pending):
            self.lab.spend(_LATENCY)
            if reply := self._execute(line.upper().split()):
                sent += f"{reply}\n"
        return sent.encode("latin-1")

    def _execute(self, words: list[str]) -> str:
        match words:
            case ["*IDN?"]:
                return f'"Watlow Electric","F4T1L4EAA1H1AAA",{SERIAL_NUMBER},"4.08"'
            case [":UNIT:TEMPERATURE?"]:
                return self.unit
            case [":UNIT:TEMPERATURE", "C" | "F" as unit]:
                self.lab.schedule((self, "unit"), [(_SETTING_DELAY, lambda: setattr(self, "unit", unit))])
            case [":SOURCE:CLOOP1:PVALUE?"]:
                return self._format(self.air + float(self.noise.normal(0.0, _NOISE)))
            case [":SOURCE:CLOOP1:SPOINT?"]:
                return self._format(self.setpoint)
            case [":SOURCE:CLOOP1:SPOINT", text] if re.fullmatch(r"[+-]?\d+\.?\d*", text):
                celsius = float(text) if self.unit == "C" else (float(text) - 32) / 1.8
                self.lab.schedule((self, "setpoint"), [(_SETTING_DELAY, lambda: self._aim(celsius))])
            case [":SOURCE:CLOOP1:ERROR?"]:
                return "ERROR" if self.sensor_fault else "NONE"
        return ""

    def _format(self, celsius: float) -> str:
        return f"{celsius if self.unit == 'C' else celsius * 1.8 + 32:.1f}"

    def _aim(self, celsius: float) -> None:
        self.setpoint = min(max(celsius, _SETPOINTS[0]), _SETPOINTS[1])
        if not self._is_moving:
            self._is_moving = True
            self.lab.schedule(self, [(_TICK, self._tick)])

    def _tick(self) -> None:
        target = min(max(self.setpoint, self.reach[0]), self.reach[1])
        step = (target - self.air) * -math.expm1(-_TICK / _AIR_LAG)
        self.air += min(max(step, -_COOLING * _TICK), _HEATING * _TICK)
        self._part += (self.air - self._part) * -math.expm1(-_TICK / _PART_LAG)
        self._is_moving = max(abs(target - self.air), abs(target - self._part)) > _SETTLED
        if self._is_moving:
            self.lab.schedule(self, [(_TICK, self._tick)])
        else:
            self.air = self._part = target
        # Each change costs a solution of the circuit, so the steps are coarse far from the target.
        if not self._is_moving or abs(self._part - self._shown) > max(0.05, 0.2 * abs(target - self._part)):
            self._shown = self._part
            self.lab.set_temperature(self._part)
