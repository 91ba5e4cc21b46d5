"""A temperature chamber with a Watlow F4T controller, on its first control loop."""

from collections.abc import Mapping
from typing import ClassVar

from instruments.errors import BadReply, InstrumentError, InvalidReading
from instruments.roles import Chamber
from instruments.scpi import ScpiInstrument, parse_reading, require_within

_UNIT = ":UNIT:TEMPERATURE"
_SETPOINT = ":SOURCE:CLOOP1:SPOINT"
_PAUSE = 0.5  # a setting takes a moment to show
_POLLS = 6
_ROUNDING = 0.06  # it may keep one decimal only


class WatlowF4T(ScpiInstrument, Chamber):
    """It has no known reset or error queue, so each setting is read back. `off` leaves it at its setpoint."""

    models: ClassVar[Mapping[str, int]] = {"F4T": 0}
    vendors = ("WATLOW",)

    @classmethod
    def recognize(cls, identity: str) -> str | None:
        # The second field is the whole order code.
        vendor, code, *_ = (field.strip(' "').upper() for field in f"{identity},".split(","))
        return "F4T" if vendor.startswith(cls.vendors) and code.startswith("F4T") else None

    def reset(self) -> None:
        self.settings.clear()
        self.link.write(f"{_UNIT} C")
        for _ in range(_POLLS):
            self.clock.sleep(_PAUSE)
            if self._is_celsius():
                return
        raise InstrumentError(f"{self.link.name} stays in Fahrenheit")

    def verify(self) -> None:
        self._require_celsius()
        wanted = self.settings.get(_SETPOINT)
        if isinstance(wanted, float) and abs((held := self.ask_number(f"{_SETPOINT}?")) - wanted) > _ROUNDING:
            self.settings.clear()
            raise InstrumentError(f"{self.link.name}: its setpoint has moved from {wanted:g} to {held:g} C")

    def set_temperature(self, celsius: float) -> None:
        require_within("a temperature", celsius, -75.0, 200.0, "C")
        if self.settings.get(_SETPOINT) == celsius:
            return
        self.settings.clear()
        self._require_celsius()
        # During a ramp it reports the moving setpoint, which would confirm nothing.
        self.link.write(":SOURCE:CLOOP1:RACTION OFF")
        self.clock.sleep(_PAUSE)
        self.link.write(f"{_SETPOINT} {celsius:.2f}")
        for _ in range(_POLLS):
            self.clock.sleep(_PAUSE)
            if abs((held := self.ask_number(f"{_SETPOINT}?")) - celsius) <= _ROUNDING:
                self.settings[_SETPOINT] = float(celsius)
                return
        raise InstrumentError(
            f"{self.link.name} was set to {celsius:g} C but holds {held:g} C. Is that the chamber's limit?"
        )

    def read_temperature(self) -> float:
        self._require_celsius()
        reply = self.link.query(":SOURCE:CLOOP1:PVALUE?")
        if self._ask_word(":SOURCE:CLOOP1:ERROR?", "NONE", "ERROR") == "ERROR":
            raise InvalidReading(f"{self.link.name} reports a fault of its temperature sensor")
        return parse_reading(reply)

    def _is_celsius(self) -> bool:
        return self._ask_word(f"{_UNIT}?", "C", "F") == "C"

    def _require_celsius(self) -> None:
        if not self._is_celsius():
            raise InstrumentError(f"{self.link.name} has gone back to Fahrenheit")

    def _ask_word(self, query: str, *words: str) -> str:
        reply = self.link.query(query).strip()
        if reply not in words:
            raise BadReply(f"{self.link.name}: {reply[:60]!r} is no answer to '{query}'")
        return reply
