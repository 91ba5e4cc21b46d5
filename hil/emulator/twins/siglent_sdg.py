"""Siglent SDG generators: lists of keys and values, with bad ones clamped or ignored in silence."""

import math
import re
from contextlib import suppress
from typing import ClassVar

from hil.emulator.scpi_twin import ScpiError, ScpiTwin, command, number
from hil.emulator.twins.generator_base import Channel, Form, GeneratorTwin, Tolerances

_FORMS: dict[str, Form] = {"SINE": "sine", "SQUARE": "square", "RAMP": "ramp", "PULSE": "pulse", "DC": "dc"}
_LEVELS = {"AMP": "amplitude", "OFST": "offset", "HLEV": "high", "LLEV": "low"}
_RMS_SHARE = {"sine": 0.3535, "square": 0.5, "pulse": 0.5, "ramp": 0.2886825}
_WRITE_TIME = 0.041  # beyond the latency of any command
_RELAY_TIME = 0.07


def _quantity(text: str) -> float:
    return number(re.sub(r"(V|HZ|S)\Z", "", text))


class Sdg2000xTwin(ScpiTwin, GeneratorTwin):
    models: ClassVar[tuple[str, ...]] = ("SDG2042X", "SDG2082X", "SDG2122X")
    identity = "Siglent Technologies,{model},{serial},2.01.01.39R7"
    latency = 0.004
    no_error = '0,"No error"'
    narrowest = 16.3e-9
    dc_has_own_level = True
    tolerances = Tolerances((0.01, 0.006), 0.005, (0.01, 0.004), flatness=0.035, timebase=25e-6)

    def reset(self) -> None:
        self.start_channels(*(Channel(n, math.inf, amplitude=4.0, width=2e-4, symmetry=0.5) for n in (1, 2)))

    def top_frequency(self, form: Form) -> float:
        return {"ramp": 1e6, "square": 25e6, "pulse": 25e6}.get(form, 40e6)

    def _channel(self, n: int | None) -> Channel:
        if n is None or n not in self.channels:
            raise ScpiError(-113, self.undefined_header)
        return self.channels[n]

    @command("EQPHASE")
    def equalize_phases(self) -> None:
        self.synchronize()

    @command("C<n>:OUTPut")
    def set_output(self, n: int | None, *words: str) -> None:
        channel, rest = self._channel(n), iter(word.upper() for word in words)
        for word in rest:
            if word in ("ON", "OFF"):
                self.lab.spend(_RELAY_TIME if word == "ON" else 0.0)
                self.switch(channel, word == "ON")
            elif word == "LOAD":
                load = next(rest, "")
                with suppress(ScpiError):
                    channel.load = math.inf if load == "HZ" else min(max(int(number(load)), 50), 100_000)

    @command("C<n>:OUTPut?")
    def output(self, n: int | None) -> str:
        channel = self._channel(n)
        load = "HZ" if channel.load == math.inf else channel.load
        return f"C{n}:OUTP {'ON' if channel.is_on else 'OFF'},LOAD,{load},PLRT,NOR"

    @command("C<n>:BSWV")
    def set_wave(self, n: int | None, *words: str) -> None:
        channel = self._channel(n)
        for key, value in zip(words[::2], words[1::2], strict=False):  # one at a time, from the left
            self.lab.spend(_WRITE_TIME)
            with suppress(ScpiError):
                self._set_wave_key(channel, key.upper(), value.upper())

    def _set_wave_key(self, channel: Channel, key: str, value: str) -> None:
        if key == "WVTP" and value in _FORMS:
            self.set_form(channel, _FORMS[value])
        elif channel.form == "dc" and key != "OFST":
            return
        elif key in _LEVELS:
            self.set_level(channel, _LEVELS[key], _quantity(value))
        elif key == "FRQ":
            self.set_frequency(channel, _quantity(value))
        elif (channel.form, key) == ("pulse", "WIDTH"):
            self.set_width(channel, _quantity(value))
        elif (channel.form, key) == ("pulse", "DUTY"):
            self.set_width(channel, _quantity(value) / 100 / channel.frequency)
        elif (channel.form, key) == ("square", "DUTY"):
            least = self.narrowest * channel.frequency
            channel.square_duty = min(max(_quantity(value) / 100, least), 1 - least)
            self.emit(channel)
        elif (channel.form, key) == ("ramp", "SYM"):
            channel.symmetry = min(max(_quantity(value) / 100, 0.0), 1.0)
            self.emit(channel)

    @command("C<n>:BSWV?")
    def wave(self, n: int | None) -> str:
        return f"C{n}:BSWV {self._describe(self._channel(n))}"

    def _describe(self, channel: Channel) -> str:
        amplitude, offset, high, low = (round(channel.level(which), 9) + 0.0 for which in _LEVELS.values())
        if channel.form == "dc":
            return f"WVTP,DC,OFST,{offset:g}V"
        rms = amplitude * _RMS_SHARE[channel.form]
        power = (
            "" if channel.load == math.inf else f"AMPDBM,{10 * math.log10(rms**2 / channel.load * 1e3):g}dBm,"
        )
        own = {
            "sine": "PHSE,0",
            "square": f"PHSE,0,DUTY,{channel.square_duty * 100:g}",
            "ramp": f"PHSE,0,SYM,{channel.symmetry * 100:g}",
            "pulse": f"DUTY,{channel.width * channel.frequency * 100:g},WIDTH,{channel.width:g},"
            "RISE,8.4e-09S,FALL,8.4e-09S,DLY,0",
        }[channel.form]
        return (
            f"WVTP,{channel.form.upper()},FRQ,{channel.frequency:.10g}HZ,PERI,{1 / channel.frequency:g}S,"
            f"AMP,{amplitude:g}V,AMPVRMS,{rms:g}Vrms,{power}OFST,{offset:g}V,HLEV,{high:g}V,LLEV,{low:g}V,{own}"
        )

    @command("C<n>:BTWV")
    def set_burst(self, n: int | None, *words: str) -> None:
        channel, rest = self._channel(n), iter(word.upper() for word in words)
        for key in rest:
            if key == "MTRIG":
                self.fire(channel)
                continue
            self.lab.spend(_WRITE_TIME)
            value = next(rest, "")
            if key == "STATE":
                channel.is_burst = value == "ON" and channel.form != "dc"
            elif channel.is_burst and key == "TRSR":
                channel.is_manual = value == "MAN"
            elif channel.is_burst and key == "TIME" and value.isdecimal():
                channel.cycles = min(max(int(value), 1), 1_000_000)
            channel.fired = -math.inf
            self.emit(channel)

    @command("C<n>:BTWV?")
    def burst(self, n: int | None) -> str:
        channel = self._channel(n)
        if not channel.is_burst:
            return f"C{n}:BTWV STATE,OFF"
        trigger = "STPS,0,TRSR,MAN" if channel.is_manual else "PRD,0.01S,STPS,0,TRSR,INT"
        carrier = re.sub(r",(PERI|HLEV|LLEV|WIDTH),[^,]*", "", self._describe(channel))
        return (
            f"C{n}:BTWV STATE,ON,{trigger},TRMD,OFF,TIME,{channel.cycles},DLAY,6.29035e-07S,"
            f"GATE_NCYC,NCYC,CARR,{carrier}"
        )


class Sdg1000xTwin(Sdg2000xTwin):
    """Assumed to speak as the SDG2000X does, within lower limits."""

    models = ("SDG1032X", "SDG1062X")
    identity = "Siglent Technologies,{model},{serial},1.01.01.33R1B5"
    narrowest = 32.6e-9

    def top_frequency(self, form: Form) -> float:
        return {"ramp": 500e3, "pulse": 12.5e6}.get(form, 30e6)
