"""A Rigol DS1000Z without the memory option, on the old firmware, whose habits are the less convenient."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from hil.emulator.roughness import Imperfection
from hil.emulator.scpi_twin import ScpiError, choice, command, number
from hil.emulator.twins.scope_base import Record, Sampling, Sweep, clamp, floor_125
from hil.emulator.twins.scope_input import Channel
from hil.emulator.twins.scope_tree import TreeScopeTwin

_SWEEPS: dict[str, Sweep] = {"AUTO": "auto", "NORM": "normal", "SING": "single"}
_SLOPES = {"POS": (True,), "NEG": (False,), "RFAL": (True, False)}
_PAGES = {"BYTE": 250_000, "WORD": 125_000}
_SCREEN_POINTS = 1200
_MEGASAMPLES = (10, 25, 50, 125, 250, 500, 1000)  # a second; the only rates from the first one up
_STICKY_SCALE, _SLOW_SCALE = 5e-6, 1e-3  # seconds a division. Which timebases count as slow is a guess.
_DIVISIONS_A_CODE, _COARSE_DIVISIONS_A_CODE = 0.041875, 0.06023438  # of its memory, from two real preambles


@dataclass
class _Stale:
    """A timebase that still reads back, until a query has been answered and the memory is renewed."""

    scale: float
    record: Record | None  # the one that there was then
    was_asked: bool = False
    has_new_depth: bool = False


def _refusal() -> ScpiError:
    return ScpiError(-220, "Parameter error")


class RigolDs1000zTwin(TreeScopeTwin):
    models = ("DS1054Z", "DS1074Z", "DS1104Z", "MSO1074Z", "MSO1104Z")
    identity = "RIGOL TECHNOLOGIES,{model},{serial},00.04.02.SP4"
    no_error = '0,"No error"'
    undefined_header = "Undefined header; keyword cannot be found"
    queue_depth = 16
    latency = 0.01
    query_time = 0.03
    setting_time = 0.05
    start_time = 0.06  # the old STOP shows for this long
    finish_time = 0.02
    bytes_a_second = 375e3
    timebase_error = 25e-6
    habits: ClassVar[Mapping[str, Imperfection]] = {
        **TreeScopeTwin.habits,
        "rigol_stale_timebase": Imperfection("a DS1000Z reads back its old timebase after a change"),
        "rigol_stops_at_5us": Imperfection("coming from a slow timebase, a DS1000Z first stops at 5 us/div"),
        "rigol_lower_rate": Imperfection("a DS1000Z samples a step slower on several channels, as on one"),
        "rigol_coarse_codes": Imperfection("a DS1000Z's memory has 16.6 codes a division, not 23.9"),
        "rigol_whole_preamble": Imperfection("a DS1000Z's preamble tells of all its memory, not of the page"),
    }

    _complained = False

    def reset(self) -> None:
        self.channels = {each: Channel(on=each == 1, probe=10.0, scale=0.1) for each in range(1, 5)}
        self.source, self.slopes, self.record = 1, (True,), None
        self.time_scale, self.time_offset = 1e-6, 0.0
        self._stale: _Stale | None = None
        self.depth: int | None = None  # as for one channel; None is AUTO
        self.sweep_word = "AUTO"
        self.wave_source, self.wave_mode, self.wave_format = 1, "NORM", "BYTE"
        self.first, self.last = 1, _SCREEN_POINTS
        self.start("auto")

    @property
    def bandwidth(self) -> float:
        return int(self.model[-4:-2]) * 10e6

    @property
    def share(self) -> int:
        """How many ways the memory and the converter are split. A hidden trigger source counts."""
        used = sum(each.on or index == self.source for index, each in self.channels.items())
        return 4 if used > 2 else max(1, used)

    def sampling(self) -> Sampling:
        screen = 12 * self.time_scale
        depth = (self.depth or 12_000_000) // self.share
        rate = self._rate(depth / screen)
        count = depth if self.depth else round(rate * screen)
        return Sampling(self.time_offset - count / rate / 2, 1 / rate, count)

    def _rate(self, filling: float) -> float:
        """Return the sample rate, from the one at which the memory would just fill the screen."""
        if filling < 10.1e6:
            return filling
        if self.depth and (self.share == 1 or self.habit("rigol_lower_rate")):
            rate = max(each for each in _MEGASAMPLES if each * 1.001e6 < filling)  # half is off the screen
            return min(rate * 1e6, 1e9 / self.share)
        fitting = max(each for each in (12.5, *_MEGASAMPLES) if each * 0.999e6 <= filling)
        return min(fitting * 1e6, 1e9 / self.share)

    def execute(self, header: str, parameters: list[str]) -> str | bytes | None:
        answer = super().execute(header, parameters)
        if self._stale and answer is not None:
            self._stale.was_asked = True
        return answer

    def written(self, value: float) -> str:
        return f"{value:e}"

    def respond(self, line: str) -> bytes:
        self._complained = False
        reply = super().respond(re.sub(r"(\?[^;]*);.*", r"\1", line))  # only the first query is answered
        return reply + b"command error" if self._complained else reply

    def queue_error(self, error: ScpiError) -> None:
        self._complained |= error.code == -113
        super().queue_error(error if error.code in (-113, -200) else _refusal())

    @command(":CHANnel<n>:PROBe")
    def set_probe(self, n: int | None, text: str) -> None:
        if floor_125(number(text, 0.01, 1000)) != float(text):
            raise _refusal()
        self.channel(n).probe = float(text)

    @command(":CHANnel<n>:SCALe")
    def set_scale(self, n: int | None, text: str) -> None:
        channel = self.channel(n)
        scale = number(text, 0.9999e-3 * channel.probe, 10.0001 * channel.probe) / channel.probe
        scale = float(f"{scale:.3g}") if channel.fine else floor_125(scale * 1.001)
        centre = channel.centre * scale / channel.scale  # the trace keeps its place on the screen
        channel.scale = scale
        self._move(channel, centre)

    @command(":CHANnel<n>:OFFSet")
    def set_offset(self, n: int | None, text: str) -> None:
        self._move(self.channel(n), -number(text) / self.channel(n).probe)

    @command(":CHANnel<n>:OFFSet?")
    def get_offset(self, n: int | None) -> str:
        return f"{0.0 - self.channel(n).centre * self.channel(n).probe:e}"

    def _move(self, channel: Channel, centre: float) -> None:
        limit = 2.0 if channel.scale < 0.5 else 100.0
        channel.centre = centre = clamp(centre, -limit, limit)
        channel.level = clamp(channel.level, centre - 5 * channel.scale, centre + 5 * channel.scale)
        self.changed()

    @command(":CHANnel<n>:COUPling")
    def set_coupling(self, n: int | None, text: str) -> None:
        self.channel(n).coupling = choice(text, "AC", "DC", "GND")

    @command(":CHANnel<n>:BWLimit")
    def set_limit(self, n: int | None, text: str) -> None:
        self.channel(n).limited = choice(text, "20M", "OFF") == "20M"

    @command(":CHANnel<n>:BWLimit?")
    def get_limit(self, n: int | None) -> str:
        return "20M" if self.channel(n).limited else "OFF"

    @command(":TIMebase[:MAIN]:SCALe")
    def set_time_scale(self, text: str) -> None:
        scale = floor_125(number(text, 5e-9, 50))
        if self.habit("rigol_stops_at_5us") and self.time_scale >= _SLOW_SCALE:
            scale = max(scale, _STICKY_SCALE)
        if self.habit("rigol_stale_timebase") and scale != self.time_scale:
            self._stale = _Stale(self._shown_scale(), self.record)
        self.time_scale = scale
        self.set_time_offset(repr(self.time_offset))

    @command(":TIMebase[:MAIN]:SCALe?")
    def get_time_scale(self) -> str:
        return f"{self._shown_scale():.7e}"

    def _shown_scale(self) -> float:
        if stale := self._stale:
            has_new_record = self.record is not None and self.record is not stale.record
            if not (stale.was_asked and (stale.has_new_depth or has_new_record)):
                return stale.scale
        self._stale = None
        return self.time_scale

    @command(":TIMebase[:MAIN]:OFFSet")
    def set_time_offset(self, text: str) -> None:
        sampling = self.sampling()
        latest = 10 * self.time_scale if self.time_scale >= 0.2 else 1.0
        self.time_offset = clamp(number(text), -sampling.count * sampling.interval / 2, latest)
        self.changed()

    @command(":TIMebase[:MAIN]:OFFSet?")
    def get_time_offset(self) -> str:
        return f"{self.time_offset:.7e}"

    @command(":ACQuire:MDEPth")
    def set_depth(self, text: str) -> None:
        if self.phase == "stopped":
            raise ScpiError(-200, "Execution error")
        if text.upper() == "AUTO":
            self.depth = None
        elif number(text) * self.share in (12e3, 120e3, 1.2e6, 12e6):  # any other is ignored
            self.depth = int(float(text)) * self.share
        if self._stale:
            self._stale.has_new_depth = True
        self.changed()

    @command(":ACQuire:MDEPth?")
    def get_depth(self) -> str:
        return str(self.depth // self.share) if self.depth else "AUTO"

    @command(":TRIGger:SWEep")
    def set_sweep(self, text: str) -> None:
        self.sweep_word = choice(text, "AUTO", "NORMal", "SINGle")
        if self.sweep or self.sweep_word == "SING":
            self.run()

    @command(":TRIGger:SWEep?")
    def get_sweep(self) -> str:
        return self.sweep_word

    @command(":TRIGger:EDGe:SOURce")
    def set_source(self, text: str) -> None:
        self.source = None if text.upper() == "AC" else self.named_channel(text)
        self.changed()

    @command(":TRIGger:EDGe:SOURce?")
    def get_source(self) -> str:
        return f"CHAN{self.source}" if self.source else "AC"

    @command(":TRIGger:EDGe:SLOPe")
    def set_slope(self, text: str) -> None:
        self.slopes = _SLOPES[choice(text, "POSitive", "NEGative", "RFALl")]

    @command(":TRIGger:EDGe:SLOPe?")
    def get_slope(self) -> str:
        return next(word for word, slopes in _SLOPES.items() if slopes == self.slopes)

    @command(":TRIGger:EDGe:LEVel")
    def set_level(self, text: str) -> None:
        self.set_trigger_level(number(text), 5)

    @command(":MATH:DISPlay?")
    def get_math_display(self) -> str:
        return "0"

    @command(":RUN")
    def run(self) -> None:
        self.start(_SWEEPS[self.sweep_word])

    @command(":SINGle")
    def single(self) -> None:
        self.set_sweep("SING")

    @command(":TFORce")
    def force_trigger(self) -> None:
        self.force()

    @command(":CLEar")
    def clear(self) -> None:
        self.record = None

    @command(":TRIGger:STATus?")
    def get_status(self) -> str:
        if self.phase == "starting":
            return "STOP" if self.sweep == "single" else "RUN"
        waiting = "AUTO" if self.sweep == "auto" else "WAIT"
        return {"stopped": "STOP", "filling": "RUN", "waiting": waiting, "triggered": "TD"}[self.phase]

    @command(":WAVeform:MODE")
    def set_wave_mode(self, text: str) -> None:
        self.wave_mode = choice(text, "NORMal", "MAXimum", "RAW")

    @command(":WAVeform:MODE?")
    def get_wave_mode(self) -> str:
        return self.wave_mode

    @command(":WAVeform:FORMat")
    def set_wave_format(self, text: str) -> None:
        self.wave_format = choice(text, "BYTE", "WORD")

    @property
    def _gives_memory(self) -> bool:
        return self.wave_mode != "NORM" and (
            self.phase in ("stopped", "starting") and self.sweep in (None, "single")
        )

    @property
    def _available(self) -> int:
        if not self._gives_memory:
            return _SCREEN_POINTS
        return (self.record.sampling if self.record else self.sampling()).count

    @command(":WAVeform:STARt")
    def set_first(self, text: str) -> None:
        self.first = int(number(text, 1, self._available))

    @command(":WAVeform:STARt?")
    def get_first(self) -> str:
        return str(self.first)

    @command(":WAVeform:STOP")
    def set_last(self, text: str) -> None:
        self.last = int(number(text, 1, self._available))

    @command(":WAVeform:STOP?")
    def get_last(self) -> str:
        return str(self.last)

    def _view(self) -> tuple[range, Sampling, float, int]:
        """Return the points on offer, their times, the volts a code, and the code of the screen's centre."""
        points = range(self.first - 1, min(self.last, self._available))
        scale = self._shown_channel().scale
        if self._gives_memory and self.record:
            divisions = _COARSE_DIVISIONS_A_CODE if self.habit("rigol_coarse_codes") else _DIVISIONS_A_CODE
            return points, self.record.sampling, scale * divisions, 121
        screen = Sampling(self.time_offset - 6 * self.time_scale, self.time_scale / 100, _SCREEN_POINTS)
        return points, screen, scale / 25, 127

    def _shown_channel(self) -> Channel:
        if self.record and self.wave_source in self.record.inputs:
            return self.record.inputs[self.wave_source].channel
        return self.channels[self.wave_source]

    def get_preamble(self) -> str:
        kind = f"{int(self.wave_format == 'WORD')},{('NORM', 'MAX', 'RAW').index(self.wave_mode)}"
        if self.record is None:
            return f"{kind},0,1,0.000000,0.000000,0,0.000000,0,0"
        points, times, step, middle = self._view()
        if self.habit("rigol_whole_preamble"):
            points = range(times.count)
        channel = self._shown_channel()
        return (
            f"{kind},{len(points)},1,{times.interval:e},{times.origin + points.start * times.interval:e},0,"
            f"{step * channel.probe:e},{int(-channel.centre / step * (1 + 1e-9))},{middle}"
        )

    @command(":WAVeform:DATA?")
    def get_data(self) -> bytes:
        points, times, step, middle = self._view()
        if len(points) > _PAGES[self.wave_format]:
            self.queue_error(_refusal())
        if self.record is None or len(points) > _PAGES[self.wave_format]:
            return self.block(b"", 9)
        if self.wave_source in self.record.inputs:
            codes = replace(self.record, sampling=times).codes(
                self.wave_source, points, step, middle, (0, 255)
            )
        else:  # a hidden channel gives a well-formed block of junk
            codes = self.noise.integers(0, 256, len(points), np.int16)
        return self.block(codes.astype("<u2" if self.wave_format == "WORD" else "u1").tobytes(), 9)
