"""What SCPI drivers share: strict replies, the error queue, and settings that are confirmed once."""

import math
import re
from typing import ClassVar, NamedTuple

from instruments.clock import Clock
from instruments.errors import BadReply, InstrumentError, InvalidReading, OutOfRange
from instruments.link import Link
from instruments.roles import Instrument

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_ERROR = re.compile(r'([+-]?\d{1,9}), ?"(.*)"', re.ASCII)
_OVERLOAD = 9e37


def parse_number(text: str) -> float:
    """Return the number that a reply's `text` holds. Raises BadReply on anything else."""
    text = text.strip()
    if not _NUMBER.fullmatch(text) or math.isinf(float(text)):
        raise BadReply(f"{text[:60]!r} is not a number")
    return float(text)


def parse_reading(text: str) -> float:
    """Return the measurement that `text` holds. Raises InvalidReading on the marker for overload or no result."""
    value = parse_number(text)
    if abs(value) >= _OVERLOAD:
        raise InvalidReading(f"overload or no result ({text.strip()})")
    return value


def parse_flag(text: str) -> bool:
    word = text.strip().upper()
    if word not in ("1", "+1", "ON", "YES", "0", "+0", "OFF", "NO"):
        raise BadReply(f"{text[:60]!r} is neither on nor off")
    return word in ("1", "+1", "ON", "YES")


def parse_error(text: str) -> tuple[int, str]:
    entry = _ERROR.fullmatch(text.strip())
    if not entry:
        raise BadReply(f"{text[:60]!r} is not an entry of the error queue")
    return int(entry[1]), entry[2]


def require_within(what: str, value: float, low: float, high: float, unit: str) -> None:
    """Raise OutOfRange unless `value` is from `low` to `high`. The message names `what` it is, and its `unit`."""
    if not low <= value <= high:
        raise OutOfRange(f"{what} of {value:g} {unit} is outside {low:g} to {high:g} {unit}")


class _Setting(NamedTuple):
    value: float | str
    reply: str | None
    tolerance: float

    def is_shown_by(self, answer: str) -> bool:
        if isinstance(self.value, str):
            return answer.strip().upper() == (self.reply or self.value).upper()
        return math.isclose(parse_number(answer), self.value, rel_tol=1e-6, abs_tol=self.tolerance)


class ScpiInstrument(Instrument):
    """What the drivers of SCPI instruments share. List it before the role.

    Attributes:
        vendors: How the first field of the identity reply can start, in upper case.
        settings: Each setting as it was last confirmed, by header.
    """

    vendors: ClassVar[tuple[str, ...]]

    def __init__(self, link: Link, clock: Clock, model: str, identity: str) -> None:
        super().__init__(link, clock, model, identity)
        self.settings: dict[str, float | str] = {}
        self._forms: dict[str, _Setting] = {}
        self._relied_on: dict[str, _Setting] = {}  # those that a value rests on, until they are read again

    @classmethod
    def recognize(cls, identity: str) -> str | None:
        vendor, model, *_ = (field.strip().strip('"').upper() for field in f"{identity},".split(","))
        if not vendor.startswith(cls.vendors):
            return None
        return next((name for name in cls.models if name.upper() == model.removeprefix("MODEL ")), None)

    def ask_number(self, query: str) -> float:
        """Send `query`, and return the number that it is answered with. Raises BadReply on anything else."""
        return parse_number(self.link.query(query))

    def ask_flag(self, query: str) -> bool:
        """Send `query`, and return whether the answer is on. Raises BadReply if it is neither on nor off."""
        return parse_flag(self.link.query(query))

    def apply(
        self, header: str, value: float | str, *, reply: str | None = None, tolerance: float = 0.0
    ) -> bool:
        """Send a setting unless it already holds, and read it back. Returns whether it was sent.

        Args:
            header: Such as `:VOLT`. With a question mark, it is the query that reads the setting back.
            value: A number or a word.
            reply: How a word reads back, if not as itself.
            tolerance: By how much a number may read back differently, in its unit. A part per million always may.
        """
        if self.settings.get(header) == value:
            return False
        with self.link.lock:
            self.confirm(header)  # or a change from elsewhere would be overwritten unseen
            self.settings.pop(header, None)
            self.link.write(f"{header} {value if isinstance(value, str) else f'{value:.12g}'}")
            answer = self.link.query(f"{header}?")
            if not _Setting(value, reply, tolerance).is_shown_by(answer):
                self.raise_queued_errors()
                raise InstrumentError(
                    f"{self.link.name}: {header} was set to {value} but reads {answer[:60]!r}"
                )
        self.remember(header, value, reply=reply, tolerance=tolerance)
        return True

    def remember(
        self, header: str, value: float | str, *, reply: str | None = None, tolerance: float = 0.0
    ) -> None:
        self.settings[header] = value
        self._forms[header] = _Setting(value, reply, tolerance)

    def forget_settings(self) -> None:
        """Forget every setting that was confirmed. Call it after a reset."""
        self.settings.clear()
        self._relied_on.clear()

    def rely_on(self, *headers: str) -> None:
        """Note that a value rests on these settings. Each is read again before it is changed, or by `verify`."""
        self._relied_on |= {header: self._forms[header] for header in headers if header in self.settings}

    def confirm(self, *headers: str) -> None:
        """Raise if one of these was relied on, and a knob or another program has changed it."""
        for header in headers:
            setting = self._relied_on.pop(header, None)
            if setting and not setting.is_shown_by(answer := self.link.query(f"{header}?")):
                self.forget_settings()
                raise InstrumentError(
                    f"{self.link.name}: {header} went from {setting.value} to {answer[:60]!r} by itself"
                )

    def require_unchanged(self, header: str, on: bool) -> None:
        """Raise if a switch is no longer as it was set."""
        if self.ask_flag(f"{header}?") != on:
            self.settings.clear()
            raise InstrumentError(f"{self.link.name}: {header} has gone {'off' if on else 'on'} by itself")

    def queued_errors(self) -> list[str]:
        """Empty the error queue."""
        errors = []
        for _ in range(40):
            code, text = parse_error(self.link.query(":SYST:ERR?"))
            if code == 0:
                break
            errors.append(f"{code} {text}")
        return errors

    def raise_queued_errors(self) -> None:
        """Empty the error queue. Raises InstrumentError if it held anything."""
        if errors := self.queued_errors():
            raise InstrumentError(f"{self.link.name} reports: {'; '.join(errors)}")

    def verify(self) -> None:
        self.raise_queued_errors()
        self.confirm(*self._relied_on)
