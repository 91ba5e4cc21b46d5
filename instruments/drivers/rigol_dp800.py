"""Rigol DP832 and DP832A supplies."""

import re
from collections.abc import Mapping, Sequence
from typing import ClassVar

from instruments.drivers.source_base import ScpiSource
from instruments.drivers.supply_base import Ammeter, BenchSupply, Level, Rail
from instruments.errors import BadReply
from instruments.scpi import parse_reading

_METER = Ammeter(gain_error=0.0015, offset_error=0.005, step=0.001)  # a finer step is an option
_HIGH = Rail(
    32.0, 3.2, 0.02, gain_error=0.0005, offset_error=0.02, rise_time=0.05, fall_time=0.4, ammeter=_METER
)
_LOW = Rail(
    5.3, 3.2, 0.02, gain_error=0.001, offset_error=0.005, rise_time=0.015, fall_time=0.1, ammeter=_METER
)


class RigolDp800(BenchSupply, ScpiSource):
    models: ClassVar[Mapping[str, int]] = {"DP832": 3, "DP832A": 3}
    vendors = ("RIGOL",)
    rails = (_HIGH, _HIGH, _LOW)
    volt_decimals = 2  # finer steps are an option

    def _restore(self) -> None:
        self.link.write("*RST")
        self.queued_errors()  # also waits for the reset, since commands are taken in order
        for channel in self.channels:
            # Not :VOLT:PROT:CLE, which also turns the output back on.
            self.link.write(f":OUTP:OVP:CLEAR CH{channel}")
            self.link.write(f":OUTP:OCP:CLEAR CH{channel}")
        self.link.write(":SYST:BEEP:STAT OFF")
        self.raise_queued_errors()

    def _write_output(self, channel: int, on: bool) -> None:
        self.link.write(f":OUTP CH{channel},{'ON' if on else 'OFF'}")

    def _read_output(self, channel: int) -> bool:
        return self.ask_flag(f":OUTP? CH{channel}")

    def _write_level(self, channel: int, level: Level, value: float) -> None:
        self.link.write(f":SOUR{channel}:{'VOLT' if level == 'voltage' else 'CURR'} {value:.3f}")

    def _read_level(self, channel: int, level: Level) -> float:
        return self._read_levels(channel, [level])[0]

    def _read_levels(self, channel: int, levels: Sequence[Level]) -> list[float]:
        reply = self.link.query(f":APPL? CH{channel}")
        found = re.fullmatch(rf"CH{channel}:\d+V/\d+A,(\d+\.\d+),(\d+\.\d+)", reply.strip())
        if not found:
            raise BadReply(f"{self.link.name}: {reply[:60]!r} is not the settings of output {channel}")
        return [float(found[1 if level == "voltage" else 2]) for level in levels]

    def _read_amps(self, channel: int) -> float:
        return parse_reading(self.link.query(f":MEAS:CURR? CH{channel}"))

    def _holds_voltage(self, channel: int) -> bool:
        return self._mode(channel) == "CV"

    def _holds_current(self, channel: int) -> bool:
        return self._mode(channel) == "CC"  # UR is the state between the two

    def _mode(self, channel: int) -> str:
        mode = self.link.query(f":OUTP:MODE? CH{channel}").strip()
        if mode not in ("CV", "CC", "UR"):
            raise BadReply(f"{self.link.name}: {mode[:60]!r} is not a regulation mode")
        return mode
