"""Keysight InfiniiVision scopes: the 1000 X, 2000 X (without the memory option) and 3000T X series."""

import math
from dataclasses import replace

from hil.emulator.scpi_twin import ScpiError, choice, command, flag, number
from hil.emulator.twin import SERIAL_NUMBER
from hil.emulator.twins.scope_base import Sampling, clamp, floor_125
from hil.emulator.twins.scope_input import Channel
from hil.emulator.twins.scope_tree import TreeScopeTwin

# By series: the vendor, the firmware, and the memory and top rate that a pair of channels shares.
_SERIES = {
    "1": ("KEYSIGHT", "02.12.2021071625", 2_000_000, 2e9),
    "2": ("AGILENT", "02.65.2021030741", 100_000, 2e9),
    "3": ("KEYSIGHT", "07.20.2017102614", 4_000_000, 5e9),
}
_MEGAHERTZ = {"00": 70, "01": 100, "02": 200, "03": 350, "05": 500, "10": 1000}
_SLOPES = {"POS": (True,), "NEG": (False,), "EITH": (True, False)}
_LEFT_OF_REFERENCE = {"LEFT": 1, "CENT": 5, "RIGH": 9}  # divisions
_DIVISIONS_A_CODE = 0.0402
_DIGITIZE_WAIT = 0.1  # seconds for an edge, before the auto sweep does without one


