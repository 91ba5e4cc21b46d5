"""A Siglent SDS1000X-E. It has no error queue, and clamps or ignores a bad setting without a word."""

import math
import re
from collections.abc import Mapping
from typing import ClassVar

from hil.emulator.roughness import Imperfection
from hil.emulator.scpi_twin import ScpiError, choice, command
from hil.emulator.twins.scope_base import Sampling, ScopeTwin, Sweep, clamp, floor_125
from hil.emulator.twins.scope_input import Channel
from reports.notation import prefix_factor

_SHORT = {
    "TRACE": "TRA",
    "ATTENUATION": "ATTN",
    "VOLT_DIV": "VDIV",
    "OFFSET": "OFST",
    "COUPLING": "CPL",
    "BANDWIDTH_LIMIT": "BWL",
    "TIME_DIV": "TDIV",
    "TRIG_DELAY": "TRDL",
    "ACQUIRE_WAY": "ACQW",
    "MEMORY_SIZE": "MSIZ",
    "SAMPLE_RATE": "SARA",
    "SAMPLE_NUM": "SANU",
    "SAMPLE_STATUS": "SAST",
    "TRIG_SELECT": "TRSE",
    "TRIG_SLOPE": "TRSL",
    "TRIG_LEVEL": "TRLV",
    "TRIG_MODE": "TRMD",
    "WAVEFORM_SETUP": "WFSU",
    "WAVEFORM": "WF",
    "COMM_HEADER": "CHDR",
}
_UNITS = {"VDIV": "V", "OFST": "V", "TRLV": "V", "TDIV": "S", "TRDL": "S", "SARA": "Sa/s", "SANU": "pts"}
_DEPTHS = (("14K", "7K"), ("140K", "70K"), ("1.4M", "700K"), ("14M", "7M"))  # alone in its pair, or not
_SWEEPS: dict[str, Sweep] = {"AUTO": "auto", "NORM": "normal", "SINGLE": "single"}
_SLOPES = {"POS": (True,), "NEG": (False,), "WINDOW": (True, False)}
_COUPLINGS = {"A1M": "AC", "D1M": "DC", "GND": "GND"}
_COMMAND_ERROR = 32


def _quantity(text: str) -> float:
    found = re.fullmatch(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d{1,2})?)(?:([MUN]?)[VS])?", text.upper())
    if not found:
        raise ScpiError(-104, "Data type error")
    return float(found[1]) * prefix_factor((found[2] or "").lower())  # its M is milli


