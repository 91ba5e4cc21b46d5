"""The Rigol DP832, and the DP832A with its finer steps."""

from hil.emulator.scpi_twin import ScpiError, ScpiTwin, choice, command, flag, number
from hil.emulator.twins.supply_base import Output, Stage, SupplyTwin

_HIGH = Stage(32.0, 3.2, (0.0005, 0.02), (0.002, 0.005), (0.0015, 0.005), rise=0.05, fall=0.4)
_LOW = Stage(5.3, 3.2, (0.001, 0.005), (0.002, 0.005), (0.0015, 0.005), rise=0.015, fall=0.1)
_LEVEL = "[:LEVel][:IMMediate][:AMPLitude]"


def _end_of_range(word: str, top: float) -> float:
    return top if choice(word, "MINimum", "MAXimum") == "MAX" else 0.0


class Dp800Twin(ScpiTwin, SupplyTwin):
    models = ("DP832", "DP832A")
    identity = "RIGOL TECHNOLOGIES,{model},{serial},00.01.14"
    stages = (_HIGH, _HIGH, _LOW)
    latency = 0.03
    no_error = '0,"No error"'
    undefined_header = "Undefined header; keyword cannot be found"

    def reset(self) -> None:
        self.error_queue.clear()
        self.selected = 1
        self.beeps = True
        self.decimals = 3 if self.model == "DP832A" else 2
        self.protection = {n: 5.5 if n == 3 else 33.0 for n in self.outputs}
        for output in self.outputs.values():
            output.volts, output.amps, output.is_on, output.over_volts = 0.0, 3.0, False, None
            self.regulate(output)

    def _numbered(self, channel: int | None) -> Output:
        if channel is not None and channel not in self.outputs:
            raise ScpiError(-114, "Header suffix out of range")
        return self.outputs[channel or self.selected]

    def _named(self, name: str) -> Output:
        return self._numbered(int(choice(name, "CH1", "CH2", "CH3")[2]) if name else None)

    @command("*OPT?")
    def options(self) -> str:
        return f"{'DP8-ACCURACY' if self.decimals == 3 else 0},0,0,0,0,0"

    @command(":SYSTem:BEEPer:STATe")
    def set_beeper(self, state: str) -> None:
        self.beeps = flag(state)

    @command(":SYSTem:BEEPer:STATe?")
    def beeper(self) -> str:
        return "ON" if self.beeps else "OFF"

    @command(":INSTrument:NSELect")
    def select(self, channel: str) -> None:
        self.selected = int(choice(channel, "1", "2", "3"))

    @command(f"[:SOURce<n>]:VOLTage{_LEVEL}")
    def set_volts(self, channel: int | None, volts: str) -> None:
        output = self._numbered(channel)
        output.volts = round(number(volts, 0, output.stage.top_volts), self.decimals)
        self.regulate(output)

    @command(f"[:SOURce<n>]:VOLTage{_LEVEL}?")
    def volts(self, channel: int | None, end: str = "") -> str:
        output = self._numbered(channel)
        return f"{_end_of_range(end, output.stage.top_volts) if end else output.volts:.{self.decimals}f}"

    @command(f"[:SOURce<n>]:CURRent{_LEVEL}")
    def set_amps(self, channel: int | None, amps: str) -> None:
        output = self._numbered(channel)
        output.amps = round(number(amps, 0, output.stage.top_amps), 3)
        self.regulate(output)

    @command(f"[:SOURce<n>]:CURRent{_LEVEL}?")
    def amps(self, channel: int | None, end: str = "") -> str:
        output = self._numbered(channel)
        return f"{_end_of_range(end, output.stage.top_amps) if end else output.amps:.3f}"

    @command(":APPLy")
    def apply(self, name: str, volts: str, amps: str = "") -> None:
        self.selected = self._named(name).number
        if amps:
            self.set_amps(None, amps)
        self.set_volts(None, volts)

    @command(":APPLy?")
    def applied(self, name: str) -> str:
        n = self._named(name).number
        return f"CH{n}:{5 if n == 3 else 30}V/3A,{self.volts(n)},{self.amps(n)}"

    @command(":OUTPut[:STATe]")
    def set_state(self, first: str, second: str = "") -> None:
        output = self._named(first if second else "")
        output.is_on = flag(second or first)
        self.regulate(output)

    @command(":OUTPut[:STATe]?")
    def state(self, name: str = "") -> str:
        return "ON" if self._named(name).is_on else "OFF"

    @command(":OUTPut:MODE?", ":OUTPut:CVCC?")
    def regulation(self, name: str = "") -> str:
        return self.mode(self._named(name))

    @command(":STATus:QUEStionable:INSTrument:ISUMmary<n>:CONDition?")
    def condition(self, channel: int | None) -> str:
        output = self._numbered(channel)
        return {"CC": "1", "CV": "2", "UR": "3"}[self.mode(output)] if output.is_on else "0"

    @command(":MEASure[:VOLTage][:DC]?")
    def measure_volts(self, name: str = "") -> str:
        return self.measure_all(name).split(",")[0]

    @command(":MEASure:CURRent[:DC]?")
    def measure_amps(self, name: str = "") -> str:
        return self.measure_all(name).split(",")[1]

    @command(":MEASure:POWEr[:DC]?")
    def measure_watts(self, name: str = "") -> str:
        return self.measure_all(name).split(",")[2]

    @command(":MEASure:ALL[:DC]?")
    def measure_all(self, name: str = "") -> str:
        volts, amps = self.measure(self._named(name))
        places = (4, 4) if self.decimals == 3 else (2, 3)
        return f"{volts:.{places[0]}f},{amps:.{places[1]}f},{volts * amps:.3f}"

    @command("[:SOURce<n>]:VOLTage:PROTection[:LEVel]")
    def set_protection(self, channel: int | None, volts: str) -> None:
        output = self._numbered(channel)
        self.protection[output.number] = number(volts, 0.01, 5.5 if output.number == 3 else 33.0)
        self.enable_protection(channel, self.protection_state(channel))

    @command("[:SOURce<n>]:VOLTage:PROTection[:LEVel]?")
    def protection_level(self, channel: int | None) -> str:
        return f"{self.protection[self._numbered(channel).number]:.3f}"

    @command("[:SOURce<n>]:VOLTage:PROTection:STATe")
    def enable_protection(self, channel: int | None, state: str) -> None:
        output = self._numbered(channel)
        output.over_volts = self.protection[output.number] if flag(state) else None
        self.regulate(output)

    @command("[:SOURce<n>]:VOLTage:PROTection:STATe?")
    def protection_state(self, channel: int | None) -> str:
        return "OFF" if self._numbered(channel).over_volts is None else "ON"

    @command("[:SOURce<n>]:VOLTage:PROTection:TRIPped?")
    def has_tripped(self, channel: int | None) -> str:
        return "YES" if self._numbered(channel).is_tripped else "NO"

    @command(":OUTPut:OVP:QUES?", ":OUTPut:OVP:ALAR?")
    def alarm(self, name: str = "") -> str:
        return self.has_tripped(self._named(name).number)

    @command(":OUTPut:OVP:CLEAR")
    def clear_alarm(self, name: str = "") -> None:
        self._named(name).is_tripped = False

    @command(":OUTPut:OCP:CLEAR")
    def clear_current_alarm(self, name: str = "") -> None:
        self._named(name)  # over-current protection is not modelled, so it has nothing to clear

    @command("[:SOURce<n>]:VOLTage:PROTection:CLEar")
    def clear_and_resume(self, channel: int | None) -> None:
        output = self._numbered(channel)
        output.is_tripped, output.is_on = False, True
        self.regulate(output)
