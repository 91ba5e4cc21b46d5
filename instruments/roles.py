"""What the bench asks of each kind of instrument. All numbers are SI, and channels count from 1."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from instruments.clock import Clock
from instruments.errors import InstrumentError, OutOfRange
from instruments.link import Framing, Link


@dataclass(frozen=True)
class Measured:
    """A reading or a programmed level, in volts or amps.

    Attributes:
        value: What the instrument says.
        bound: The most that the truth differs from it: accuracy, resolution and noise.
    """

    value: float
    bound: float


class Instrument(ABC):
    """A driver. It checks ranges before it sends, confirms what it set, and waits only on its clock.

    Attributes:
        models: The number of channels of each model that it drives, by the model's name. Channels count from 1.
        model: The one that is connected.
        link: The connection to it.
        clock: The bench's clock.
    """

    role: ClassVar[str]
    models: ClassVar[Mapping[str, int]]
    framing: ClassVar[Framing] = Framing()
    identity_query: ClassVar[str] = "*IDN?"
    tells_model: ClassVar[bool] = True  # if not, `recognize` knows the family, and the bench file the model

    def __init__(self, link: Link, clock: Clock, model: str, identity: str) -> None:
        self.link = link
        self.clock = clock
        self.model = model
        self.identity = identity

    @classmethod
    def identify(cls, link: Link, clock: Clock) -> str:
        """Ask whatever is on the link who it is, changing nothing."""
        return link.query(cls.identity_query).strip()

    @classmethod
    @abstractmethod
    def recognize(cls, identity: str) -> str | None:
        """Return the name in `models` that the reply `identity` stands for, if any."""

    @abstractmethod
    def reset(self) -> None:
        """From any state, reach a known one with outputs off and no errors. Forget remembered settings."""

    def off(self) -> None:
        """Turn off every output, whatever is remembered of it, and confirm it. Works without `reset`."""
        return

    @abstractmethod
    def verify(self) -> None:
        """Raise if the instrument has queued an error, or something that was set has changed by itself."""


class Source(Instrument):
    """Anything that holds a pin at a voltage.

    Attributes:
        output_resistance: In ohms.
    """

    output_resistance: ClassVar[float] = 0.0

    @classmethod
    @abstractmethod
    def voltage_range(cls, model: str, channel: int) -> tuple[float, float]:
        """Return the lowest and highest volts that a `channel` of a `model` can give."""

    @abstractmethod
    def nearest_voltage(self, channel: int, volts: float) -> Measured:
        """Return the level that `set_voltage` would give on `channel` for `volts`, without sending anything."""

    @abstractmethod
    def set_voltage(self, channel: int, volts: float) -> None:
        """Program `channel` to a DC level of `volts`. It does not switch the output on, nor wait for it to settle."""

    @abstractmethod
    def switch(self, channel: int, on: bool) -> None:
        """Turn the output of `channel` on if `on` is true, and otherwise off, and confirm it."""

    def force_off(self, channel: int) -> None:
        """Turn one output off, whatever is remembered of it, and confirm it. Works without `reset`."""
        self.switch(channel, False)

    @abstractmethod
    def settling_time(self, channel: int, before: float, after: float) -> float:
        """Return the seconds that `channel` takes to settle from `before` to `after` volts. Off counts as 0 V.

        They count from the confirmed step until the level is within its accuracy.
        """

    @classmethod
    def _require_channel(cls, model: str, channel: int) -> None:
        if not 1 <= channel <= cls.models[model]:
            raise OutOfRange(f"a {model} has no channel {channel}")


class Supply(Source):
    """A power supply, with a current limit on each channel.

    Reading its own current is optional. To offer it, override `can_read_current` and `read_current`.

    Attributes:
        read_back_delay: The most seconds that `read_current` takes to follow a change of the load.
    """

    role: ClassVar[str] = "supply"
    read_back_delay: ClassVar[float] = 1.0

    @abstractmethod
    def set_current_limit(self, channel: int, amps: float) -> None:
        """Limit `channel` to `amps`, or to the least that the model dependably holds if that is more."""

    @abstractmethod
    def is_limiting(self, channel: int) -> bool:
        """Return whether the output of `channel` is held by its limit, not by its set level."""

    @classmethod
    def can_read_current(cls, model: str, channel: int) -> bool:
        """Return whether `read_current` works on a `channel` of a `model`."""
        return False

    def read_current(self, channel: int) -> Measured:
        """Return the amps that `channel` gives, by its own meter. It does not wait for `read_back_delay`.

        Raises InvalidReading unless the output is at its set voltage.
        """
        raise InstrumentError(f"the driver of {self.link.name} cannot read its current")


class Smu(Supply):
    """A source-measure unit that forces a voltage. Current into the pin is positive. Off is open."""

    role: ClassVar[str] = "smu"

    @abstractmethod
    def read(self, channel: int) -> tuple[Measured, Measured]:
        """Measure the volts and amps of `channel` on the best range. Raises InvalidReading at a limit."""


@dataclass(frozen=True)
class Wave:
    """A periodic signal, as an open circuit sees it.

    Attributes:
        shape: A sine, a pulse or a triangle.
        frequency: In hertz.
        low: Its lowest volts.
        high: Its highest volts.
        duty: Of a pulse, from 0 to 1; for a triangle, the rising share.
        cycles: With a count, the output rests until `fire` sends so many: a pulse at `low`, the others midway.
    """

    shape: Literal["sine", "pulse", "triangle"]
    frequency: float
    low: float
    high: float
    duty: float = 0.5
    cycles: int | None = None


class Generator(Source):
    """A function generator. It gives DC levels too."""

    role: ClassVar[str] = "generator"
    output_resistance: ClassVar[float] = 50.0

    @abstractmethod
    def wave_bound(self, wave: Wave) -> float:
        """Return by how many volts the low and high of `wave` can differ from what was asked."""

    @abstractmethod
    def set_wave(self, channel: int, wave: Wave) -> None:
        """Program `wave` on `channel`. While the output is on, it never leaves the span of the old and new levels."""

    @abstractmethod
    def fire(self, channel: int) -> None:
        """Send the counted cycles of the wave on `channel` once."""

    def hold_range(self, channel: int) -> bool:
        """Keep the output range of the DC level on `channel`, so that lower levels come with no dip.

        It ends with a higher level, a wave, or when the output has been off. A model that cannot do it returns False.
        """
        return False

    @abstractmethod
    def align(self) -> None:
        """Restart both channels' continuous waves together, at the start of their cycles."""