class SiglentSds1000xeTwin(ScopeTwin):
    models = ("SDS1104X-E", "SDS1204X-E", "SDS1202X-E")
    identity = "Siglent Technologies,{model},{serial},8.1.6.1.35R2"
    latency = 0.01
    query_time = 0.01
    setting_time = 0.05
    start_time = 0.05
    finish_time = 0.05
    bytes_a_second = 4.3e6
    timebase_error = 25e-6
    keeps_old_record = True
    habits: ClassVar[Mapping[str, Imperfection]] = {
        **ScopeTwin.habits,
        "siglent_no_force": Imperfection("a second single shot stops an SDS1000X-E, and forces no trigger"),
        "siglent_delay_sign": Imperfection("an SDS1000X-E's TRDL is positive for a record after the trigger"),
    }

    event_status = 0

    def reset(self) -> None:
        inputs = range(1, int(self.model[6]) + 1)
        self.channels = {each: Channel(on=each == 1, probe=1.0, scale=1.0) for each in inputs}
        self.source, self.slopes, self.record = 1, (True,), None
        self.time_scale, self.delay, self.depth = 1e-6, 0.0, len(_DEPTHS) - 1
        self.headers = "SHORT"
        self.transfer = {"SP": 0, "NP": 0, "FP": 0}
        self._was_forced = False
        self.start("auto")

    @property
    def bandwidth(self) -> float:
        return int(self.model[4]) * 100e6

    @property
    def is_paired(self) -> bool:
        return any(self.channels[each].on and self.channels[each + 1].on for each in list(self.channels)[::2])

    def sampling(self) -> Sampling:
        screen, share = 14 * self.time_scale, 1 + self.is_paired
        rate = min(14e3 * 10**self.depth / screen, 1e9) / share
        if math.isclose(rate, 200e6):  # it then takes more points than its depth
            rate = 250e6
        elif rate > 100e6:
            rate = 1e6 * max(each for each in (100, 250, 500, 1000) if each * 0.999e6 <= rate)
        return Sampling(-self.delay - screen / 2, 1 / rate, round(rate * screen))

    def execute(self, header: str, parameters: list[str]) -> str | bytes | None:
        if header.startswith(":SYST"):
            raise ScpiError(-113, self.undefined_header)
        path, _, word = header.removesuffix("?").rpartition(":")
        if "*" in word:
            return super().execute(header, parameters)
        word = _SHORT.get(word, word)
        answer = super().execute(f"{path}:{word}{'?' * header.endswith('?')}", parameters)
        if answer is None or self.headers == "OFF":
            return answer
        long = next((long for long, short in _SHORT.items() if short == word), word)
        name = f"{path}:{long if self.headers == 'LONG' else word} ".lstrip(":")
        return name.encode() + answer if isinstance(answer, bytes) else name + answer + _UNITS.get(word, "")

    def queue_error(self, error: ScpiError) -> None:
        self.event_status |= _COMMAND_ERROR

    def clear_status(self) -> None:
        self.event_status = 0

    @command("*ESR?")
    def get_event_status(self) -> str:
        status, self.event_status = self.event_status, 0
        return str(status)

    @command("CMR?", "EXR?")
    def get_error_register(self) -> str:
        return "0"  # a real CMR stays so even after an unknown command

    @command("CHDR")
    def set_headers(self, text: str) -> None:
        self.headers = choice(text, "SHORT", "LONG", "OFF")

    @command("CHDR?")
    def get_headers(self) -> str:
        return self.headers

    @command("C<n>:TRA")
    def set_trace(self, n: int | None, text: str) -> None:
        self.channel(n).on = choice(text, "ON", "OFF") == "ON"
        self.changed()

    @command("C<n>:TRA?")
    def get_trace(self, n: int | None) -> str:
        return "ON" if self.channel(n).on else "OFF"

    @command("C<n>:ATTN")
    def set_probe(self, n: int | None, text: str) -> None:
        self.channel(n).probe = floor_125(clamp(_quantity(text), 0.1, 10000))

    @command("C<n>:ATTN?")
    def get_probe(self, n: int | None) -> str:
        return f"{self.channel(n).probe:g}"

    @command("C<n>:VDIV")
    def set_scale(self, n: int | None, text: str) -> None:
        channel = self.channel(n)
        if channel.on:
            channel.scale = clamp(float(f"{_quantity(text) / channel.probe:.3g}"), 500e-6, 10.0)
            self._move(channel, channel.centre)

    @command("C<n>:VDIV?")
    def get_scale(self, n: int | None) -> str:
        return f"{self.channel(n).scale * self.channel(n).probe:.2E}"

    @command("C<n>:OFST")
    def set_offset(self, n: int | None, text: str) -> None:
        self.channel(n).on = True
        self._move(self.channel(n), -_quantity(text) / self.channel(n).probe)

    @command("C<n>:OFST?")
    def get_offset(self, n: int | None) -> str:
        return f"{-self.channel(n).centre * self.channel(n).probe:.2E}"

    def _move(self, channel: Channel, centre: float) -> None:
        limit = 2.0 if channel.scale <= 0.1 else 20.0 if channel.scale <= 1 else 200.0
        channel.centre = clamp(centre, -limit, limit)
        self._place_level(channel, channel.level)
        self.changed()

    def _place_level(self, channel: Channel, level: float) -> None:
        channel.level = channel.centre + clamp(
            level - channel.centre, -4.5 * channel.scale, 4.5 * channel.scale
        )

    @command("C<n>:CPL")
    def set_coupling(self, n: int | None, text: str) -> None:
        self.channel(n).coupling, self.channel(n).on = _COUPLINGS[choice(text, *_COUPLINGS)], True

    @command("C<n>:CPL?")
    def get_coupling(self, n: int | None) -> str:
        return next(word for word, kind in _COUPLINGS.items() if kind == self.channel(n).coupling)

    @command("BWL")
    def set_limit(self, name: str, text: str) -> None:
        self.channel(self._named(name)).limited = choice(text, "ON", "OFF") == "ON"

    @command("C<n>:BWL?")
    def get_limit(self, n: int | None) -> str:
        return "ON" if self.channel(n).limited else "OFF"

    @command("C<n>:UNIT?")
    def get_unit(self, n: int | None) -> str:
        return "V"

    def _named(self, text: str) -> int:
        return int(choice(text, *(f"C{each}" for each in self.channels))[1])

    @command("TDIV")
    def set_time_scale(self, text: str) -> None:
        self.time_scale = floor_125(clamp(_quantity(text), 1e-9, 100.0))
        self._place_trigger(self.delay)

    @command("TDIV?")
    def get_time_scale(self) -> str:
        return f"{self.time_scale:.2E}"

    @command("TRDL")
    def set_delay(self, text: str) -> None:
        self._place_trigger(_quantity(text) * self._delay_sign)

    @property
    def _delay_sign(self) -> int:
        return -1 if self.habit("siglent_delay_sign") else 1

    def _place_trigger(self, delay: float) -> None:
        self.delay = clamp(delay, -10_000 * self.time_scale, 7 * self.time_scale)
        self.changed()

    @command("TRDL?")
    def get_delay(self) -> str:
        return f"{self.delay * self._delay_sign:.2E}"

    @command("ACQW")
    def set_type(self, text: str) -> None:
        choice(text, "SAMPLING")

    @command("ACQW?")
    def get_type(self) -> str:
        return "SAMPLING"

    @command("MSIZ")
    def set_depth(self, text: str) -> None:
        sizes = [pair[self.is_paired] for pair in _DEPTHS]
        if self.sweep and text.upper() in sizes:
            self.depth = sizes.index(text.upper())
            self.changed()

    @command("MSIZ?")
    def get_depth(self) -> str:
        return _DEPTHS[self.depth][self.is_paired]

    @command("SARA?")
    def get_rate(self) -> str:
        return f"{1 / (self.record.sampling if self.record else self.sampling()).interval:.2E}"

    @command("SANU?")
    def get_count(self, name: str) -> str | None:
        count = (self.record.sampling if self.record else self.sampling()).count
        return f"{count:.2E}" if self._named(name) % 2 else None

    @command("TRSE")
    def set_source(self, kind: str, key: str, name: str, *hold_off: str) -> None:
        choice(f"{kind},{key}", "EDGE,SR")
        self.source = None if name.upper() == "LINE" else self._named(name)
        self.event_status |= _COMMAND_ERROR if hold_off else 0  # though it works

    @command("TRSE?")
    def get_source(self) -> str:
        return f"EDGE,SR,{f'C{self.source}' if self.source else 'LINE'},HT,OFF"

    @command("C<n>:TRSL")
    def set_slope(self, n: int | None, text: str) -> None:
        self.slopes = _SLOPES[choice(text, *_SLOPES)]

    @command("C<n>:TRSL?")
    def get_slope(self, n: int | None) -> str:
        return next(word for word, slopes in _SLOPES.items() if slopes == self.slopes)

    @command("C<n>:TRLV")
    def set_level(self, n: int | None, text: str) -> None:
        self._place_level(self.channel(n), _quantity(text) / self.channel(n).probe)

    @command("C<n>:TRLV?")
    def get_level(self, n: int | None) -> str:
        return f"{self.channel(n).level * self.channel(n).probe:.2E}"

    @command("TRMD", "ARM")
    def set_mode(self, text: str = "SINGLE") -> None:
        word = choice(text, *_SWEEPS, "STOP")
        self._was_forced = word == "SINGLE" and self.sweep == "single"
        if self._was_forced and self.phase == "waiting" and not self.habit("siglent_no_force"):
            self.force()
        elif self._was_forced or word == "STOP":  # at any other moment it ends the shot with nothing new
            self.stop()
        else:
            self.start(_SWEEPS[word])

    @command("STOP")
    def halt(self) -> None:
        self.stop()

    @command("TRMD?")
    def get_mode(self) -> str:
        return next((word for word, sweep in _SWEEPS.items() if sweep == self.sweep), "STOP")

    @command("SAST?")
    def get_status(self) -> str | None:
        waiting = "Auto" if self.sweep == "auto" else "Ready"
        words = {"stopped": "Stop", "waiting": waiting, "triggered": "Trig'd"}
        return None if self._was_forced else words.get(self.phase, "Armed")

    @command("INR?")
    def get_events(self) -> str:
        events = 8192 * self.was_armed + self.was_recorded
        self.was_armed = self.was_recorded = False
        return str(events)

    @command("WFSU")
    def set_transfer(self, *pairs: str) -> None:
        for key, text in zip(pairs[::2], pairs[1::2], strict=False):
            self.transfer[choice(key, *self.transfer)] = max(0, int(_quantity(text)))
        self.event_status |= _COMMAND_ERROR  # though it works

    @command("WFSU?")
    def get_transfer(self) -> str:
        return ",".join(f"{key},{value}" for key, value in self.transfer.items())

    @command("C<n>:WF?")
    def get_data(self, n: int | None, part: str) -> bytes:
        choice(part, "DAT2")
        payload = b""
        if self.record and n is not None and n in self.record.inputs:
            points = range(self.transfer["FP"], self.record.sampling.count, self.transfer["SP"] or 1)
            step = self.record.inputs[n].channel.scale / 25
            codes = self.record.codes(n, points[: self.transfer["NP"] or None], step, 0, (-120, 120))
            payload = codes.astype("i1").tobytes()
        return b"DAT2," + self.block(payload, 9) + b"\n"
