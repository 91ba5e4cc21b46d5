"""The commands that Rigol's and Keysight's scopes spell alike."""

import re
from abc import abstractmethod

from hil.emulator.scpi_twin import ScpiError, choice, command, flag
from hil.emulator.twins.scope_base import ScopeTwin


class TreeScopeTwin(ScopeTwin):
    """Of the modes, it takes only those that it emulates: main timebase, edge trigger and plain sampling."""

    wave_source: int
    wave_format: str

    @abstractmethod
    def written(self, value: float) -> str:
        """Return a number as this family writes it."""

    @command(":WAVeform:PREamble?")
    @abstractmethod
    def get_preamble(self) -> str: ...

    def named_channel(self, text: str) -> int:
        found = re.fullmatch(r"CHAN(?:NEL)?(\d)", text.upper())
        if not found or int(found[1]) not in self.channels:
            raise ScpiError(-224, "Illegal parameter value")
        return int(found[1])

    def set_trigger_level(self, volts: float, divisions: float, source: int | None = None) -> None:
        channel = self.channels[source or self.source or 1]
        if abs(volts / channel.probe - channel.centre) > divisions * 1.0001 * channel.scale:
            raise ScpiError(-222, "Data out of range")
        channel.level = volts / channel.probe

    @command(":TRIGger:EDGe:LEVel?", ":TRIGger:LEVel?")
    def get_level(self) -> str:
        channel = self.channels[self.source or 1]
        return self.written(channel.level * channel.probe)

    @command(":CHANnel<n>:DISPlay")
    def set_display(self, n: int | None, text: str) -> None:
        self.channel(n).on = flag(text)
        self.changed()

    @command(":CHANnel<n>:DISPlay?")
    def get_display(self, n: int | None) -> str:
        return str(int(self.channel(n).on))

    @command(":CHANnel<n>:VERNier")
    def set_vernier(self, n: int | None, text: str) -> None:
        self.channel(n).fine = flag(text)

    @command(":CHANnel<n>:VERNier?")
    def get_vernier(self, n: int | None) -> str:
        return str(int(self.channel(n).fine))

    @command(":CHANnel<n>:PROBe?")
    def get_probe(self, n: int | None) -> str:
        return self.written(self.channel(n).probe)

    @command(":CHANnel<n>:SCALe?")
    def get_scale(self, n: int | None) -> str:
        return self.written(self.channel(n).scale * self.channel(n).probe)

    @command(":CHANnel<n>:COUPling?")
    def get_coupling(self, n: int | None) -> str:
        return self.channel(n).coupling

    @command(":TIMebase:MODE")
    def set_time_mode(self, text: str) -> None:
        choice(text, "MAIN")

    @command(":TIMebase:MODE?")
    def get_time_mode(self) -> str:
        return "MAIN"

    @command(":ACQuire:TYPE")
    def set_type(self, text: str) -> None:
        choice(text, "NORMal")

    @command(":ACQuire:TYPE?")
    def get_type(self) -> str:
        return "NORM"

    @command(":TRIGger:MODE")
    def set_trigger_mode(self, text: str) -> None:
        choice(text, "EDGE")

    @command(":TRIGger:MODE?")
    def get_trigger_mode(self) -> str:
        return "EDGE"

    @command(":ACQuire:SRATe?")
    def get_rate(self) -> str:
        return self.written(1 / self.sampling().interval)

    @command(":STOP")
    def halt(self) -> None:
        self.stop()

    @command(":WAVeform:SOURce")
    def set_wave_source(self, text: str) -> None:
        self.wave_source = self.named_channel(text)

    @command(":WAVeform:SOURce?")
    def get_wave_source(self) -> str:
        return f"CHAN{self.wave_source}"

    @command(":WAVeform:FORMat?")
    def get_wave_format(self) -> str:
        return self.wave_format

    @command(":WAVeform:POINts?")
    def get_points(self) -> str:
        return self.get_preamble().split(",")[2]

    @command(":WAVeform:XINCrement?")
    def get_x_increment(self) -> str:
        return self.get_preamble().split(",")[4]

    @command(":WAVeform:XORigin?")
    def get_x_origin(self) -> str:
        return self.get_preamble().split(",")[5]

    @command(":WAVeform:YINCrement?")
    def get_y_increment(self) -> str:
        return self.get_preamble().split(",")[7]

    @command(":WAVeform:YORigin?")
    def get_y_origin(self) -> str:
        return self.get_preamble().split(",")[8]

    @command(":WAVeform:YREFerence?")
    def get_y_reference(self) -> str:
        return self.get_preamble().split(",")[9]
