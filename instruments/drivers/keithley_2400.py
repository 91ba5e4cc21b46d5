"""Keithley 2400 source-measure unit, two-wire on its front terminals. It forces volts and reads amps."""

import math
from collections.abc import Mapping
from typing import ClassVar, NamedTuple

from instruments.clock import Clock
from instruments.errors import BadReply, InstrumentError, InvalidReading, OutOfRange
from instruments.link import Framing, Link
from instruments.roles import Measured, Smu
from instruments.scpi import ScpiInstrument, parse_number, parse_reading, require_within


class _Range(NamedTuple):
    """An accuracy is for one year: a share of the value, and an offset."""

    span: float
    measure: tuple[float, float]  # at one power-line cycle
    source: tuple[float, float] = (0.0, 0.0)
    step: float = 0.0


_VOLTS = (
    _Range(0.2, (1.2e-4, 300e-6), (2e-4, 600e-6), 5e-6),
    _Range(2.0, (1.2e-4, 300e-6), (2e-4, 600e-6), 50e-6),
    _Range(20.0, (1.5e-4, 1.5e-3), (2e-4, 2.4e-3), 500e-6),
    _Range(200.0, (1.5e-4, 10e-3), (2e-4, 24e-3), 5e-3),
)
_AMPS = (
    _Range(1e-6, (2.9e-4, 300e-12)),
    _Range(1e-5, (2.7e-4, 700e-12)),
    _Range(1e-4, (2.5e-4, 6e-9)),
    _Range(1e-3, (2.7e-4, 60e-9)),
    _Range(1e-2, (3.5e-4, 600e-9)),
    _Range(1e-1, (5.5e-4, 6e-6)),
    _Range(1.0, (22e-4, 570e-6)),
)
_MOST_VOLTS, _MOST_AMPS = 210.0, 1.05
_CORNER_VOLTS, _CORNER_AMPS = 21.0, 0.105  # it can pass either of these, but not both
_LEAST_LIMIT = 1e-7  # well above the limit's own error on the lowest range
_RESET_LIMIT = 105e-6
_SETTLING = 2e-3

_LIMIT, _RANGE = ":SENS:CURR:PROT", ":SENS:CURR:RANG"
_SET_UP = (":SOUR:FUNC", ":SOUR:VOLT", _LIMIT, ":SENS:CURR:NPLC")

# Bits of a reading's status.
_OVER_RANGE = 1 << 0
_CLAMPED = 1 << 3 | 1 << 4 | 1 << 16  # by the limit, the over-voltage protection or the measuring range
_AS_SET_UP = 1 << 11 | 1 << 12 | 1 << 14  # measuring volts and amps, and sourcing volts


def parse_sample(text: str) -> tuple[float, float, int]:
    """Return the volts, amps and status of a five-field reading."""
    fields = text.split(",")
    if len(fields) != 5:
        raise BadReply(f"{text[:80]!r} is not a reading of five fields")
    _, _, _, _, status = map(parse_number, fields)
    if not status.is_integer() or not 0 <= status < 1 << 24:
        raise BadReply(f"{fields[4]!r} is not a status word")
    return parse_reading(fields[0]), parse_reading(fields[1]), int(status)


def _range_for(ranges: tuple[_Range, ...], value: float) -> _Range:
    """A value in the 5 % by which ranges overlap is given the coarser one."""
    return next((each for each in ranges if abs(value) <= each.span), ranges[-1])


def _with_bound(value: float, accuracy: tuple[float, float]) -> Measured:
    return Measured(value, accuracy[0] * abs(value) + accuracy[1])


def _require_power(volts: float, amps: float) -> None:
    if abs(volts) > _CORNER_VOLTS and abs(amps) > _CORNER_AMPS:
        raise OutOfRange(f"a 2400 cannot give {amps:g} A at {volts:g} V: above 21 V its most is 0.105 A")


