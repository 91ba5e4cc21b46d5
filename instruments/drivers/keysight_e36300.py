"""The Keysight E36312A supply."""

from collections.abc import Mapping
from typing import ClassVar

from instruments.drivers.source_base import ScpiSource
from instruments.drivers.supply_base import Ammeter, BenchSupply, Level, Rail
from instruments.errors import BadReply, InstrumentError
from instruments.scpi import parse_flag, parse_reading

# The sibling E36313A's accuracy, without its finer range for low currents. The step is assumed.
_METER = Ammeter(gain_error=0.0004, offset_error=0.003, step=0.001)
# Cautious figures, wider than those of the sibling E36313A.
_LOW = Rail(
    6.18, 5.15, 0.01, gain_error=0.0005, offset_error=0.008, rise_time=0.08, fall_time=0.3, ammeter=_METER
)
_HIGH = Rail(
    25.75, 1.03, 0.01, gain_error=0.0005, offset_error=0.008, rise_time=0.08, fall_time=0.3, ammeter=_METER
)
_HEADERS = {"voltage": ":VOLT", "current limit": ":CURR"}
_CONSTANT_CURRENT, _CONSTANT_VOLTAGE, _FAULT, _TOO_HOT = 1, 2, 3, 16


class KeysightE36300(BenchSupply, ScpiSource):
    models: ClassVar[Mapping[str, int]] = {"E36312A": 3}
    vendors = ("KEYSIGHT",)
    rails = (_LOW, _HIGH, _HIGH)
    volt_decimals = 3

    def _restore(self) -> None:
        self.link.write("*RST;*CLS;:OUTP:PAIR OFF")
        for channel in self.channels:  # only now, since clearing resumes an output that is still switched on
            self.link.write(f":OUTP:PROT:CLE (@{channel})")
        self.raise_queued_errors()

    def _write_output(self, channel: int, on: bool) -> None:
        self.link.write(f":OUTP {int(on)},(@{channel})")

    def _read_output(self, channel: int) -> bool:
        # The switch can still read as on while the protection holds the output off.
        reply = self.link.query(f":OUTP? (@{channel});:INST:NSEL {channel};:VOLT:PROT:TRIP?")
        switch, _, protection = reply.partition(";")
        is_switched_on, has_tripped = parse_flag(switch), parse_flag(protection)
        return is_switched_on and not has_tripped

    def _write_level(self, channel: int, level: Level, value: float) -> None:
        self.link.write(f"{_HEADERS[level]} {value:.3f},(@{channel})")

    def _read_level(self, channel: int, level: Level) -> float:
        return self.ask_number(f"{_HEADERS[level]}? (@{channel})")

    def _read_amps(self, channel: int) -> float:
        return parse_reading(self.link.query(f":MEAS:CURR? (@{channel})"))

    def _holds_voltage(self, channel: int) -> bool:
        return self._mode(channel) == _CONSTANT_VOLTAGE

    def _holds_current(self, channel: int) -> bool:
        return self._mode(channel) == _CONSTANT_CURRENT

    def _mode(self, channel: int) -> int:
        condition = self.ask_number(f":STAT:QUES:INST:ISUM{channel}:COND?")
        if not condition.is_integer() or not 0 <= condition < 1 << 16:
            raise BadReply(f"{self.link.name}: {condition:g} is not a status register")
        if int(condition) & 3 == _FAULT or int(condition) & _TOO_HOT:
            raise InstrumentError(f"{self.link.name}: output {channel} has tripped, or is too hot")
        return int(condition) & 3
