"""Keithley 2400 source-measure unit, two-wire on its front terminals."""

import math
from collections.abc import Mapping
from typing import ClassVar, NamedTuple

from instruments.clock import Clock
from instruments.errors import BadReply, InstrumentError, InvalidReading, OutOfRange
from instruments.link import Framing, Link
from instruments.roles import Measured, Smu
from instruments.scpi import ScpiInstrument, parse_number, parse_reading, require_within


class _Range(NamedTuple):
    span: float
    step: float
    source: tuple[float, float]  # one-year accuracy: a share of the value, and an offset
    measure: tuple[float, float]  # the same, at one power-line cycle


_RANGES = {
    "VOLT": (
        _Range(0.2, 5e-6, (2e-4, 600e-6), (1.2e-4, 300e-6)),
        _Range(2.0, 50e-6, (2e-4, 600e-6), (1.2e-4, 300e-6)),
        _Range(20.0, 500e-6, (2e-4, 2.4e-3), (1.5e-4, 1.5e-3)),
        _Range(200.0, 5e-3, (2e-4, 24e-3), (1.5e-4, 10e-3)),
    ),
    "CURR": (
        _Range(1e-6, 50e-12, (3.5e-4, 600e-12), (2.9e-4, 300e-12)),
        _Range(1e-5, 500e-12, (3.3e-4, 2e-9), (2.7e-4, 700e-12)),
        _Range(1e-4, 5e-9, (3.1e-4, 20e-9), (2.5e-4, 6e-9)),
        _Range(1e-3, 50e-9, (3.4e-4, 200e-9), (2.7e-4, 60e-9)),
        _Range(1e-2, 500e-9, (4.5e-4, 2e-6), (3.5e-4, 600e-9)),
        _Range(1e-1, 5e-6, (6.6e-4, 20e-6), (5.5e-4, 6e-6)),
        _Range(1.0, 50e-6, (27e-4, 900e-6), (22e-4, 570e-6)),
    ),
}
_OTHER = {"VOLT": "CURR", "CURR": "VOLT"}
_MOST_VOLTS, _MOST_AMPS = 210.0, 1.05
_CORNER_VOLTS, _CORNER_AMPS = 21.0, 0.105  # it can pass either of these, but not both
_LEAST_LIMIT = {"VOLT": 0.01, "CURR": 1e-7}  # well above the limit's own error on the lowest range
_RESET_LIMITS = {"VOLT": 21.0, "CURR": 105e-6}
_SETTLING = 2e-3

# Bits of a reading's status.
_OVER_RANGE = 1 << 0
_CLAMPED = 1 << 3 | 1 << 4 | 1 << 16  # by the limit, the over-voltage protection or the measuring range
_MEASURING_BOTH = 1 << 11 | 1 << 12
_SOURCING = {"VOLT": 1 << 14, "CURR": 1 << 15}


def parse_sample(text: str) -> tuple[float, float, int]:
    """Return the volts, amps and status of a five-field reading."""
    fields = text.split(",")
    if len(fields) != 5:
        raise BadReply(f"{text[:80]!r} is not a reading of five fields")
    _, _, _, _, status = map(parse_number, fields)
    if not status.is_integer() or not 0 <= status < 1 << 24:
        raise BadReply(f"{fields[4]!r} is not a status word")
    return parse_reading(fields[0]), parse_reading(fields[1]), int(status)


def _range_for(quantity: str, value: float) -> _Range:
    """A value in the 5 % by which ranges overlap is given the coarser one."""
    ranges = _RANGES[quantity]
    return next((each for each in ranges if abs(value) <= each.span), ranges[-1])


def _with_bound(value: float, accuracy: tuple[float, float]) -> Measured:
    return Measured(value, accuracy[0] * abs(value) + accuracy[1])


def _nearest(quantity: str, value: float) -> Measured:
    fitting = _range_for(quantity, value)
    return _with_bound(round(round(value / fitting.step) * fitting.step, 12), fitting.source)


def _require_channel(channel: int) -> None:
    if channel != 1:
        raise OutOfRange(f"a 2400 has no channel {channel}")


