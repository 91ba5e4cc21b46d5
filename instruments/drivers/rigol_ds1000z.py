"""Rigol DS1000Z and MSO1000Z oscilloscopes."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from instruments.drivers.scope_base import PATIENCE, Codes, Preamble, ScpiScope, Setup, State
from instruments.drivers.scope_setup import (
    Amplifier,
    Horizontal,
    Span,
    Vertical,
    cheapest,
    stepped_settings,
    steps_125,
)
from instruments.errors import BadReply

_DIVISIONS = 12
_DEPTHS = (12_000, 120_000, 1_200_000, 12_000_000)  # with one channel; 24M is an option
_FAST_RATES = (10e6, 25e6, 50e6, 125e6, 250e6, 500e6, 1e9)
_PAGE = 250_000
_SECONDS_A_POINT = 0.64 / 240e3
_LEVEL = ":TRIG:EDG:LEV"


class RigolDs1000z(ScpiScope):
    vendors = ("RIGOL",)
    bandwidths: ClassVar[Mapping[str, float]] = {
        "DS1054Z": 50e6,
        "DS1074Z": 70e6,
        "DS1104Z": 100e6,
        "MSO1074Z": 70e6,
        "MSO1104Z": 100e6,
    }
    models: ClassVar[Mapping[str, int]] = dict.fromkeys(bandwidths, 4)
    # The data sheet's 0.1 division, and one code more since the preamble gives the offset in whole codes.
    amplifier = Amplifier((1e-3, 10.0), ((0.0, 2.0), (0.5, 100.0)), steps_125(0.01, 1000), 0.15)
    time_error = 50e-6

    _is_new = False  # whether the last record is known to be gone
    _preamble: Preamble | None = None  # the one that showed the record to be there

    @classmethod
    def recognize(cls, identity: str) -> str | None:
        return super().recognize(identity.replace(" Plus,", ",").replace("Z-S,", "Z,"))

    def _reset(self) -> None:
        self.link.write("*RST")
        self.link.query("*OPC?", extra_time=10.0)
        self.link.write("*CLS")
        self.apply(":TIM:MODE", "MAIN")
        self.apply(":ACQ:TYPE", "NORM")
        self.apply(":TRIG:MODE", "EDGE")

    def _choose_horizontal(self, span: Span, channels: tuple[int, ...]) -> Horizontal:
        share = len(channels) if len(channels) < 3 else 4
        depths, top = [depth // share for depth in _DEPTHS], _FAST_RATES[-1] / share
        rates = [each for each in _FAST_RATES if each <= top]
        settings = stepped_settings(span, _DIVISIONS, steps_125(5e-9, 50), depths, rates)
        if best := cheapest(settings, span, _SECONDS_A_POINT * len(channels)):
            return best
        raise span.beyond(top, depths[-1], len(channels))

    def _set_channel(self, channel: int, vertical: Vertical | None) -> bool:
        name = f":CHAN{channel}"
        if self.apply(f"{name}:DISP", "1" if vertical else "0"):
            self._doubt(":ACQ:MDEP")
        if vertical is None:
            return False
        self.apply(f"{name}:COUP", "DC")
        self.apply(f"{name}:BWL", "OFF")
        self.apply(f"{name}:VERN", "1")
        return self._set_amplifier(vertical, (f"{name}:PROB", f"{name}:SCAL", f"{name}:OFFS", _LEVEL), -1)

    def _set_trigger(self, setup: Setup) -> None:
        # Even when it is not used, a source that is hidden would take its share of the memory.
        channel = setup.trigger.channel if setup.trigger else min(setup.channels)
        if self.apply(":TRIG:EDG:SOUR", f"CHAN{channel}"):
            self._doubt(_LEVEL, ":ACQ:MDEP")
        if setup.trigger:
            self.apply(":TRIG:EDG:SLOP", "POS" if setup.trigger.rising else "NEG")
            self.apply(_LEVEL, setup.trigger.level, tolerance=setup.channels[channel].scale / 20)

    def _set_horizontal(self, setup: Setup) -> None:
        wanted = setup.horizontal
        offset = _DIVISIONS / 2 * wanted.scale - wanted.lead
        values = (wanted.scale, str(wanted.depth), offset)
        if values == tuple(map(self.settings.get, (":TIM:SCAL", ":ACQ:MDEP", ":TIM:OFFS"))):
            return
        # The depth can be set only while running, and the offset's range is known only then.
        self.apply(":TRIG:SWE", "NORM")
        self.link.write(":RUN")
        if self.apply(":TIM:SCAL", wanted.scale):
            self._doubt(":TIM:OFFS")
        self.apply(":ACQ:MDEP", str(wanted.depth))
        self.apply(":TIM:OFFS", offset, tolerance=wanted.scale / 50)
        self._stop()

    def _rests_on(self, setup: Setup) -> tuple[list[str], list[str]]:
        steady = [f":CHAN{each}:{name}" for each in setup.channels for name in ("PROB", "COUP", "BWL")]
        if not setup.trigger:  # its queries are slow, and the preamble shows both scales
            return steady, []
        # But turning any knob arms it anew, and it would then trigger on a later edge than the first.
        scales = [f":CHAN{each}:{name}" for each in setup.channels for name in ("SCAL", "OFFS")]
        return steady, [*scales, ":TIM:SCAL", ":TIM:OFFS", ":TRIG:EDG:SOUR", ":TRIG:EDG:SLOP", _LEVEL]

    def _start(self) -> None:
        self._doubt(":TRIG:SWE")
        self._select(None)
        self.link.write(":CLE")
        self._is_new = self._ask_preamble().points == 0
        self.link.write(":SING")

    def _state(self) -> State:
        status = self._status()
        if status != "STOP":
            self._is_new = True
            return {"WAIT": State.ARMED, "TD": State.TRIGGERED}.get(status, State.STARTING)
        # The last STOP lingers after :SING, and a poll can miss every state between the two.
        self._preamble = self._ask_preamble()
        if self._preamble.points == 0:
            self._is_new = True
            return State.STARTING
        return State.DONE if self._is_new else State.STARTING

    def _status(self) -> str:
        status = self.link.query(":TRIG:STAT?").strip()
        if status not in ("TD", "WAIT", "RUN", "AUTO", "STOP"):
            raise BadReply(f"{status[:60]!r} is not a trigger status")
        return status

    def _force(self) -> None:
        self.link.write(":TFOR")

    def _stop(self) -> None:
        self.link.write(":STOP")
        began = self.clock.now()
        while self._status() != "STOP":
            if not self._pause(began, began + PATIENCE):
                raise self._failure("did not stop")

    def _ask_preamble(self) -> Preamble:
        return Preamble.parse(self.link.query(":WAV:PRE?"))

    def _select(self, channel: int | None) -> bool:
        """Make the preamble describe a channel's memory from its first point. Returns whether that changed it."""
        shown = [each for each in range(1, 5) if self.settings.get(f":CHAN{each}:DISP") == "1"]
        return any(
            [
                self.apply(":WAV:SOUR", f"CHAN{channel or shown[0]}"),
                self.apply(":WAV:MODE", "RAW"),
                self.apply(":WAV:FORM", "BYTE"),
                self.apply(":WAV:STAR", 1),
            ]
        )

    def _read(self, channel: int, setup: Setup) -> Codes:
        preamble, self._preamble = self._preamble, None
        if self._select(channel) or preamble is None:
            preamble = self._ask_preamble()
        if (preamble.format, preamble.kind) != (0, 2) or preamble.points == 0:
            raise self._failure("does not offer its memory as bytes")
        wanted = self._wanted(setup, preamble.x_origin, preamble.x_increment, setup.horizontal.depth)
        codes = np.empty(len(wanted), np.uint8)
        for done in range(0, len(wanted), _PAGE):
            page = wanted[done : done + _PAGE]
            # The block's length confirms both ends, so neither is read back.
            self.link.write(f":WAV:STOP {page.stop}")
            if page.start:
                self._doubt(":WAV:STAR")
                self.link.write(f":WAV:STAR {page.start + 1}")
            block = self.link.query_block(":WAV:DATA?")
            if len(block) != len(page):
                raise self._failure(f"sent {len(block)} points in place of {len(page)}")
            codes[done : done + len(page)] = np.frombuffer(block, np.uint8)
        return Codes(
            codes,
            start=preamble.x_origin + wanted.start * preamble.x_increment,
            interval=preamble.x_increment,
            step=preamble.y_increment,
            zero=preamble.y_origin + preamble.y_reference,
            valid=(1, 254),
        )