class Keithley2400(ScpiInstrument, Smu):
    """The measuring range clamps the output as the limit does, so between readings it is the limit's range.

    Each query has a line of its own, as a unit that was left in the 488.1 protocol needs.
    """

    models: ClassVar[Mapping[str, int]] = {"2400": 1}
    vendors = ("KEITHLEY",)
    framing = Framing(any_serial_end=True)

    def __init__(self, link: Link, clock: Clock, model: str, identity: str) -> None:
        super().__init__(link, clock, model, identity)
        self._forget()

    def _forget(self) -> None:
        self.forget_settings()
        self._level = 0.0
        self._limit = _RESET_LIMIT
        self._is_on = False

    def reset(self) -> None:
        self.off()
        self._forget()
        # *RST makes "off" a 0 V source, so the same message opens the output again.
        self.link.write("*RST;:OUTP:SMOD HIMP;*CLS")
        self.link.write(':SENS:RES:MODE MAN;:SENS:FUNC:CONC ON;:SENS:FUNC "VOLT","CURR"')
        self.link.write(":FORM:ELEM VOLT,CURR,RES,TIME,STAT;:SOUR:VOLT:RANG:AUTO ON")
        self.apply(":OUTP:SMOD", "HIMP")
        self.apply(":SENS:CURR:NPLC", 1.0)
        self.set_voltage(1, 0.0)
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
            self.rely_on(*_SET_UP)

    @classmethod
    def voltage_range(cls, model: str, channel: int) -> tuple[float, float]:
        return -_MOST_VOLTS, _MOST_VOLTS

    def nearest_voltage(self, channel: int, volts: float) -> Measured:
        self._require_channel(self.model, channel)
        require_within("a voltage", volts, -_MOST_VOLTS, _MOST_VOLTS, "V")
        fitting = _range_for(_VOLTS, volts)
        return _with_bound(round(round(volts / fitting.step) * fitting.step, 12), fitting.source)

    def settling_time(self, channel: int, before: float, after: float) -> float:
        return _SETTLING

    def set_voltage(self, channel: int, volts: float) -> None:
        level = self.nearest_voltage(channel, volts).value
        _require_power(level, self._limit)
        self.apply(":SOUR:VOLT", level, tolerance=_range_for(_VOLTS, level).step / 2)
        self._level = level
        self.apply(":SOUR:FUNC", "VOLT")
        self._send_limit()
        self._watch()

    def set_current_limit(self, channel: int, amps: float) -> None:
        self._require_channel(self.model, channel)
        require_within("a current limit", amps, 0.0, _MOST_AMPS, "A")
        _require_power(self._level, amps)
        self._limit = max(amps, _LEAST_LIMIT)
        self._send_limit()

    def switch(self, channel: int, on: bool) -> None:
        self._require_channel(self.model, channel)
        if on and not self._is_on:  # a level from elsewhere must never reach the pin
            self.rely_on(*_SET_UP)
            self.confirm(*_SET_UP)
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
        self._require_channel(self.model, channel)
        return self._is_on and self.ask_flag(f"{_LIMIT}:TRIP?")

    def read(self, channel: int) -> tuple[Measured, Measured]:
        self._require_channel(self.model, channel)
        if not self._is_on:  # it would not answer at all
            raise InstrumentError(f"{self.link.name} cannot measure with its output off")
        with self.link.lock:
            self.link.write(f"{_RANGE}:AUTO ON")
            sample = self.link.query(":READ?", extra_time=1.0)
            span = self.link.query(f"{_RANGE}?")
            self.link.write(f"{_RANGE} {self._limit:.6g}")
            self.ask_flag("*OPC?")  # the range must be back before another instrument wakes the part
        # It names a range by its full scale, which is 5 % above the nominal span.
        used = _range_for(_AMPS, parse_number(span) / 1.06)
        volts, amps, status = parse_sample(sample)
        if status & _AS_SET_UP != _AS_SET_UP:  # what it does not measure, it reports as set
            raise InstrumentError(f"{self.link.name} has lost its set-up (status {status})")
        if status & _CLAMPED:
            raise InvalidReading(f"{self.link.name} is in compliance, at {volts:.4g} V and {amps:.4g} A")
        if status & _OVER_RANGE:
            raise InvalidReading(f"{self.link.name} is over range")
        return _with_bound(volts, _range_for(_VOLTS, self._level).measure), _with_bound(amps, used.measure)

    def _send_limit(self) -> None:
        limit = self._limit
        if self.settings.get(_LIMIT) == limit:
            return
        self.confirm(_LIMIT)
        self.settings.pop(_LIMIT, None)
        # A fixed range refuses a limit far below it, and no range may be above the limit's.
        self.link.write(f"{_RANGE}:AUTO ON;{_LIMIT} {limit:.6g};{_RANGE} {limit:.6g}")
        held, span = self.ask_number(f"{_LIMIT}?"), self.ask_number(f"{_RANGE}?")
        if not math.isclose(held, limit, rel_tol=1e-3) or span * 1.06 < limit:
            self.raise_queued_errors()
            raise InstrumentError(
                f"{self.link.name}: {_LIMIT} was set to {limit:g} but reads {held:g}, on a range of {span:g} A"
            )
        self.remember(_LIMIT, limit, tolerance=limit * 1e-3)
        self._watch()