def _require_power(volts: float, amps: float) -> None:
    if abs(volts) > _CORNER_VOLTS and abs(amps) > _CORNER_AMPS:
        raise OutOfRange(f"a 2400 cannot give {amps:g} A at {volts:g} V: above 21 V its most is 0.105 A")


class Keithley2400(ScpiInstrument, Smu):
    """The measuring range clamps the output as the limit does, so between readings it is the limit's range."""

    models: ClassVar[Mapping[str, int]] = {"2400": 1}
    vendors = ("KEITHLEY",)
    framing = Framing(any_serial_end=True)

    def __init__(self, link: Link, clock: Clock, model: str, identity: str) -> None:
        super().__init__(link, clock, model, identity)
        self._forget()

    def _forget(self) -> None:
        self.forget_settings()
        self._sourcing = ""
        self._level = 0.0
        self._limits = dict(_RESET_LIMITS)
        self._is_on = False

    def reset(self) -> None:
        self.off()
        self._forget()
        # *RST makes "off" a 0 V source, so the same message opens the output again.
        self.link.write("*RST;:OUTP:SMOD HIMP;*CLS")
        self.link.write(':SENS:RES:MODE MAN;:SENS:FUNC:CONC ON;:SENS:FUNC "VOLT","CURR"')
        self.link.write(":FORM:ELEM VOLT,CURR,RES,TIME,STAT;:SOUR:VOLT:RANG:AUTO ON;:SOUR:CURR:RANG:AUTO ON")
        self.apply(":OUTP:SMOD", "HIMP")
        self.apply(":SENS:CURR:NPLC", 1.0)
        self._source("VOLT", 0.0)
        self.raise_queued_errors()

    def off(self) -> None:
        self.settings.pop(":OUTP", None)
        self.settings.pop(":OUTP:SMOD", None)
        self._relied_on.pop(":OUTP:SMOD", None)
        self.link.write(":ABOR;:OUTP:SMOD HIMP")
        self._switch(False)
        self.apply(":OUTP:SMOD", "HIMP")

    def force_off(self, channel: int) -> None:
        self.off()

    def verify(self) -> None:
        super().verify()
        self.require_unchanged(":OUTP", self._is_on)
        self.rely_on(":OUTP:SMOD")  # in any other mode, "off" holds the pin at 0 V
        self._watch()

    def _watch(self) -> None:
        if self._is_on:
            self.rely_on(*self._set_up)

    @property
    def _set_up(self) -> list[str]:
        if not self._sourcing:
            return []
        limit = f":SENS:{_OTHER[self._sourcing]}:PROT"
        return [":SOUR:FUNC", f":SOUR:{self._sourcing}", limit, ":SENS:CURR:NPLC"]

    @classmethod
    def voltage_range(cls, model: str, channel: int) -> tuple[float, float]:
        return -_MOST_VOLTS, _MOST_VOLTS

    def nearest_voltage(self, channel: int, volts: float) -> Measured:
        _require_channel(channel)
        require_within("a voltage", volts, -_MOST_VOLTS, _MOST_VOLTS, "V")
        return _nearest("VOLT", volts)

    def settling_time(self, channel: int, before: float, after: float) -> float:
        return _SETTLING

    def set_voltage(self, channel: int, volts: float) -> None:
        level = self.nearest_voltage(channel, volts).value
        _require_power(level, self._limits["CURR"])
        self._source("VOLT", level)

    def set_current_limit(self, channel: int, amps: float) -> None:
        _require_channel(channel)
        require_within("a current limit", amps, 0.0, _MOST_AMPS, "A")
        if self._sourcing == "VOLT":
            _require_power(self._level, amps)
        self._limits["CURR"] = max(amps, _LEAST_LIMIT["CURR"])
        if self._sourcing == "VOLT":  # otherwise it is sent when a voltage is next sourced
            self._send_limit()

    def set_current(self, channel: int, amps: float, voltage_limit: float) -> None:
        _require_channel(channel)
        require_within("a current", amps, -_MOST_AMPS, _MOST_AMPS, "A")
        require_within("a voltage limit", voltage_limit, _LEAST_LIMIT["VOLT"], _MOST_VOLTS, "V")
        _require_power(voltage_limit, amps)
        tightens = voltage_limit < self._limits["VOLT"]
        self._limits["VOLT"] = voltage_limit
        # The tighter of the two limits holds while the current changes, so the pin sees no excursion.
        if tightens and self._sourcing == "CURR":
            self._send_limit()
        self._source("CURR", _nearest("CURR", amps).value)

    def switch(self, channel: int, on: bool) -> None:
        _require_channel(channel)
        if on and not self._is_on:  # a level from elsewhere must never reach the pin
            self.rely_on(*self._set_up)
            self.confirm(*self._set_up)
        try:
            if on != self._is_on:  # switching would hide that it had changed
                self.require_unchanged(":OUTP", self._is_on)
        finally:
            if not on:
                self._switch(False)
        if on:
            self._switch(True)

    def _switch(self, on: bool) -> None:
        if not on:
            self.settings.pop(":OUTP", None)  # someone may have pressed the key
        self.apply(":OUTP", "ON" if on else "OFF", reply=str(int(on)))
        self._is_on = on
        self._watch()

    def is_limiting(self, channel: int) -> bool:
        _require_channel(channel)
        return self._is_on and self.ask_flag(f":SENS:{_OTHER[self._sourcing]}:PROT:TRIP?")

    def read(self, channel: int) -> tuple[Measured, Measured]:
        _require_channel(channel)
        if not self._is_on:  # it would not answer at all
            raise InstrumentError(f"{self.link.name} cannot measure with its output off")
        sensed = _OTHER[self._sourcing]
        ranging = f":SENS:{sensed}:RANG"
        reply = self.link.query(
            f"{ranging}:AUTO ON;:READ?;{ranging}?;{ranging} {self._limits[sensed]:.6g}", extra_time=1.0
        )
        sample, _, span = reply.partition(";")
        # It names a range by its full scale, which is 5 % above the nominal span.
        used = _range_for(sensed, parse_number(span) / 1.06)
        volts, amps, status = parse_sample(sample)
        expected = _MEASURING_BOTH | _SOURCING[self._sourcing]
        if status & expected != expected:  # what it does not measure, it reports as set
            raise InstrumentError(f"{self.link.name} has lost its set-up (status {status})")
        if status & _CLAMPED:
            raise InvalidReading(f"{self.link.name} is in compliance, at {volts:.4g} V and {amps:.4g} A")
        if status & _OVER_RANGE:
            raise InvalidReading(f"{self.link.name} is over range")
        ranges = {sensed: used, self._sourcing: _range_for(self._sourcing, self._level)}
        return _with_bound(volts, ranges["VOLT"].measure), _with_bound(amps, ranges["CURR"].measure)

    def _source(self, quantity: str, level: float) -> None:
        resumes = self._is_on and quantity != self._sourcing
        if quantity != self._sourcing:
            if self._is_on:  # or the pin would get the other function's old level
                self.switch(1, False)
            self.apply(f":SOUR:{quantity}", 0.0)
            self.apply(":SOUR:FUNC", quantity)
            self._sourcing = quantity
            self.settings.pop(f":SENS:{_OTHER[quantity]}:PROT", None)
            self._send_limit()
        self.apply(f":SOUR:{quantity}", level, tolerance=_range_for(quantity, level).step / 2)
        self._level = level
        self._send_limit()
        self._watch()
        if resumes:
            self.switch(1, True)

    def _send_limit(self) -> None:
        sensed = _OTHER[self._sourcing]
        sense, limit = f":SENS:{sensed}", self._limits[sensed]
        if self.settings.get(f"{sense}:PROT") == limit:
            return
        self.confirm(f"{sense}:PROT")
        self.settings.pop(f"{sense}:PROT", None)
        # A fixed range refuses a limit far below it, and no range may be above the limit's.
        reply = self.link.query(
            f"{sense}:RANG:AUTO ON;{sense}:PROT {limit:.6g};{sense}:RANG {limit:.6g};{sense}:PROT?;{sense}:RANG?"
        )
        held, _, span = reply.partition(";")
        if not math.isclose(parse_number(held), limit, rel_tol=1e-3) or parse_number(span) * 1.06 < limit:
            self.raise_queued_errors()
            raise InstrumentError(f"{self.link.name}: {sense}:PROT was set to {limit:g} but reads {reply!r}")
        self.remember(f"{sense}:PROT", limit, tolerance=limit * 1e-3)
        self._watch()
