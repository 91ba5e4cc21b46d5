"""The commands that Keysight's and Rigol's generators spell alike."""

from instruments.drivers.generator_base import FunctionGenerator, Held
from instruments.drivers.source_base import ScpiSource
from instruments.errors import InstrumentError

SCPI_SHAPES = {"dc": "DC", "sine": "SIN", "pulse": "PULS", "triangle": "RAMP"}
SCPI_HEADERS = {
    "amplitude": "VOLT",
    "offset": "VOLT:OFFS",
    "low": "VOLT:LOW",
    "high": "VOLT:HIGH",
    "frequency": "FREQ",
    "width": "FUNC:PULS:WIDT",
    "symmetry": "FUNC:RAMP:SYMM",
}


class ScpiGenerator(FunctionGenerator, ScpiSource):
    def _write_output(self, channel: int, on: bool) -> None:
        self.link.write(f":OUTP{channel} {'ON' if on else 'OFF'}")

    def _read_output(self, channel: int) -> bool:
        return self.ask_flag(f":OUTP{channel}?")

    def _expect_open_load(self, channel: int) -> None:
        """Left at 50 ohms, it would put out twice what it shows."""
        self.link.write(f":OUTP{channel}:LOAD INF")
        if not self._has_open_load(channel):
            raise InstrumentError(f"{self.link.name}: output {channel} does not take a high-impedance load")

    def _has_open_load(self, channel: int) -> bool:
        return self.ask_number(f":OUTP{channel}:LOAD?") >= 9e37

    def _has_mode(self, channel: int, held: Held) -> bool:
        return (
            self._shape_name(channel) == SCPI_SHAPES[held.shape]
            and (held.shape == "dc" or self.ask_flag(f":SOUR{channel}:BURS:STAT?") == bool(held.cycles))
            and (not held.cycles or self.ask_number(f":SOUR{channel}:BURS:NCYC?") == held.cycles)
            and self._has_open_load(channel)
        )

    def _shape_name(self, channel: int) -> str:
        return self.link.query(f":SOUR{channel}:FUNC?").strip()
