"""Siglent SDS1000X-E oscilloscopes."""

import logging
import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from instruments.drivers.scope_base import PATIENCE, Codes, ScpiScope, Setup, State
from instruments.drivers.scope_setup import (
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
from instruments.scpi import parse_number

_log = logging.getLogger(__name__)

_DIVISIONS = 14
_DEPTHS = {14_000: "14K", 140_000: "140K", 1_400_000: "1.4M", 14_000_000: "14M"}
_PAIRED_DEPTHS = {7_000: "7K", 70_000: "70K", 700_000: "700K", 7_000_000: "7M"}
_FAST_RATES = (100e6, 250e6, 500e6, 1e9)
_SECONDS_A_POINT = 1 / 4.3e6
_CODES_A_DIVISION = 25
_ON_THE_MAINS = "EDGE,SR,LINE"
_MAINS_CYCLE = 0.025  # seconds within which the mains have had an edge, at 50 or 60 Hz
_FAR_DIVISIONS = 100  # a record can begin this far after its trigger, but never end so far before it
_NEW_RECORD, _TRIGGER_READY = 1, 8192  # of INR?
_ERRORS = {4: "query error", 8: "device error", 16: "execution error", 32: "command error"}  # of *ESR?


class SiglentSds1000xe(ScpiScope):
    vendors = ("SIGLENT",)
    bandwidths: ClassVar[Mapping[str, float]] = {
        "SDS1104X-E": 100e6,
        "SDS1204X-E": 200e6,
        "SDS1202X-E": 200e6,
    }
    models: ClassVar[Mapping[str, int]] = {model: int(model[6]) for model in bandwidths}
    amplifier = Amplifier((1e-3, 10.0), ((0.0, 2.0), (0.12, 20.0), (1.2, 100.0)), steps_125(0.1, 10000), 0.15)
    time_error = 50e-6
    arming_time = poll_interval = 0.05  # quicker polling can crash it
    finishing_time = 1.0
    forcing_time = 0.0  # its state does not show a trigger until the record is done

    _events = 0
    _delay_sign = -1  # of a TRDL that moves the record to after the trigger

    def _reset(self) -> None:
        self.link.write("*RST")
        self.link.query("*OPC?", extra_time=10.0)
        self.clock.sleep(1.0)  # *OPC? does not wait for everything
        self.apply("CHDR", "OFF")
        self.queued_errors()
        self.link.write("TRMD AUTO")  # the type is taken only while running
        self.apply("ACQW", "SAMPLING")
        self._find_delay_sign()

    def _find_delay_sign(self) -> None:
        """Sources disagree on the sign of TRDL. Only towards a delay does the scope take a large value."""
        far = _FAR_DIVISIONS * self.ask_number("TDIV?")
        taken = []
        for sign in (1, -1):
            self.link.write(f"TRDL {sign * far:.3E}")
            if math.isclose(self.ask_number("TRDL?"), sign * far, rel_tol=0.01):
                taken.append(sign)
        if len(taken) == 1:
            self._delay_sign = taken[0]
        else:
            _log.warning("%s does not show the sign of TRDL; a delay is taken as negative", self.link.name)
            self._delay_sign = -1

    def queued_errors(self) -> list[str]:
        # Without `reset`, the reply can still have its header.
        status = int(parse_number(self.link.query("*ESR?").removeprefix("*ESR ")))
        return [name for bit, name in _ERRORS.items() if status & bit]

    def _choose_horizontal(self, span: Span, channels: tuple[int, ...]) -> Horizontal:
        is_paired = {1, 2} <= set(channels) or {3, 4} <= set(channels)
        depths, top = (_PAIRED_DEPTHS, 500e6) if is_paired else (_DEPTHS, 1e9)
        rates = [each for each in _FAST_RATES if each <= top]

        def rate_at(scale: float, depth: int) -> float:  # the least: some settings give more
            return stepped_rate(depth / (_DIVISIONS * scale), rates)

        settings = stepped_settings(span, _DIVISIONS, steps_125(2e-9, 100), depths, rate_at)
        if best := cheapest(settings, span, _SECONDS_A_POINT * len(channels)):
            return best
        raise span.beyond(top, max(depths), len(channels))

    def _set_channel(self, channel: int, vertical: Vertical | None) -> bool:
        name = f"C{channel}"
        # This comes first: a hidden channel ignores its scale.
        if self.apply(f"{name}:TRA", "ON" if vertical else "OFF"):
            self._doubt("MSIZ")
        if vertical is None:
            return False
        self.apply(f"{name}:CPL", "D1M")
        return self._set_amplifier(
            vertical, (f"{name}:ATTN", f"{name}:VDIV", f"{name}:OFST", f"{name}:TRLV"), -1
        )

    def _set_trigger(self, setup: Setup) -> None:
        if setup.trigger is None:
            self._trigger_on_mains()
            return
        channel, level = setup.trigger.channel, setup.trigger.level
        if self.apply("TRSE", f"EDGE,SR,C{channel}", reply=f"EDGE,SR,C{channel},HT,OFF"):
            self._doubt(f"C{channel}:TRSL", f"C{channel}:TRLV")
        self.apply(f"C{channel}:TRSL", "POS" if setup.trigger.rising else "NEG")
        self.apply(f"C{channel}:TRLV", level, tolerance=setup.channels[channel].scale / 20 + abs(level) / 200)

    def _trigger_on_mains(self) -> None:
        """It has no dependable command to force a trigger: a second single shot is reported to stop it."""
        if self.settings.get("TRSE") == _ON_THE_MAINS:
            return
        self.confirm("TRSE")
        self._doubt("TRSE")
        self.link.write(f"TRSE {_ON_THE_MAINS}")
        reply = self.link.query("TRSE?").strip()
        if not reply.upper().startswith(_ON_THE_MAINS):  # a hold-off may follow, or not
            raise self._failure(f"was set to trigger on the mains, but reads {reply[:60]!r}")
        self.remember("TRSE", _ON_THE_MAINS, reply=reply)

    def _set_horizontal(self, setup: Setup) -> None:
        wanted = setup.horizontal
        if self.apply("TDIV", wanted.scale):
            self._doubt("TRDL")
        delay = _DIVISIONS / 2 * wanted.scale - wanted.lead
        self.apply("TRDL", self._delay_sign * delay + 0.0, tolerance=wanted.scale / 100)
        size = (_DEPTHS | _PAIRED_DEPTHS)[wanted.depth]
        if self.settings.get("MSIZ") != size:
            self.link.write("TRMD NORM")  # the depth is taken only while running, and AUTO might roll
            self.apply("MSIZ", size)
            self._stop()

    def _rests_on(self, setup: Setup) -> tuple[list[str], list[str]]:
        steady = [f"C{each}:{name}" for each in setup.channels for name in ("ATTN", "CPL")]
        if not setup.trigger:  # both scales are read with each record
            return steady, ["TDIV", "TRDL", "TRSE"]
        scales = [f"C{each}:{name}" for each in setup.channels for name in ("VDIV", "OFST")]
        source = f"C{setup.trigger.channel}"
        return steady, [*scales, "TDIV", "TRDL", "TRSE", f"{source}:TRSL", f"{source}:TRLV"]

    def _start(self) -> None:
        self.ask_number("INR?")  # reading clears it
        self._events = 0
        self.link.write("TRMD SINGLE")

    def _state(self) -> State:
        is_stopped = self._mode() == "STOP"
        self._events |= int(self.ask_number("INR?"))
        if self._events & _NEW_RECORD:
            return State.DONE if is_stopped else State.TRIGGERED
        return State.ARMED if self._events & _TRIGGER_READY and not is_stopped else State.STARTING

    def _mode(self) -> str:
        word = self.link.query("TRMD?").strip().upper()
        if word not in ("AUTO", "NORM", "SINGLE", "STOP"):
            raise BadReply(f"{word[:60]!r} is not a trigger mode")
        return word

    def _force(self) -> None:
        self.clock.sleep(_MAINS_CYCLE)

    def _stop(self) -> None:
        self.link.write("STOP")
        began = self.clock.now()
        while self._mode() != "STOP":
            if not self._pause(began, began + PATIENCE):
                raise self._failure("did not stop")

    def _read(self, channel: int, setup: Setup) -> Codes:
        # There is no preamble: these describe the record, and would show a knob that was turned.
        rate, scale, offset = map(self.ask_number, ("SARA?", f"C{channel}:VDIV?", f"C{channel}:OFST?"))
        if rate <= 0 or scale <= 0:
            raise BadReply(f"{rate:g} Sa/s at {scale:g} V a division is not a record")
        origin, depth = -setup.horizontal.lead, round(_DIVISIONS * setup.horizontal.scale * rate)
        wanted = self._wanted(setup, origin, 1 / rate, depth)
        window = f"SP,1,NP,{len(wanted)},FP,{wanted.start}"
        if self.settings.pop("WFSU", None) != window:
            self.raise_queued_errors()
            self.link.write(f"WFSU {window}")
            self.queued_errors()  # it flags a command error although it works
        codes = np.frombuffer(self.link.query_block(f"C{channel}:WF? DAT2", trailer=b"\n\n"), np.int8)
        if len(codes) != len(wanted):
            raise self._failure(f"sent {len(codes)} points in place of {len(wanted)}")
        self.settings["WFSU"] = window  # which the block's length has confirmed
        step = scale / _CODES_A_DIVISION
        return Codes(codes, origin + wanted.start / rate, 1 / rate, step, offset / step, valid=(-115, 115))
