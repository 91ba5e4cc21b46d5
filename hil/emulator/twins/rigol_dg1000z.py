"""Rigol DG1000Z generators. Whatever is not known of them is taken to be the less convenient way."""

from hil.emulator.scpi_twin import choice, command, number
from hil.emulator.twins.generator_base import Channel, Form, Tolerances
from hil.emulator.twins.scpi_generator import ScpiGeneratorTwin


class Dg1000zTwin(ScpiGeneratorTwin):
    models = ("DG1022Z", "DG1032Z", "DG1062Z")
    identity = "Rigol Technologies,{model},{serial},03.01.12  "
    latency = 0.015
    no_error = '0,"No error"'
    number_format = ".6E"
    flag_words = ("OFF", "ON")
    most_cycles = 1_000_000
    narrowest = 16e-9
    keeps_duty = True
    dc_has_own_level = True
    tolerances = Tolerances((0.01, 0.01), 0.005, (0.01, 0.004), flatness=0.023, timebase=10e-6)
    _is_applying = False

    def reset(self) -> None:
        self.idle = {1: "FPT", 2: "FPT"}
        self.start_channels(
            *(
                Channel(n, 50.0, amplitude=10.0, width=5e-4, symmetry=0.5, pulse_rests_high=True)
                for n in (1, 2)
            )
        )

    def top_frequency(self, form: Form) -> float:
        if self.model == "DG1062Z":
            return {"ramp": 1e6, "square": 25e6, "pulse": 25e6}.get(form, 60e6)
        return {"ramp": 5e5, "square": 25e6, "pulse": 15e6}.get(
            form, 30e6 if self.model == "DG1032Z" else 25e6
        )

    def emit(self, channel: Channel) -> None:
        if not self._is_applying:
            super().emit(channel)

    def offset(self, n: int | None) -> str:
        return self.show(0.0) if self.channel(n).form == "dc" else super().offset(n)

    def _apply(self, n: int | None, form: Form, hertz: str, amplitude: str, offset: str, phase: str) -> None:
        """Change everything in one step, and turn the output on."""
        channel, values = self.channel(n), (number(hertz), number(amplitude), number(offset))
        number(phase, 0, 0)  # other phases are not modelled
        self._is_applying = True
        self.set_form(channel, form)
        self.set_frequency(channel, values[0])
        for which, value in (("offset", 0.0), ("amplitude", values[1]), ("offset", values[2])):
            self.set_level(channel, which, value)
        self._is_applying = False
        self.switch(channel, True)

    @command("[:SOURce<n>]:APPLy:SINusoid")
    def apply_sine(self, n: int | None, hertz: str, amplitude: str, offset: str, phase: str = "0") -> None:
        self._apply(n, "sine", hertz, amplitude, offset, phase)

    @command("[:SOURce<n>]:APPLy:SQUare")
    def apply_square(self, n: int | None, hertz: str, amplitude: str, offset: str, phase: str = "0") -> None:
        self._apply(n, "square", hertz, amplitude, offset, phase)

    @command("[:SOURce<n>]:APPLy:RAMP")
    def apply_ramp(self, n: int | None, hertz: str, amplitude: str, offset: str, phase: str = "0") -> None:
        self._apply(n, "ramp", hertz, amplitude, offset, phase)

    @command("[:SOURce<n>]:APPLy:PULSe")
    def apply_pulse(self, n: int | None, hertz: str, amplitude: str, offset: str, phase: str = "0") -> None:
        self._apply(n, "pulse", hertz, amplitude, offset, phase)

    @command("[:SOURce<n>]:APPLy:DC")
    def apply_dc(self, n: int | None, hertz: str, amplitude: str, offset: str) -> None:
        self._apply(n, "dc", hertz, amplitude, offset, "0")

    @command("[:SOURce<n>]:APPLy?")
    def applied(self, n: int | None) -> str:
        channel = self.channel(n)
        offset = self.show(channel.level("offset"))
        if channel.form == "dc":
            return f'"DC,DEF,DEF,{offset},DEF"'
        name = "PULSE" if channel.form == "pulse" else self.function(n)
        return f'"{name},{self.frequency(n)},{self.amplitude(n)},{offset},{self.show(0.0)}"'

    @command(":OUTPut<n>:IMPedance")
    def set_impedance(self, n: int | None, ohms: str) -> None:
        self.set_load(n, ohms)

    @command(":OUTPut<n>:IMPedance?")
    def impedance(self, n: int | None) -> str:
        return self.load(n)

    @command("[:SOURce<n>]:PULSe:TRANsition[:LEADing]", "[:SOURce<n>]:PULSe:TRANsition:TRAiling")
    def set_edge(self, n: int | None, seconds: str) -> None:
        self.set_edges(n, seconds)

    @command("[:SOURce<n>]:BURSt:IDLE")
    def set_idle(self, n: int | None, where: str) -> None:
        channel = self.channel(n)
        self.idle[channel.number] = choice(where, "FPT", "TOP", "CENTER", "BOTTOM")
        channel.pulse_rests_high = self.idle[channel.number] != "BOTTOM"
        self.emit(channel)

    @command("[:SOURce<n>]:BURSt:IDLE?")
    def idle_level(self, n: int | None) -> str:
        return self.idle[self.channel(n).number]

    @command("[:SOURce<n>]:BURSt:TRIGger:SOURce")
    def set_trigger_source(self, n: int | None, source: str) -> None:
        self.channel(n).is_manual = choice(source, "INTernal", "MANual") == "MAN"
        self.emit(self.channel(n))

    @command("[:SOURce<n>]:BURSt:TRIGger:SOURce?")
    def trigger_source(self, n: int | None) -> str:
        return "MAN" if self.channel(n).is_manual else "INT"

    @command("[:SOURce<n>]:BURSt:TRIGger[:IMMediate]")
    def trigger(self, n: int | None) -> None:
        self.fire(self.channel(n))
