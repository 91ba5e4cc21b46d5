"""Keysight 33500B generators, which come up expecting a 50 ohm load."""

from hil.emulator.scpi_twin import ScpiError, choice, command, flag
from hil.emulator.twins.generator_base import Channel, Form, Tolerances
from hil.emulator.twins.scpi_generator import ScpiGeneratorTwin

_TWO_CHANNELS = ("33510B", "33512B", "33520B", "33522B")


class Keysight33500Twin(ScpiGeneratorTwin):
    models = ("33509B", "33511B", "33519B", "33521B", *_TWO_CHANNELS)
    identity = "Agilent Technologies,{model},{serial},3.03-1.19-2.00-52-00"
    latency = 0.003
    number_format = "+.15E"
    flag_words = ("0", "1")
    most_cycles = 100_000_000
    narrowest = 16e-9
    tolerances = Tolerances((0.01, 0.004), 0.0025, (0.01, 0.002), flatness=0.0115, timebase=1e-6)

    def reset(self) -> None:
        numbers = (1, 2) if self.model in _TWO_CHANNELS else (1,)
        self.start_channels(
            *(Channel(n, load=50.0, amplitude=0.2, width=1e-4, symmetry=1.0) for n in numbers)
        )

    def top_frequency(self, form: Form) -> float:
        return 200e3 if form == "ramp" else 30e6 if self.model >= "33519B" else 20e6

    def clamped(self) -> None:
        self.queue_error(ScpiError(-221, "Settings conflict"))

    @command("[:SOURce<n>]:VOLTage:UNIT")
    def set_unit(self, n: int | None, unit: str) -> None:
        self.channel(n)
        choice(unit, "VPP")

    @command("[:SOURce<n>]:VOLTage:UNIT?")
    def unit(self, n: int | None) -> str:
        self.channel(n)
        return "VPP"

    @command(":TRIGger<n>:SOURce")
    def set_trigger_source(self, n: int | None, source: str) -> None:
        self.channel(n).is_manual = choice(source, "IMMediate", "BUS") == "BUS"
        self.emit(self.channel(n))

    @command(":TRIGger<n>:SOURce?")
    def trigger_source(self, n: int | None) -> str:
        return "BUS" if self.channel(n).is_manual else "IMM"

    @command(":TRIGger<n>")
    def trigger(self, n: int | None) -> None:
        self.fire(self.channel(n))

    @command("[:SOURce<n>]:VOLTage:RANGe:AUTO")
    def set_autorange(self, n: int | None, state: str) -> None:
        channel = self.channel(n)
        channel.held_at = None if flag(state) else channel.peak
        self.emit(channel)

    @command("[:SOURce<n>]:VOLTage:RANGe:AUTO?")
    def autorange(self, n: int | None) -> str:
        return self.flag_words[self.channel(n).held_at is None]