class KeysightInfiniiVisionTwin(TreeScopeTwin):
    models = (
        *("DSOX1202A", "DSOX1202G", "DSOX1204A", "DSOX1204G"),
        *(f"{kind}SOX20{band}{inputs}A" for kind in "DM" for band in "012" for inputs in "24"),
        *(f"{kind}SOX3{band}{inputs}T" for kind in "DM" for band in list(_MEGAHERTZ)[1:] for inputs in "24"),
    )
    queue_depth = 30
    latency = 0.002
    query_time = 0.003
    setting_time = 0.02
    start_time = 0.03
    finish_time = 0.02
    bytes_a_second = 1e6
    timebase_error = 50e-6
    limited_bandwidth = 25e6

    def reset(self) -> None:
        inputs = range(1, int(self.model[-2]) + 1)
        self.channels = {each: Channel(on=each == 1, probe=10.0, scale=0.5) for each in inputs}
        self.source, self.slopes, self.record = 1, (True,), None
        self.time_scale, self.position, self.reference = 100e-6, 0.0, "CENT"
        self.sweep_word = "AUTO"
        self.wave_source, self.wave_format, self.points_mode, self.points = 1, "BYTE", "NORM", 1000
        self.is_unsigned, self.byte_order = True, "MSBF"
        self._is_blocked = self._preamble_slips = False
        self.start("auto")

    @property
    def bandwidth(self) -> float:
        return 70e6 if self.model[4] == "1" else _MEGAHERTZ[self.model[5:7]] * 1e6

    def written(self, value: float) -> str:
        return f"{value:+.8E}"

    def identify(self) -> str:
        vendor, firmware, _, _ = _SERIES[self.model[4]]
        name = self.model if self.model[4] == "1" else f"{self.model[:3]}-X {self.model[4:]}"
        return f"{vendor} TECHNOLOGIES,{name},{SERIAL_NUMBER},{firmware}"

    def sampling(self) -> Sampling:
        _, _, memory, top = _SERIES[self.model[4]]
        on = {index for index, each in self.channels.items() if each.on}
        share = 2 if on >= {1, 2} or on >= {3, 4} else 1
        screen = 10 * self.time_scale
        least = max(share, screen * top * share / memory)  # by which the top rate must be divided
        decade = 10 ** math.floor(math.log10(least))
        interval = (
            min(each * decade for each in (1, 2, 4, 5, 8, 10) if each * decade >= least * 0.999999) / top
        )
        origin = self.position - _LEFT_OF_REFERENCE[self.reference] * self.time_scale
        return Sampling(origin, interval, int(screen / interval + 1e-6))

    def execute(self, header: str, parameters: list[str]) -> str | bytes | None:
        # A waveform query during a single shot holds up the parser, for every connection, until it ends.
        self.catch_up()
        asks_for_data = header.startswith(":WAV") and header.endswith("?")
        self._is_blocked = self.sweep == "single" and (self._is_blocked or asks_for_data)
        return None if self._is_blocked else super().execute(header, parameters)

    def clear_status(self) -> None:
        super().clear_status()
        self.was_armed = self.was_triggered = False

    def _within(self, value: float, low: float, high: float) -> float:
        if not low - abs(low) * 1e-9 <= value <= high + abs(high) * 1e-9:
            self.queue_error(ScpiError(-222, "Data out of range"))
        return clamp(value, low, high)

    @command(":CHANnel<n>:PROBe")
    def set_probe(self, n: int | None, text: str) -> None:
        self.channel(n).probe = number(text, 0.1, 10000)

    @command(":CHANnel<n>:SCALe")
    def set_scale(self, n: int | None, text: str) -> None:
        channel = self.channel(n)
        scale = self._within(number(text) / channel.probe, 1e-3, 5.0)
        channel.scale = float(f"{scale:.3g}") if channel.fine else floor_125(scale)
        channel.centre = clamp(channel.centre, *self._offset_range(channel))
        self.changed()

    def _offset_range(self, channel: Channel) -> tuple[float, float]:
        return (-2.0, 2.0) if channel.scale <= 0.2 else (-50.0, 50.0)

    @command(":CHANnel<n>:OFFSet")
    def set_offset(self, n: int | None, text: str) -> None:
        channel = self.channel(n)
        channel.centre = self._within(number(text) / channel.probe, *self._offset_range(channel))
        self.changed()

    @command(":CHANnel<n>:OFFSet?")
    def get_offset(self, n: int | None) -> str:
        return self.written(self.channel(n).centre * self.channel(n).probe)

    @command(":CHANnel<n>:COUPling")
    def set_coupling(self, n: int | None, text: str) -> None:
        self.channel(n).coupling = choice(text, "AC", "DC")

    @command(":CHANnel<n>:BWLimit")
    def set_limit(self, n: int | None, text: str) -> None:
        self.channel(n).limited = flag(text)

    @command(":CHANnel<n>:BWLimit?")
    def get_limit(self, n: int | None) -> str:
        return str(int(self.channel(n).limited))

    @command(":TIMebase:SCALe")
    def set_time_scale(self, text: str) -> None:
        self.time_scale = self._within(number(text), 5e-9, 50.0)
        self.changed()

    @command(":TIMebase:SCALe?")
    def get_time_scale(self) -> str:
        return self.written(self.time_scale)

    @command(":TIMebase:POSition")
    def set_position(self, text: str) -> None:
        self.position = self._within(number(text), -max(10 * self.time_scale, 200e-6), 500.0)
        self.changed()

    @command(":TIMebase:POSition?")
    def get_position(self) -> str:
        return self.written(self.position)

    @command(":TIMebase:REFerence")
    def set_reference(self, text: str) -> None:
        self.reference = choice(text, "LEFT", "CENTer", "RIGHt")

    @command(":TIMebase:REFerence?")
    def get_reference(self) -> str:
        return self.reference

    @command(":TRIGger:SWEep")
    def set_sweep(self, text: str) -> None:
        self.sweep_word = choice(text, "AUTO", "NORMal")
        if self.sweep in ("auto", "normal"):
            self.run()

    @command(":TRIGger:SWEep?")
    def get_sweep(self) -> str:
        return self.sweep_word

    @command(":TRIGger[:EDGE]:SOURce")
    def set_source(self, text: str) -> None:
        self.source = self.named_channel(text)

    @command(":TRIGger[:EDGE]:SOURce?")
    def get_source(self) -> str:
        return f"CHAN{self.source}"

    @command(":TRIGger[:EDGE]:SLOPe")
    def set_slope(self, text: str) -> None:
        self.slopes = _SLOPES[choice(text, "POSitive", "NEGative", "EITHer")]

    @command(":TRIGger[:EDGE]:SLOPe?")
    def get_slope(self) -> str:
        return next(word for word, slopes in _SLOPES.items() if slopes == self.slopes)

    @command(":TRIGger[:EDGE]:LEVel")
    def set_level(self, text: str, source: str = "") -> None:
        self.set_trigger_level(number(text), 6, self.named_channel(source) if source else None)

    @command(":RUN")
    def run(self) -> None:
        self.start("auto" if self.sweep_word == "AUTO" else "normal")

    @command(":SINGle")
    def single(self) -> None:
        self.start("single")
        self._preamble_slips = self.model[4] == "2" and self.noise.random() < 0.1

    @command(":DIGitize")
    def digitize(self, *sources: str) -> None:
        """Take one record, and no command until it is done."""
        wanted = {self.named_channel(each) for each in sources}
        for index, channel in self.channels.items():
            channel.on = index in wanted if wanted else channel.on
        self.single()
        length = 10 * self.time_scale + abs(self.position) + self.finish_time
        self.lab.spend(self.start_time + length + _DIGITIZE_WAIT)
        self.catch_up()
        if self.sweep_word == "AUTO":
            self.force()
        self.lab.spend(length + self.habit("scope_late_force") if self.sweep else 0.0)
        self._is_blocked = True

    @command(":TRIGger:FORCe")
    def force_trigger(self) -> None:
        self.force()

    @command(":AER?")
    def get_armed(self) -> str:
        event, self.was_armed = self.was_armed, False
        return f"{event:+d}"

    @command(":TER?")
    def get_triggered(self) -> str:
        event, self.was_triggered = self.was_triggered, False
        return f"{event:+d}"

    @command(":OPERegister:CONDition?")
    def get_condition(self) -> str:
        return "+4096" if self.phase in ("stopped", "starting") else "+4104"

    def set_wave_source(self, text: str) -> None:
        super().set_wave_source(text)
        self.channels[self.wave_source].on = True

    @command(":WAVeform:FORMat")
    def set_wave_format(self, text: str) -> None:
        self.wave_format = choice(text, "BYTE", "WORD", "ASCii")

    @command(":WAVeform:BYTeorder")
    def set_byte_order(self, text: str) -> None:
        self.byte_order = choice(text, "LSBFirst", "MSBFirst")

    @command(":WAVeform:BYTeorder?")
    def get_byte_order(self) -> str:
        return self.byte_order

    @command(":WAVeform:UNSigned")
    def set_unsigned(self, text: str) -> None:
        self.is_unsigned = flag(text)

    @command(":WAVeform:UNSigned?")
    def get_unsigned(self) -> str:
        return str(int(self.is_unsigned))

    @command(":WAVeform:POINts:MODE")
    def set_points_mode(self, text: str) -> None:
        self.points_mode, self.points = choice(text, "NORMal", "MAXimum", "RAW"), 1000

    @command(":WAVeform:POINts:MODE?")
    def get_points_mode(self) -> str:
        return self.points_mode

    @command(":WAVeform:POINts")
    def set_points(self, text: str) -> None:
        if text.upper() in ("MAX", "MAXIMUM"):
            self.points_mode, self.points = "MAX", 1 << 30
        else:
            self.points = int(number(text, 100, 8e6))

    def _thinned(self) -> Sampling:
        """Return the points on offer: every so many of the record's, so often fewer than were asked for."""
        if self.record is None or self.wave_source not in self.record.inputs:
            raise ScpiError(109, "No Data For Operation")
        whole = self.record.sampling
        most = min(self.points, 62_500) if self.points_mode == "NORM" or self.sweep else self.points
        every = math.ceil(whole.count / most)
        return Sampling(whole.origin, whole.interval * every, whole.count // every)

    def queue_error(self, error: ScpiError) -> None:
        super().queue_error(error)
        if self.error_queue[-1][0].isdigit():
            self.error_queue[-1] = f"+{self.error_queue[-1]}"

    def get_points(self) -> str:
        return (
            f"{self._thinned().count:+d}" if self.record and self.wave_source in self.record.inputs else "+0"
        )

    def get_preamble(self) -> str:
        times = self._thinned()
        assert self.record
        if self._preamble_slips:
            self._preamble_slips = False
            return "+0"
        channel = self.record.inputs[self.wave_source].channel
        step, centre = channel.scale * _DIVISIONS_A_CODE * channel.probe, channel.centre * channel.probe
        kind = {"BYTE": 0, "WORD": 1, "ASC": 4}[self.wave_format]
        shift = 256 if self.wave_format == "WORD" else 1  # the 8 bits are a word's upper ones
        return (
            f"{kind:+d},+0,{times.count:+d},+1,{times.interval:+.8E},"
            f"{times.origin:+.8E},+0,{step / shift:+.8E},{centre:+.8E},{128 * shift * self.is_unsigned:+d}"
        )

    @command(":WAVeform:DATA?")
    def get_data(self) -> bytes:
        times = self._thinned()
        assert self.record
        channel = self.record.inputs[self.wave_source].channel
        step = channel.scale * _DIVISIONS_A_CODE
        codes = replace(self.record, sampling=times).codes(
            self.wave_source, range(times.count), step, 0, (-127, 127)
        )
        if self.wave_format == "ASC":
            volts = (codes * step + channel.centre) * channel.probe
            return self.block(",".join(f"{each: .6e}" for each in volts).encode(), 8)
        octets = (codes + 128 * self.is_unsigned).astype("u1")
        if self.wave_format == "WORD":
            words = octets.astype("u2") << 8
            return self.block(words.astype("<u2" if self.byte_order == "LSBF" else ">u2").tobytes(), 8)
        return self.block(octets.tobytes(), 8)
