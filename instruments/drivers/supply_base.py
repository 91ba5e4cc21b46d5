"""What one-quadrant bench supplies share: ranges, accuracy, settling and confirmed levels."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, get_args

from instruments.clock import Clock
from instruments.drivers.source_base import SwitchedSource
from instruments.errors import InstrumentError
from instruments.link import Link
from instruments.roles import Measured, Supply
from instruments.scpi import require_within

Level = Literal["voltage", "current limit"]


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


class BenchSupply(SwitchedSource, Supply):
    rails: ClassVar[tuple[Rail, ...]]
    volt_decimals: ClassVar[int]

    def __init__(self, link: Link, clock: Clock, model: str, identity: str) -> None:
        super().__init__(link, clock, model, identity)
        self._levels: dict[tuple[int, Level], float] = {}  # as last confirmed

    @abstractmethod
    def _write_level(self, channel: int, level: Level, value: float) -> None: ...

    @abstractmethod
    def _read_level(self, channel: int, level: Level) -> float: ...

    @abstractmethod
    def _holds_voltage(self, channel: int) -> bool:
        """Ask whether the output is in constant-voltage mode."""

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
        self._forget_outputs()
        self.off()
        self._restore()

    def nearest_voltage(self, channel: int, volts: float) -> Measured:
        rail = self._rail(self.model, channel)
        require_within(f"{self.link.name}: a voltage", volts, 0.0, rail.most_volts, "V")
        nearest = abs(round(volts, self.volt_decimals))  # never "-0.00"
        return Measured(nearest, nearest * rail.gain_error + rail.offset_error)

    def set_voltage(self, channel: int, volts: float) -> None:
        self._set_level(channel, "voltage", self.nearest_voltage(channel, volts).value)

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
        if channel not in self._is_on:
            return self._read_output(channel) and not self._holds_voltage(channel)
        if not self._is_on[channel] or self._holds_voltage(channel):
            return False
        self._verify_output(channel)  # a tripped output must not pass for a shorted part
        return True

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
