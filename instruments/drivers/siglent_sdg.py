"""Siglent SDG1000X and SDG2000X generators. They clamp or ignore bad settings in silence."""

import re
from collections.abc import Mapping, Sequence
from typing import ClassVar

from instruments.drivers.generator_base import (
    LEAST_AMPLITUDE,
    PEAK,
    Accuracy,
    FunctionGenerator,
    Held,
    Setting,
    Shape,
)
from instruments.errors import BadReply, InstrumentError
from instruments.scpi import ScpiInstrument, parse_flag, parse_number

_SHAPES = {"dc": "SINE", "sine": "SINE", "pulse": "PULSE", "triangle": "RAMP"}
_KEYS = {
    "amplitude": "AMP",
    "offset": "OFST",
    "low": "LLEV",
    "high": "HLEV",
    "frequency": "FRQ",
    "width": "WIDTH",
    "symmetry": "SYM",
}


class SiglentSdg(FunctionGenerator, ScpiInstrument):
    """A DC level is the offset of a sine burst that is never fired.

    The DC shape has a level of its own, which cannot be set from another shape, nor a wave's offset from DC.
    So entering or leaving it would put out a stale level. Only the identity is SCPI; there is no dependable
    error queue, and each write has one key, since several can hang a firmware.
    """

    models: ClassVar[Mapping[str, int]] = dict.fromkeys(
        ("SDG1032X", "SDG1062X", "SDG2042X", "SDG2082X", "SDG2122X"), 2
    )
    vendors = ("SIGLENT",)
    accuracy = Accuracy(
        offset_gain=0.01,
        offset_volts=0.007,
        offset_per_amplitude=0.005,
        amplitude_gain=0.01,
        amplitude_volts=0.004,
        flatness=((10e6, 0.3),),
    )
    dc_peak = PEAK - LEAST_AMPLITUDE / 2
    finest_step = 1e-3
    least_width = 33e-9
    most_cycles = 1_000_000
    settling = 0.01

    def _restore(self) -> None:
        self.link.write("*RST")  # which also gives the fastest edges
        self._await_completion()
        for channel in self.channels:
            self._change(channel, "OUTP", LOAD="HZ", PLRT="NOR")

    def _top_frequency(self, shape: Shape) -> float:
        return 500e3 if shape == "triangle" else 10e6  # the amplitude's range shrinks at higher ones

    def _write_output(self, channel: int, on: bool) -> None:
        self.link.write(f"C{channel}:OUTP {'ON' if on else 'OFF'}")

    def _read_output(self, channel: int) -> bool:
        return parse_flag(self._read(channel, "OUTP")["STATE"])

    def _send(self, channel: int, setting: Setting, value: float) -> float:
        self.link.write(f"C{channel}:BSWV {_KEYS[setting]},{value:.10g}")
        return self._fetch(channel, [setting])[0]

    def _fetch(self, channel: int, settings: Sequence[Setting]) -> list[float]:
        wave, keys = self._read(channel, "BSWV"), [_KEYS[each] for each in settings]
        if lacking := [key for key in keys if key not in wave]:
            raise BadReply(f"{self.link.name}: the wave of output {channel} has no {lacking[0]}")
        return [parse_number(re.sub(r"(V|HZ|S)\Z", "", wave[key])) for key in keys]

    def _has_mode(self, channel: int, held: Held) -> bool:
        self._require(channel, "OUTP", LOAD="HZ", PLRT="NOR")
        cycles = 1 if held.shape == "dc" else held.cycles
        burst = {"STATE": "ON", "TRSR": "MAN", "TIME": str(cycles)} if cycles else {"STATE": "OFF"}
        return (
            self._read(channel, "BSWV").get("WVTP") == _SHAPES[held.shape]
            and burst.items() <= self._read(channel, "BTWV").items()
        )

    def _set_shape(self, channel: int, shape: Shape, offset: float) -> None:
        self._set_burst(channel, shape, None)
        self._change(channel, "BSWV", WVTP=_SHAPES[shape])
        if shape == "dc":
            self._set_burst(channel, shape, 1)

    def _set_burst(self, channel: int, shape: Shape, cycles: int | None) -> None:
        if cycles is None:
            self._change(channel, "BTWV", STATE="OFF")
        else:  # the state comes first, or the other keys are dropped
            self._change(channel, "BTWV", STATE="ON", GATE_NCYC="NCYC", TRSR="MAN", TIME=str(cycles))

    def _trigger(self, channel: int) -> None:
        self.link.write(f"C{channel}:BTWV MTRIG")

    def _synchronize(self) -> None:
        self.link.write("EQPHASE")
        self._await_completion()

    def _await_completion(self) -> None:
        if not self.ask_flag("*OPC?"):
            raise BadReply(f"{self.link.name} does not confirm that it has finished")

    def _change(self, channel: int, group: str, **wanted: str) -> None:
        found = self._read(channel, group)  # a query takes a tenth of the time of a write
        for key, value in wanted.items():
            if found.get(key) != value:
                self.link.write(f"C{channel}:{group} {key},{value}")
                found = self._read(channel, group)
        self._compare(channel, found, wanted)

    def _require(self, channel: int, group: str, **wanted: str) -> None:
        self._compare(channel, self._read(channel, group), wanted)

    def _compare(self, channel: int, found: dict[str, str], wanted: dict[str, str]) -> None:
        for key, value in wanted.items():
            if found.get(key) != value:
                raise InstrumentError(
                    f"{self.link.name}: {key} of output {channel} should be {value} but reads {found.get(key)!r}"
                )

    def _read(self, channel: int, group: str) -> dict[str, str]:
        """Return a group's settings by key. Which keys there are depends on shape, load and firmware."""
        reply = self.link.query(f"C{channel}:{group}?")
        header, _, body = reply.strip().partition(" ")
        body = f"STATE,{body}" if group == "OUTP" else body.partition(",CARR,")[0]
        fields = body.split(",")
        if header != f"C{channel}:{group}" or len(fields) % 2:
            raise BadReply(f"{self.link.name}: {reply[:60]!r} is not a reply to C{channel}:{group}?")
        return dict(zip(fields[::2], fields[1::2], strict=True))
