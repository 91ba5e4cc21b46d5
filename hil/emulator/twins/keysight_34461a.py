"""Keysight 34461A multimeter. Only DC volts is emulated."""

import math

from hil.emulator.scpi_twin import ScpiError, ScpiTwin, choice, command, flag, number

_VOLTS = "[:SENSe]:VOLTage[:DC]"
# Range: parts per million of the reading, and of the range.
_SPEC = {0.1: (50, 35), 1.0: (40, 7), 10.0: (35, 5), 100.0: (45, 6), 1000.0: (45, 10)}
_RESOLUTION = {0.02: 100e-6, 0.2: 10e-6, 1.0: 3e-6, 10.0: 1e-6, 100.0: 0.3e-6}  # of the range, by NPLC
_MAINS = 50.0
_RANGE_CHANGE = 0.01
_INPUT_FARADS = 100e-12  # with its leads


class Meter34461A(ScpiTwin):
    role = "meter"
    models = ("34461A",)
    identity = "Keysight Technologies,{model},{serial},A.03.03-03.15-03.03-00.52-04-03"
    latency = 1e-3
    overloaded = False  # while set, every reading is the overload marker

    def reset(self) -> None:
        self.terminal = self.lab.terminal(self.name)
        self.terminal.farads = _INPUT_FARADS
        self.high_impedance = False
        self.configure()

    def _select(self, span: float) -> None:
        self.span = span
        ohms = 20e9 if self.high_impedance and span <= 10 else 10e6
        if ohms != self.terminal.ohms:
            self.terminal.ohms = ohms
            self.lab.rewire()

    @command(":CONFigure[:VOLTage][:DC]")
    def configure(self, span: str = "AUTO") -> None:
        self.cycles, self.auto_zero, self.auto_range, self.samples = 10.0, True, True, 1
        self._select(10.0)
        if span.upper() not in ("AUTO", "DEF"):
            self.set_range(span)

    @command(":MEASure[:VOLTage][:DC]?")
    def measure(self, span: str = "AUTO") -> str:
        self.configure(span)
        return self.read()

    @command("[:SENSe]:FUNCtion[:ON]")
    def set_function(self, name: str) -> None:
        if name[:1] not in "\"'":
            raise ScpiError(-104, "Data type error")
        choice(name.strip("\"'").upper().removesuffix(":DC"), "VOLTage")

    @command("[:SENSe]:FUNCtion[:ON]?")
    def function(self) -> str:
        return '"VOLT"'

    @command(f"{_VOLTS}:RANGe")
    def set_range(self, text: str) -> None:
        volts = abs(number(text, -1000, 1000))
        self.auto_range = False
        self._select(min(span for span in _SPEC if span >= volts))
        self.lab.spend(_RANGE_CHANGE)

    @command(f"{_VOLTS}:RANGe?")
    def get_range(self) -> str:
        return f"{self.span:+.8E}"

    @command(f"{_VOLTS}:RANGe:AUTO")
    def set_auto_range(self, text: str) -> None:
        self.auto_range = flag(text)

    @command(f"{_VOLTS}:RANGe:AUTO?")
    def is_auto_range(self) -> str:
        return str(int(self.auto_range))

    @command(f"{_VOLTS}:NPLCycles")
    def set_cycles(self, text: str) -> None:
        wanted = number(text, 0.02, 100)
        self.cycles = min(cycles for cycles in _RESOLUTION if cycles >= wanted)

    @command(f"{_VOLTS}:NPLCycles?")
    def get_cycles(self) -> str:
        return f"{self.cycles:+.8E}"

    @command(f"{_VOLTS}:RESolution?")
    def resolution(self) -> str:
        return f"{_RESOLUTION[self.cycles] * self.span:+.8E}"

    @command(f"{_VOLTS}:ZERO:AUTO")
    def set_auto_zero(self, text: str) -> None:
        self.auto_zero = flag(text)

    @command(f"{_VOLTS}:ZERO:AUTO?")
    def is_auto_zero(self) -> str:
        return str(int(self.auto_zero))

    @command(f"{_VOLTS}:IMPedance:AUTO")
    def set_high_impedance(self, text: str) -> None:
        self.high_impedance = flag(text)
        self._select(self.span)

    @command(f"{_VOLTS}:IMPedance:AUTO?")
    def is_high_impedance(self) -> str:
        return str(int(self.high_impedance))

    @command(":SAMPle:COUNt")
    def set_samples(self, text: str) -> None:
        self.samples = round(number(text, 1, 10000))

    @command(":SAMPle:COUNt?")
    def get_samples(self) -> str:
        return f"{self.samples:+d}"

    @command(":ABORt")
    def abort(self) -> None:
        """Readings end within their command, so there is never one to stop."""

    @command(":DISPlay:TEXT[:DATA]")
    def show_text(self, text: str) -> None:
        """It has no display."""

    @command("*OPT?")
    def options(self) -> str:
        return "0,0,0"

    @command(":SYSTem:LICense:CATalog?")
    def licenses(self) -> str:
        return '""'

    @command(":SYSTem:LFRequency?")
    def mains(self) -> str:
        return f"{_MAINS:+.0f}"

    @command(":READ?")
    def read(self) -> str:
        return ",".join([f"{self._reading():+.8E}" for _ in range(self.samples)])

    def _reading(self) -> float:
        volts = self._integrate()
        if self.auto_range:
            fitting = min((span for span in _SPEC if abs(volts) <= 1.2 * span), default=1000.0)
            if fitting != self.span:
                self._select(fitting)
                self.lab.spend(_RANGE_CHANGE)
                volts = self._integrate()
        if self.overloaded or abs(volts) > min(1.2 * self.span, 1000):
            return math.copysign(9.9e37, volts)
        gain, offset = _SPEC[self.span]
        volts *= 1 + self.error(f"gain {self.span}", gain * 1e-6)
        volts += self.error(f"offset {self.span}", offset * 1e-6 * self.span)
        return volts + float(self.noise.normal(0.0, _RESOLUTION[self.cycles] * self.span))

    def _integrate(self) -> float:
        aperture = self.cycles / _MAINS
        start = self.lab.now
        self.lab.spend(aperture)
        volts = self.terminal.mean(start, self.lab.now)
        if self.auto_zero:
            self.lab.spend(aperture)
        return volts
