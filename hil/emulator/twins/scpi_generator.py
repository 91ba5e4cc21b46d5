"""The waveform commands that Keysight's and Rigol's generators spell alike."""

import math
from typing import ClassVar

from hil.emulator.scpi_twin import ScpiError, ScpiTwin, choice, command, flag, number
from hil.emulator.twins.generator_base import Channel, Form, GeneratorTwin

FORMS: dict[str, Form] = {"SIN": "sine", "SQU": "square", "RAMP": "ramp", "PULS": "pulse", "DC": "dc"}


class ScpiGeneratorTwin(ScpiTwin, GeneratorTwin):
    number_format: ClassVar[str]
    flag_words: ClassVar[tuple[str, str]]  # off, on
    most_cycles: ClassVar[int]

    def channel(self, n: int | None) -> Channel:
        if n is not None and n not in self.channels:
            raise ScpiError(-114, "Header suffix out of range")
        return self.channels[n or 1]

    def show(self, value: float) -> str:
        return format(value, self.number_format)

    @command(":OUTPut<n>[:STATe]")
    def set_output(self, n: int | None, state: str) -> None:
        self.switch(self.channel(n), flag(state))

    @command(":OUTPut<n>[:STATe]?")
    def output(self, n: int | None) -> str:
        return self.flag_words[self.channel(n).is_on]

    @command(":OUTPut<n>:LOAD")
    def set_load(self, n: int | None, ohms: str) -> None:
        self.channel(n).load = math.inf if ohms.upper() in ("INF", "INFINITY") else number(ohms, 1, 10000)

    @command(":OUTPut<n>:LOAD?")
    def load(self, n: int | None) -> str:
        return self.show(min(self.channel(n).load, 9.9e37))

    @command("[:SOURce<n>]:FUNCtion")
    def set_function(self, n: int | None, name: str) -> None:
        self.set_form(self.channel(n), FORMS[choice(name, "SINusoid", "SQUare", "RAMP", "PULSe", "DC")])

    @command("[:SOURce<n>]:FUNCtion?")
    def function(self, n: int | None) -> str:
        return next(name for name, form in FORMS.items() if form == self.channel(n).form)

    @command("[:SOURce<n>]:FREQuency")
    def tune(self, n: int | None, hertz: str) -> None:
        self.set_frequency(self.channel(n), number(hertz))

    @command("[:SOURce<n>]:FREQuency?")
    def frequency(self, n: int | None) -> str:
        return self.show(self.channel(n).frequency)

    @command("[:SOURce<n>]:VOLTage")
    def set_amplitude(self, n: int | None, volts: str) -> None:
        self.set_level(self.channel(n), "amplitude", number(volts))

    @command("[:SOURce<n>]:VOLTage?")
    def amplitude(self, n: int | None) -> str:
        return self.show(self.channel(n).level("amplitude"))

    @command("[:SOURce<n>]:VOLTage:OFFSet")
    def set_offset(self, n: int | None, volts: str) -> None:
        self.set_level(self.channel(n), "offset", number(volts))

    @command("[:SOURce<n>]:VOLTage:OFFSet?")
    def offset(self, n: int | None) -> str:
        return self.show(self.channel(n).level("offset"))

    @command("[:SOURce<n>]:VOLTage:HIGH")
    def set_high(self, n: int | None, volts: str) -> None:
        self.set_level(self.channel(n), "high", number(volts))

    @command("[:SOURce<n>]:VOLTage:HIGH?")
    def high(self, n: int | None) -> str:
        return self.show(self.channel(n).level("high"))

    @command("[:SOURce<n>]:VOLTage:LOW")
    def set_low(self, n: int | None, volts: str) -> None:
        self.set_level(self.channel(n), "low", number(volts))

    @command("[:SOURce<n>]:VOLTage:LOW?")
    def low(self, n: int | None) -> str:
        return self.show(self.channel(n).level("low"))

    @command("[:SOURce<n>]:FUNCtion:PULSe:WIDTh")
    def set_pulse_width(self, n: int | None, seconds: str) -> None:
        self.set_width(self.channel(n), number(seconds, 0))

    @command("[:SOURce<n>]:FUNCtion:PULSe:WIDTh?")
    def pulse_width(self, n: int | None) -> str:
        return self.show(self.channel(n).width)

    @command("[:SOURce<n>]:FUNCtion:PULSe:DCYCle")
    def set_pulse_duty(self, n: int | None, percent: str) -> None:
        self.set_width(self.channel(n), number(percent, 0, 100) / 100 / self.channel(n).frequency)

    @command("[:SOURce<n>]:FUNCtion:PULSe:DCYCle?")
    def pulse_duty(self, n: int | None) -> str:
        return self.show(self.channel(n).width * self.channel(n).frequency * 100)

    @command("[:SOURce<n>]:FUNCtion:PULSe:TRANsition[:BOTH]")
    def set_edges(self, n: int | None, seconds: str) -> None:
        self.channel(n)
        number(seconds, 8.4e-9, 1e-6)  # checked only: the emulator's edges are all alike

    @command("[:SOURce<n>]:FUNCtion:SQUare:DCYCle")
    def set_square_duty(self, n: int | None, percent: str) -> None:
        self.channel(n).square_duty = number(percent, 0.01, 99.99) / 100
        self.emit(self.channel(n))

    @command("[:SOURce<n>]:FUNCtion:SQUare:DCYCle?")
    def square_duty(self, n: int | None) -> str:
        return self.show(self.channel(n).square_duty * 100)

    @command("[:SOURce<n>]:FUNCtion:RAMP:SYMMetry")
    def set_symmetry(self, n: int | None, percent: str) -> None:
        self.channel(n).symmetry = number(percent, 0, 100) / 100
        self.emit(self.channel(n))

    @command("[:SOURce<n>]:FUNCtion:RAMP:SYMMetry?")
    def symmetry(self, n: int | None) -> str:
        return self.show(self.channel(n).symmetry * 100)

    @command("[:SOURce<n>]:BURSt[:STATe]")
    def set_burst(self, n: int | None, state: str) -> None:
        channel = self.channel(n)
        if flag(state) and channel.form == "dc":
            raise ScpiError(-221, "Settings conflict")
        channel.is_burst, channel.fired = flag(state), -math.inf
        self.emit(channel)

    @command("[:SOURce<n>]:BURSt[:STATe]?")
    def burst(self, n: int | None) -> str:
        return self.flag_words[self.channel(n).is_burst]

    @command("[:SOURce<n>]:BURSt:MODE")
    def set_burst_mode(self, n: int | None, mode: str) -> None:
        self.channel(n)
        choice(mode, "TRIGgered")  # there is no gate input to model

    @command("[:SOURce<n>]:BURSt:MODE?")
    def burst_mode(self, n: int | None) -> str:
        self.channel(n)
        return "TRIG"

    @command("[:SOURce<n>]:BURSt:NCYCles")
    def set_cycles(self, n: int | None, count: str) -> None:
        channel = self.channel(n)
        channel.cycles, channel.fired = round(number(count, 1, self.most_cycles)), -math.inf
        self.emit(channel)

    @command("[:SOURce<n>]:BURSt:NCYCles?")
    def cycles(self, n: int | None) -> str:
        return self.show(self.channel(n).cycles)

    @command("[:SOURce<n>]:PHASe:SYNChronize")
    def synchronize_phases(self, n: int | None) -> None:
        self.channel(n)
        self.synchronize()

    @command("*TRG")
    def trigger_all(self) -> None:
        for channel in self.channels.values():
            self.fire(channel)

    @command("*WAI")
    def wait(self) -> None:
        """Commands are carried out one by one, so nothing is pending."""
