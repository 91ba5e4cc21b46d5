"""What one-quadrant bench supplies share: ranges, accuracy, settling, confirmed levels and current read-back."""

import logging
import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, get_args

from instruments.clock import Clock
from instruments.drivers.source_base import SwitchedSource
from instruments.errors import InstrumentError, InvalidReading
from instruments.link import Link
from instruments.roles import Measured, Supply
from instruments.scpi import require_within

_log = logging.getLogger(__name__)

Level = Literal["voltage", "current limit"]

_MOST_FARADS = 1000e-6  # across a bench supply's output. No maker states it.
_SPARE_SHARE = 0.25  # of the current limit, that a good part leaves to charge that capacitor
_POLL = 0.01  # seconds between two questions to a supply that is charging


@dataclass(frozen=True)
class Ammeter:
    """The figures of a supply's current read-back."""

    gain_error: float
    offset_error: float
    step: float


@dataclass(frozen=True)
class Rail:
    """One output's figures."""

    most_volts: float
    most_amps: float
    least_amps: float  # the lowest limit that stands clear of the limit's own error
    gain_error: float
    offset_error: float
    rise_time: float  # to within 1 % of the step
    fall_time: float  # likewise, with no load
    ammeter: Ammeter | None = None


class BenchSupply(SwitchedSource, Supply):
    rails: ClassVar[tuple[Rail, ...]]
    volt_decimals: ClassVar[int]

    def __init__(self, link: Link, clock: Clock, model: str, identity: str) -> None:
        super().__init__(link, clock, model, identity)
        self._levels: dict[tuple[int, Level], float] = {}  # as last confirmed
        self._charged_by: dict[int, float] = {}  # until when an output may be in its limit with a good part

    @abstractmethod
    def _write_level(self, channel: int, level: Level, value: float) -> None: ...

    @abstractmethod
    def _read_level(self, channel: int, level: Level) -> float: ...

    @abstractmethod
    def _holds_voltage(self, channel: int) -> bool:
        """Ask whether the output is in constant-voltage mode."""

    def _holds_current(self, channel: int) -> bool:
        """Ask whether an output that holds no voltage is in constant-current mode. Some models have a third state."""
        return True

    def _read_amps(self, channel: int) -> float:
        """Ask what the output's meter shows. A driver whose rails have an `ammeter` overrides it."""
        raise NotImplementedError

    @abstractmethod
    def _restore(self) -> None:
        """With the outputs off, return to 0 V and plain operation, and clear trips and errors."""

    @classmethod
    def _rail(cls, model: str, channel: int) -> Rail:
        cls._require_channel(model, channel)
        return cls.rails[channel - 1]

    @classmethod
    def voltage_range(cls, model: str, channel: int) -> tuple[float, float]:
        return 0.0, cls._rail(model, channel).most_volts

    def reset(self) -> None:
        self._levels.clear()
        self._charged_by.clear()
        self._forget_outputs()
        self.off()
        self._restore()

    def nearest_voltage(self, channel: int, volts: float) -> Measured:
        rail = self._rail(self.model, channel)
        require_within(f"{self.link.name}: a voltage", volts, 0.0, rail.most_volts, "V")
        nearest = abs(round(volts, self.volt_decimals))  # never "-0.00"
        return Measured(nearest, nearest * rail.gain_error + rail.offset_error)

    def set_voltage(self, channel: int, volts: float) -> None:
        volts = self.nearest_voltage(channel, volts).value
        before = self._levels.get((channel, "voltage"), 0.0)
        self._set_level(channel, "voltage", volts)
        if self._is_on.get(channel):
            self._let_charge(channel, before, volts)

    def switch(self, channel: int, on: bool) -> None:
        was_on = self._is_on.get(channel)
        super().switch(channel, on)
        if on and not was_on:
            self._let_charge(channel, 0.0, self._levels.get((channel, "voltage"), 0.0))

    def set_current_limit(self, channel: int, amps: float) -> None:
        rail = self._rail(self.model, channel)
        require_within(f"{self.link.name}: a current limit", amps, 0.0, rail.most_amps, "A")
        self._set_level(channel, "current limit", round(max(amps, rail.least_amps), 3))

    def settling_time(self, channel: int, before: float, after: float) -> float:
        rail = self._rail(self.model, channel)
        time_constant = (rail.rise_time if after > before else rail.fall_time) / math.log(100)
        # What is left of the step adds to the level's error, so it must be a small part of that.
        return time_constant * math.log1p(abs(after - before) / (rail.offset_error / 4))

    def is_limiting(self, channel: int) -> bool:
        self._require_channel(self.model, channel)
        is_on = self._is_on[channel] if channel in self._is_on else self._read_output(channel)
        if not is_on or self._reaches_voltage(channel):
            return False
        if channel in self._is_on:
            self._verify_output(channel)  # a tripped output must not pass for a shorted part
        return self._holds_current(channel)

    @classmethod
    def can_read_current(cls, model: str, channel: int) -> bool:
        return cls._rail(model, channel).ammeter is not None

    def read_current(self, channel: int) -> Measured:
        ammeter = self._rail(self.model, channel).ammeter
        if ammeter is None:
            return super().read_current(channel)
        amps = self._read_amps(channel)
        # An output that has tripped, or that the load pulls up, shows 0 A. That must not pass for a low current.
        if not self._holds_voltage(channel) or not self._read_output(channel):
            raise InvalidReading(
                f"{self.link.name}: output {channel} is not at its set voltage, so its current is not valid"
            )
        return Measured(amps, abs(amps) * ammeter.gain_error + ammeter.offset_error + ammeter.step / 2)

    def _let_charge(self, channel: int, before: float, after: float) -> None:
        """After a step up, wait for as long as the current limit holds the output back.

        `settling_time` then holds for any capacitor. A step that fits into that time anyway costs no question.
        """
        limit = self._levels.get((channel, "current limit"))
        if after <= before or limit is None:
            return
        charging = _MOST_FARADS * (after - before) / (limit * _SPARE_SHARE)
        self._charged_by[channel] = self.clock.now() + self._rail(self.model, channel).rise_time + charging
        if charging > self.settling_time(channel, before, after):
            self._reaches_voltage(channel)  # if it does not, `is_limiting` says so

    def _reaches_voltage(self, channel: int) -> bool:
        """Ask until the output is in constant-voltage mode, or has had the time to charge."""
        while True:
            is_late = self.clock.now() >= self._charged_by.get(channel, -math.inf)
            if self._holds_voltage(channel):
                return True
            if is_late:
                _log.debug("%s: output %d does not reach its voltage", self.link.name, channel)
                return False
            _log.debug("%s: output %d may still be charging; asking again", self.link.name, channel)
            self.clock.sleep(_POLL)

    def _read_levels(self, channel: int, levels: Sequence[Level]) -> list[float]:
        return [self._read_level(channel, level) for level in levels]

    def _verify_settings(self, channel: int, levels: Sequence[Level] = get_args(Level)) -> None:
        known = [level for level in levels if (channel, level) in self._levels]
        for level, found in zip(known, self._read_levels(channel, known) if known else (), strict=True):
            if not _agree(found, value := self._levels[channel, level]):
                del self._levels[channel, level]
                unit = "V" if level == "voltage" else "A"
                raise self._changed(channel, f"went from {value:g} {unit} to {found:g} {unit}")

    def _set_level(self, channel: int, level: Level, value: float) -> None:
        if self._levels.get((channel, level)) == value:
            return
        if channel in self._exposed:  # or a change from elsewhere would be overwritten unseen
            self._verify_settings(channel, [level])
        self._levels.pop((channel, level), None)
        self._write_level(channel, level, value)
        if not _agree(found := self._read_level(channel, level), value):
            raise InstrumentError(
                f"{self.link.name}: the {level} of output {channel} was set to {value:g} but reads {found:g}"
            )
        self._levels[channel, level] = value


def _agree(found: float, sent: float) -> bool:
    return abs(found - sent) < 0.0005  # half of the finest step
