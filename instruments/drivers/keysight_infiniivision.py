"""Keysight InfiniiVision oscilloscopes: the 1200 X, 2000 X and 3000T X series."""

import re
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from instruments.drivers.scope_base import Codes, Preamble, ScpiScope, Setup, State
from instruments.drivers.scope_setup import SLACK, Amplifier, Horizontal, Span, Vertical, round_up, steps_125
from instruments.errors import BadReply, OutOfRange
from instruments.scpi import parse_flag, parse_number

_DIVISIONS = 10
_SPARE = 1.02  # of the screen, since thinning a record can drop its last points
# By the series' first digit: the most memory that it is sold with, and its top rate. A pair shares both.
_LIMITS = {"1": (2_000_000, 2e9), "2": (1_000_000, 2e9), "3": (4_000_000, 5e9)}
_BANDWIDTHS = {"200": 70e6, "201": 100e6, "202": 200e6}
_BANDWIDTHS |= {"301": 100e6, "302": 200e6, "303": 350e6, "305": 500e6, "310": 1e9}
_RUNNING = 8
_LEVEL = ":TRIG:EDGE:LEV"


class KeysightInfiniiVision(ScpiScope):
    vendors = ("KEYSIGHT", "AGILENT")
    bandwidths: ClassVar[Mapping[str, float]] = {
        **dict.fromkeys(("DSOX1202A", "DSOX1202G", "DSOX1204A", "DSOX1204G"), 70e6),
        **{
            f"{kind}{digits}{channels}{'A' if digits < '3' else 'T'}": bandwidth
            for kind in ("DSOX", "MSOX")
            for digits, bandwidth in _BANDWIDTHS.items()
            for channels in (2, 4)
        },
    }
    models: ClassVar[Mapping[str, int]] = {model: int(model[-2]) for model in bandwidths}
    amplifier = Amplifier((1e-3, 5.0), ((0.0, 2.0), (0.201, 50.0)), steps_125(0.1, 1000), 0.1)
    time_error = 75e-6

    _was_armed = _was_triggered = False

    @classmethod
    def recognize(cls, identity: str) -> str | None:
        return super().recognize(re.sub("(?<=[DM]SO)-?X ?", "X", identity))

    def _reset(self) -> None:
        self._requests: dict[Horizontal, str] = {}  # how many points to ask for, as last found
        self.link.write(":STOP")
        self.link.write("*RST")
        self.link.query("*OPC?", extra_time=10.0)
        self.link.write("*CLS")
        self.apply(":TIM:MODE", "MAIN")
        self.apply(":TIM:REF", "CENT")
        self.apply(":ACQ:TYPE", "NORM")
        self.apply(":TRIG:MODE", "EDGE")
        self.apply(":TRIG:SWE", "NORM")

    def _choose_horizontal(self, span: Span, channels: tuple[int, ...]) -> Horizontal:
        share = 2 if {1, 2} <= set(channels) or {3, 4} <= set(channels) else 1
        memory, top = (limit / share for limit in _LIMITS[self.model[4]])
        scale = round_up(max(5e-9, (span.duration * _SPARE + 2 * span.interval) / _DIVISIONS))
        lead, points = span.lead(scale, _DIVISIONS), _DIVISIONS * scale / span.interval
        if lead is None or scale > 50 or points > memory or span.interval * top * SLACK < 1:
            raise span.beyond(top, int(memory), len(channels))
        return Horizontal(scale, lead, round(points), span.interval)

    def _set_channel(self, channel: int, vertical: Vertical | None) -> bool:
        name = f":CHAN{channel}"
        self.apply(f"{name}:DISP", "1" if vertical else "0")
        if vertical is None:
            return False
        self.apply(f"{name}:COUP", "DC")
        self.apply(f"{name}:BWL", "0")
        self.apply(f"{name}:VERN", "1")
        return self._set_amplifier(vertical, (f"{name}:PROB", f"{name}:SCAL", f"{name}:OFFS", _LEVEL), 1)

    def _set_trigger(self, setup: Setup) -> None:
        if setup.trigger:
            channel = setup.trigger.channel
            if self.apply(":TRIG:EDGE:SOUR", f"CHAN{channel}"):
                self._doubt(_LEVEL)
            self.apply(":TRIG:EDGE:SLOP", "POS" if setup.trigger.rising else "NEG")
            self.apply(_LEVEL, setup.trigger.level, tolerance=setup.channels[channel].scale / 20)

    def _set_horizontal(self, setup: Setup) -> None:
        wanted = setup.horizontal
        if self.apply(":TIM:SCAL", wanted.scale, tolerance=wanted.scale / 200):
            self._doubt(":TIM:POS")
        self.apply(":TIM:POS", _DIVISIONS / 2 * wanted.scale - wanted.lead, tolerance=wanted.scale / 50)

    def _rests_on(self, setup: Setup) -> tuple[list[str], list[str]]:
        names = ("PROB", "COUP", "BWL", "SCAL", "OFFS")
        channels = [f":CHAN{each}:{name}" for each in setup.channels for name in names]
        trigger = [":TRIG:EDGE:SOUR", ":TRIG:EDGE:SLOP", _LEVEL] if setup.trigger else []
        return [":ACQ:TYPE", ":TRIG:SWE"], [*channels, ":TIM:SCAL", ":TIM:POS", *trigger]

    def _start(self) -> None:
        self._poll()  # reading the two events clears them; *CLS would also drop errors
        self._was_armed = self._was_triggered = False
        self.link.write(":SING")

    def _poll(self) -> bool:
        """Note the events, and return whether the scope is running."""
        reply = self.link.query(":AER?;:TER?;:OPER:COND?")
        if reply.count(";") != 2:
            raise BadReply(f"{reply[:60]!r} is not three status registers")
        armed, triggered, condition = reply.split(";")
        self._was_armed |= parse_flag(armed)
        self._was_triggered |= parse_flag(triggered)
        return bool(int(parse_number(condition)) & _RUNNING)

    def _state(self) -> State:
        is_running = self._poll()
        if not self._was_armed:
            return State.STARTING
        if not is_running:
            return State.DONE
        return State.TRIGGERED if self._was_triggered else State.ARMED

    def _force(self) -> None:
        self.link.write(":TRIG:FORC")

    def _stop(self) -> None:
        self.link.write(":STOP")
        if not self.ask_flag("*OPC?") or self._poll():
            raise self._failure("did not stop")

    def _ask_for_points(self, setup: Setup) -> int:
        """Get the fewest points that are close enough together. The scope gives what it likes for a request."""
        wanted = setup.horizontal
        steps = [f"{each:.0f}" for each in steps_125(max(500, wanted.depth), 2e6)]
        requests = [*steps, "MAX"]
        for request in requests[requests.index(self._requests.get(wanted, requests[0])) :]:
            points = int(self.ask_number(f":WAV:POIN {request};:WAV:POIN?"))
            if points == 0:  # any other waveform query would now go unanswered
                raise self._failure("has no record")
            if points >= wanted.depth:
                self._requests[wanted] = request
                break
        return points

    def _read(self, channel: int, setup: Setup) -> Codes:
        self.apply(":WAV:SOUR", f"CHAN{channel}")
        self.apply(":WAV:FORM", "BYTE")
        self.apply(":WAV:UNS", "1")
        self.apply(":WAV:POIN:MODE", "MAX")
        points = self._ask_for_points(setup)
        reply = self.link.query(":WAV:PRE?")
        # A 2000 X sometimes gives this for the first preamble of a record.
        preamble = Preamble.parse(self.link.query(":WAV:PRE?") if reply.strip() == "+0" else reply)
        if (preamble.format, preamble.kind, preamble.points) != (0, 0, points):
            raise self._failure("does not offer its record as plain bytes")
        if preamble.x_increment > setup.span.interval * SLACK:
            raise OutOfRange(
                f"a point every {setup.span.interval:g} s is needed, but this unit's memory gives only one every "
                f"{preamble.x_increment:g} s over {setup.span.duration:g} s"
            )
        origin = preamble.x_origin - preamble.x_reference * preamble.x_increment
        wanted = self._wanted(setup, origin, preamble.x_increment, points)
        codes = np.frombuffer(self.link.query_block(":WAV:DATA?"), np.uint8)
        if len(codes) != points or not codes[wanted.start : wanted.stop].all():  # code 0 is a hole
            raise self._failure("sent a record with points missing")
        return Codes(
            codes[wanted.start : wanted.stop],
            start=origin + wanted.start * preamble.x_increment,
            interval=preamble.x_increment,
            step=preamble.y_increment,
            zero=preamble.y_reference - preamble.y_origin / (preamble.y_increment or np.inf),
            valid=(2, 254),
        )