class Meter(Instrument):
    """A DC voltmeter.

    Attributes:
        input_resistance: In ohms, as `reset` leaves it. If it varies with the range, the least.
    """

    role: ClassVar[str] = "meter"
    input_resistance: ClassVar[float]

    @abstractmethod
    def read_voltage(self, most: float) -> Measured:
        """Measure DC volts on the range that holds `most` volts. Raises InvalidReading on overload."""

    def resistance_on_range(self, most: float) -> float:
        """Return the input resistance in ohms on one range. Override it where some ranges have more than the least.

        Args:
            most: The volts that the range holds, as for `read_voltage`.
        """
        return self.input_resistance


@dataclass(frozen=True)
class Window:
    """What a scope's channel must show unclipped.

    Attributes:
        low: The lowest volts at the probe's tip.
        high: The highest volts at the probe's tip.
        probe: The probe's attenuation, such as 10.
    """

    low: float
    high: float
    probe: float = 1.0


@dataclass(frozen=True)
class Trigger:
    """The edge that starts a record.

    Attributes:
        channel: One of those that are acquired.
        level: The volts at the probe's tip.
        rising: Whether the edge rises.
        before: The seconds of the record that must come before it.
    """

    channel: int
    level: float
    rising: bool = True
    before: float = 0.0


@dataclass(frozen=True)
class Acquisition:
    """The record that a scope is asked for.

    Attributes:
        windows: By channel.
        duration: Its least length in seconds, `Trigger.before` included.
        interval: The longest time between two samples, in seconds.
        trigger: None records from now on, whatever the signal does.
    """

    windows: Mapping[int, Window]
    duration: float
    interval: float
    trigger: Trigger | None = None


@dataclass(frozen=True)
class Trace:
    """One channel of a record.

    Attributes:
        start: The time of the first sample, in seconds from the trigger.
        interval: The seconds from one sample to the next.
        volts: The samples, at the probe's tip.
        clipped: Whether any of them is at an end of the converter's range.
        step: The volts of one code.
        span_bound: The most error in a difference of two levels, in volts: the gain error, over the full screen.
        offset_bound: The volts of error that one level has on top of that.
        time_error: The most error of the timebase, as a fraction.
        rise_time: The scope's own, from 10 to 90 %, in seconds.
    """

    start: float
    interval: float
    volts: NDArray[np.float32]
    clipped: bool
    step: float
    span_bound: float
    offset_bound: float
    time_error: float
    rise_time: float


class Scope(Instrument):
    """An oscilloscope that takes one record at a time."""

    role: ClassVar[str] = "scope"

    @abstractmethod
    def arm(self, acquisition: Acquisition) -> None:
        """Start `acquisition`, as short and shallow as will do. Returns once a trigger would be caught."""

    @abstractmethod
    def wait(self, timeout: float) -> bool:
        """Wait for the record. With no trigger within `timeout` seconds, stop and return False."""

    @abstractmethod
    def fetch(self) -> dict[int, Trace]:
        """Read the finished record, by channel."""


class Switch(Instrument):
    """Relays. `reset` opens them all; `off` leaves them, since sources go off first."""

    role: ClassVar[str] = "switch"

    @classmethod
    @abstractmethod
    def has_relay(cls, model: str, relay: int) -> bool:
        """Return whether a `model` has a `relay` of that number."""

    @abstractmethod
    def set_closed(self, relays: Collection[int]) -> None:
        """Close `relays` and open all others, opening first. Returns once they have settled and read back."""

    def open(self, relays: Collection[int]) -> None:
        """Open `relays` and leave the others, whatever is remembered of them. Works without `reset`."""
        raise InstrumentError(f"the driver of {self.link.name} cannot open single relays")


class Chamber(Instrument):
    """A temperature chamber."""

    role: ClassVar[str] = "chamber"

    @abstractmethod
    def set_temperature(self, celsius: float) -> None:
        """Make `celsius` the setpoint. It does not wait for the air to get there."""

    @abstractmethod
    def read_temperature(self) -> float:
        """Return the air's temperature in Celsius. Raises InvalidReading on a sensor fault."""
