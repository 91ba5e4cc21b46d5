"""The Keysight E36312A."""

import re

from hil.emulator.scpi_twin import ScpiError, ScpiTwin, choice, command, flag, number
from hil.emulator.twins.supply_base import Output, Stage, SupplyTwin

# The accuracy is the E36313A's, with half of its 1.5 mV step added.
_LOW = Stage(6.18, 5.15, (0.0003, 0.00575), (0.0004, 0.003), (0.0004, 0.003), rise=0.08, fall=0.3)
_HIGH = Stage(25.75, 1.03, (0.0003, 0.00575), (0.0004, 0.003), (0.0004, 0.003), rise=0.08, fall=0.3)


class E36300Twin(ScpiTwin, SupplyTwin):
    models = ("E36312A",)
    identity = "Keysight Technologies,{model},{serial},2.1.3-1.0.4-1.14"
    stages = (_LOW, _HIGH, _HIGH)
    latency = 0.01

    def reset(self) -> None:
        self.selected = 1
        self.switched_on: set[int] = set()  # a trip leaves the switch as it was
        for output in self.outputs.values():
            output.volts, output.amps = 0.0, 5.0 if output.number == 1 else 1.0
            self._update(output)

    def _update(self, output: Output) -> None:
        output.is_on = output.number in self.switched_on
        self.regulate(output)

    def _listed(self, channels: str) -> list[Output]:
        if not channels:
            return [self.outputs[self.selected]]
        if not re.fullmatch(r"\(@[123](,[123])*\)", channels):
            raise ScpiError(-224, "Illegal parameter value")
        return [self.outputs[int(n)] for n in channels[2:-1].split(",")]

    @command(":INSTrument:NSELect")
    def select(self, channel: str) -> None:
        self.selected = int(choice(channel, "1", "2", "3"))

    @command("[:SOURce]:VOLTage")
    def set_volts(self, volts: str, channels: str = "") -> None:
        for output in self._listed(channels):
            output.volts = number(volts, 0, output.stage.top_volts)
            self._update(output)

    @command("[:SOURce]:VOLTage?")
    def volts(self, channels: str = "") -> str:
        return ",".join(f"{output.volts:+.8E}" for output in self._listed(channels))

    @command("[:SOURce]:CURRent")
    def set_amps(self, amps: str, channels: str = "") -> None:
        for output in self._listed(channels):
            output.amps = number(amps, 0.002 if output.number == 1 else 0.001, output.stage.top_amps)
            self._update(output)

    @command("[:SOURce]:CURRent?")
    def amps(self, channels: str = "") -> str:
        return ",".join(f"{output.amps:+.8E}" for output in self._listed(channels))

    @command(":OUTPut[:STATe]")
    def set_state(self, state: str, channels: str = "") -> None:
        for output in self._listed(channels):
            (self.switched_on.add if flag(state) else self.switched_on.discard)(output.number)
            self._update(output)

    @command(":OUTPut[:STATe]?")
    def state(self, channels: str = "") -> str:
        return ",".join(str(int(output.number in self.switched_on)) for output in self._listed(channels))

    @command(":OUTPut:PAIR")
    def pair(self, how: str) -> None:
        choice(how, "OFF")  # paired outputs are not modelled

    @command(":MEASure:VOLTage?")
    def measure_volts(self, channels: str = "") -> str:
        return ",".join(f"{self.measure(output)[0]:+.8E}" for output in self._listed(channels))

    @command(":MEASure:CURRent?")
    def measure_amps(self, channels: str = "") -> str:
        return ",".join(f"{round(self.measure(output)[1], 3):+.8E}" for output in self._listed(channels))

    @command(":STATus:QUEStionable:INSTrument:ISUMmary<n>:CONDition?")
    def condition(self, channel: int | None) -> str:
        if channel is None or channel not in self.outputs:
            raise ScpiError(-114, "Header suffix out of range")
        return {"UR": "+0", "CC": "+1", "CV": "+2"}[self.mode(self.outputs[channel])]

    @command("[:SOURce]:VOLTage:PROTection:TRIPped?")
    def has_tripped(self) -> str:
        return str(int(self.outputs[self.selected].is_tripped))

    @command(":OUTPut:PROTection:CLEar")
    def clear_protection(self, channels: str = "") -> None:
        for output in self._listed(channels):
            output.is_tripped = False
            self._update(output)
