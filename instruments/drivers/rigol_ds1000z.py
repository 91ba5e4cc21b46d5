"""Rigol DS1000Z and MSO1000Z oscilloscopes."""

import logging
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np

from instruments.drivers.scope_base import PATIENCE, Codes, Preamble, ScpiScope, Setup, State
from instruments.drivers.scope_setup import (
    SLACK,
    Amplifier,
    Horizontal,
    Span,
    Vertical,
    cheapest,
    stepped_rate,
    stepped_settings,
    steps_125,
)
from instruments.errors import BadReply
from instruments.roles import Trace

_log = logging.getLogger(__name__)

_DIVISIONS = 12
_DEPTHS = (12_000, 120_000, 1_200_000, 12_000_000)  # with one channel; 24M is an option
_FAST_RATES = (10e6, 25e6, 50e6, 125e6, 250e6, 500e6, 1e9)
_PAGE = 250_000
_SECONDS_A_POINT = 0.64 / 240e3
_LEVEL = ":TRIG:EDG:LEV"
_TIMEBASE_TRIES = 4  # two are reported to be enough
_TIMEBASE_PAUSE = 0.3  # seconds that a public script for a DS1074Z waits after a new timebase
_CODES_A_DIVISION = (10, 50)  # wide of the 16.6 to 23.9 that real units have given
_CODE_ALLOWANCE = 0.05  # divisions of the offset's error that stand for one code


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
    amplifier = Amplifier(
        (1e-3, 10.0), ((0.0, 2.0), (0.5, 100.0)), steps_125(0.01, 1000), 0.1 + _CODE_ALLOWANCE
    )
    time_error = 50e-6

    _is_new = False  # whether the last record is known to be gone
    _preamble: Preamble | None = None  # the one that showed the record to be there

    @classmethod
    def recognize(cls, identity: str) -> str | None:
        return super().recognize(identity.replace(" Plus,", ",").replace("Z-S,", "Z,"))

    def _forget(self) -> None:
        super()._forget()
        self._rates: dict[tuple[float, int], float] = {}  # as the scope has told them, by timebase and depth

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

        def rate_at(scale: float, depth: int) -> float:
            filling = depth / (_DIVISIONS * scale)
            # On one channel, a fast rate is always below that which would just fill the screen.
            usable = [each for each in rates if share > 1 or not math.isclose(each, filling)]
            return self._rates.get((scale, depth)) or stepped_rate(filling, usable)

        settings = stepped_settings(span, _DIVISIONS, steps_125(5e-9, 50), depths, rate_at)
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
        if self.settings.get(":TIM:SCAL") != wanted.scale:
            self._set_timebase(wanted)
        self.apply(":ACQ:MDEP", str(wanted.depth))
        self.apply(":TIM:OFFS", offset, tolerance=wanted.scale / 50)
        self._learn_rate(wanted)
        self._stop()

    def _set_timebase(self, wanted: Horizontal) -> None:
        """A real unit can stop short of a new timebase, or read back the old one until its depth is written."""
        self.confirm(":TIM:SCAL")
        self._doubt(":TIM:SCAL", ":TIM:OFFS")
        for _ in range(_TIMEBASE_TRIES):
            self.link.write(f":TIM:SCAL {wanted.scale:.12g}")
            self.apply(":ACQ:MDEP", str(wanted.depth))
            found = self.ask_number(":TIM:SCAL?")
            if math.isclose(found, wanted.scale, rel_tol=1e-6):
                self.remember(":TIM:SCAL", wanted.scale)
                return
            _log.info("%s reads %g s/div, not %g; setting it again", self.link.name, found, wanted.scale)
            self._doubt(":ACQ:MDEP")
            self.clock.sleep(_TIMEBASE_PAUSE)
        raise self._failure(f"was set to {wanted.scale:g} s/div {_TIMEBASE_TRIES} times, but reads {found:g}")

    def _learn_rate(self, wanted: Horizontal) -> None:
        """Reports of the fast rates disagree, so each is asked for once. `arm` then plans with the answer."""
        key = wanted.scale, wanted.depth
        if key in self._rates or wanted.depth / (_DIVISIONS * wanted.scale) <= _FAST_RATES[0] * SLACK:
            return
        rate = self.ask_number(":ACQ:SRAT?")
        if not _FAST_RATES[0] / 2 <= rate <= _FAST_RATES[-1]:
            raise BadReply(f"{self.link.name}: {rate:g} Sa/s is no rate for {wanted.scale:g} s/div")
        self._rates[key] = rate
        if not math.isclose(rate * wanted.interval, 1.0, rel_tol=1e-6):
            _log.info("%s takes %g Sa/s, not %g; planning again", self.link.name, rate, 1 / wanted.interval)
            self._horizontals.clear()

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

    def _has_scale(self, channel: int, scale: float, step: float) -> bool:
        if super()._has_scale(channel, scale, step):
            return True
        least, most = _CODES_A_DIVISION
        if not least * step < scale < most * step:
            return False
        return math.isclose(self.ask_number(f":CHAN{channel}:SCAL?"), scale, rel_tol=0.01)

    def _trace(self, read: Codes, channel: int, setup: Setup) -> Trace:
        trace, vertical = super()._trace(read, channel, setup), setup.channels[channel]
        excess = max(0.0, trace.step - _CODE_ALLOWANCE * vertical.scale * vertical.to_tip)
        return replace(trace, offset_bound=trace.offset_bound + excess)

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
