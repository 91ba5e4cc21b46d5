"""Rigol DG1000Z generators."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from instruments.drivers.generator_base import (
    LEAST_AMPLITUDE,
    PARKED_FREQUENCY,
    Accuracy,
    Setting,
    Shape,
)
from instruments.drivers.scpi_generator import SCPI_HEADERS, SCPI_SHAPES, ScpiGenerator
from instruments.errors import BadReply, InstrumentError
from instruments.scpi import parse_number


class RigolDg1000z(ScpiGenerator):
    models: ClassVar[Mapping[str, int]] = dict.fromkeys(("DG1022Z", "DG1032Z", "DG1062Z"), 2)
    vendors = ("RIGOL",)
    accuracy = Accuracy(
        offset_gain=0.01,
        offset_volts=0.01,
        offset_per_amplitude=0.005,
        amplitude_gain=0.01,
        amplitude_volts=0.004,
        flatness=((10e6, 0.2),),
    )
    finest_step = 1e-3
    least_width = 32e-9
    most_cycles = 1_000_000
    settling = 0.01

    def _restore(self) -> None:
        self.link.write("*RST")
        self.queued_errors()  # also waits for the reset, since commands are taken in order
        for channel in self.channels:
            self._expect_open_load(channel)

    def _top_frequency(self, shape: Shape) -> float:
        return 500e3 if shape == "triangle" else 10e6  # the amplitude's range can shrink at higher ones

    def _send(self, channel: int, setting: Setting, value: float) -> float:
        self.link.write(f":SOUR{channel}:{SCPI_HEADERS[setting]} {value:.12g}")
        return self._fetch(channel, [setting])[0]

    def _fetch(self, channel: int, settings: Sequence[Setting]) -> list[float]:
        return [
            self._read_shape(channel)[1]  # in DC the offset's own query always reads 0
            if each == "offset"
            else self.ask_number(f":SOUR{channel}:{SCPI_HEADERS[each]}?")
            for each in settings
        ]

    def _shape_name(self, channel: int) -> str:
        return self._read_shape(channel)[0]

    def _set_shape(self, channel: int, shape: Shape, offset: float) -> None:
        self.settings.clear()
        name = SCPI_SHAPES[shape]
        # APPLy changes shape and level at once, but it may turn on an output that is off.
        if not self._read_output(channel):
            self.link.write(f":SOUR{channel}:FUNC {name}")
        elif shape == "dc":
            self.link.write(f":SOUR{channel}:APPL:DC 1,1,{offset:.9g}")
        else:
            self.link.write(
                f":SOUR{channel}:APPL:{name} {PARKED_FREQUENCY:g},{LEAST_AMPLITUDE},{offset:.9g},0"
            )
        if (found := self._shape_name(channel)) != name:
            raise InstrumentError(f"{self.link.name}: output {channel} was set to {name} but reads {found!r}")
        if shape != "dc":  # none of these is known to last through DC
            self._set(channel, "amplitude", LEAST_AMPLITUDE)
            self._set(channel, "offset", offset)
            self._set(channel, "frequency", PARKED_FREQUENCY)
        if shape == "pulse":
            self.link.write(f":SOUR{channel}:PULS:TRAN 1e-8")
            self.link.write(f":SOUR{channel}:PULS:TRAN:TRA 1e-8")

    def _read_shape(self, channel: int) -> tuple[str, float]:
        """Return the shape's short name and the offset."""
        reply = self.link.query(f":SOUR{channel}:APPL?").strip()
        fields = reply.strip('"').split(",")
        if len(fields) not in (4, 5) or reply.count('"') != 2:
            raise BadReply(f"{self.link.name}: {reply[:60]!r} does not describe a wave")
        return fields[0][:4], parse_number(fields[3])

    def _set_burst(self, channel: int, shape: Shape, cycles: int | None) -> None:
        burst = f":SOUR{channel}:BURS"
        self.apply(f"{burst}:STAT", "OFF" if cycles is None else "ON")
        if cycles is not None:
            self.apply(f"{burst}:MODE", "TRIG")
            self.apply(f"{burst}:TRIG:SOUR", "MAN")
            self.apply(f"{burst}:IDLE", "BOTTOM" if shape == "pulse" else "CENTER")
            self.apply(f"{burst}:NCYC", cycles)

    def _trigger(self, channel: int) -> None:
        self.link.write(f":SOUR{channel}:BURS:TRIG")

    def _synchronize(self) -> None:
        self.link.write(":SOUR1:PHAS:SYNC")
        self.raise_queued_errors()
