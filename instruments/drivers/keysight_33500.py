"""Keysight (Agilent) 33500B function generators."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from instruments.clock import Clock
from instruments.drivers.generator_base import Accuracy, Setting, Shape
from instruments.drivers.scpi_generator import SCPI_HEADERS, SCPI_SHAPES, ScpiGenerator
from instruments.link import Link
from instruments.roles import Measured, Wave


class Keysight33500(ScpiGenerator):
    """APPLy is never used: it turns the output on."""

    models: ClassVar[Mapping[str, int]] = {
        **dict.fromkeys(("33509B", "33511B", "33519B", "33521B"), 1),
        **dict.fromkeys(("33510B", "33512B", "33520B", "33522B"), 2),
    }
    vendors = ("AGILENT", "KEYSIGHT")
    accuracy = Accuracy(
        offset_gain=0.01,
        offset_volts=0.004,
        offset_per_amplitude=0.0025,
        amplitude_gain=0.01,
        amplitude_volts=0.002,
        flatness=((100e3, 0.1), (5e6, 0.15), (20e6, 0.3), (30e6, 0.4)),
    )
    finest_step = 1e-4
    least_width = 16e-9
    most_cycles = 100_000_000
    settling = 0.007  # 2 ms, after up to 5 ms for the relays of its attenuator

    def __init__(self, link: Link, clock: Clock, model: str, identity: str) -> None:
        super().__init__(link, clock, model, identity)
        self._range_tops: dict[int, float] = {}  # by channel: the level at which its range is held

    def hold_range(self, channel: int) -> bool:
        top = abs(self._known(channel).offset)
        self._range_tops[channel] = max(top, self._range_tops.get(channel, 0.0))
        self.apply(f":SOUR{channel}:VOLT:RANG:AUTO", "0")
        return True

    def nearest_voltage(self, channel: int, volts: float) -> Measured:
        """On a held range the accuracy is not specified. It is taken as that of the level which chose the range."""
        level = super().nearest_voltage(channel, volts)
        if not self._is_within_held_range(channel, level.value):
            return level
        return Measured(level.value, super().nearest_voltage(channel, self._range_tops[channel]).bound)

    def set_voltage(self, channel: int, volts: float) -> None:
        if not self._is_within_held_range(channel, volts):
            self._release_range(channel)
        super().set_voltage(channel, volts)

    def set_wave(self, channel: int, wave: Wave) -> None:
        self._check(wave)
        self._release_range(channel)
        super().set_wave(channel, wave)

    def _is_within_held_range(self, channel: int, volts: float) -> bool:
        return bool(self._is_on.get(channel)) and abs(volts) <= self._range_tops.get(channel, -1.0)

    def _release_range(self, channel: int) -> None:
        if channel in self._range_tops:
            self.apply(f":SOUR{channel}:VOLT:RANG:AUTO", "1")
            del self._range_tops[channel]

    def _restore(self) -> None:
        self.settings.clear()
        self._range_tops.clear()
        self.link.write("*RST;*CLS")  # a reset alone leaves the error queue
        for channel in self.channels:
            self._expect_open_load(channel)
            self.link.write(f":SOUR{channel}:FUNC:PULS:TRAN:BOTH 8.4e-9")
            self.apply(f":TRIG{channel}:SOUR", "BUS")
            self.apply(f":SOUR{channel}:BURS:MODE", "TRIG")

    def _top_frequency(self, shape: Shape) -> float:
        if shape == "triangle":
            return 200e3
        return 30e6 if self.model.startswith("3352") else 20e6

    def _send(self, channel: int, setting: Setting, value: float) -> float:
        header = f":SOUR{channel}:{SCPI_HEADERS[setting]}"
        return self.ask_number(f"{header} {value:.12g};{header}?")

    def _fetch(self, channel: int, settings: Sequence[Setting]) -> list[float]:
        return [self.ask_number(f":SOUR{channel}:{SCPI_HEADERS[each]}?") for each in settings]

    def _set_shape(self, channel: int, shape: Shape, offset: float) -> None:
        self.apply(f":SOUR{channel}:FUNC", SCPI_SHAPES[shape])

    def _set_burst(self, channel: int, shape: Shape, cycles: int | None) -> None:
        if cycles is not None:
            self.apply(f":SOUR{channel}:BURS:NCYC", cycles)
        self.apply(f":SOUR{channel}:BURS:STAT", "0" if cycles is None else "1")

    def _trigger(self, channel: int) -> None:
        self.link.write(f":TRIG{channel}")  # *TRG would fire both channels

    def _synchronize(self) -> None:
        self.link.write(":PHAS:SYNC")
        self.raise_queued_errors()
