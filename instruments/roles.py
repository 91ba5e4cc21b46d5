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
    """A reading or a programmed level. The truth is within `bound` of it: accuracy, resolution and noise."""

    value: float
    bound: float


class Instrument(ABC):
    """A driver. It checks ranges before it sends, confirms what it set, and waits only on its clock."""

    role: ClassVar[str]
    models: ClassVar[Mapping[str, int]]  # each model's name and its number of channels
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
        """Return the name in `models` that an identity reply stands for, if any."""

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
    """Anything that holds a pin at a voltage."""

    output_resistance: ClassVar[float] = 0.0

    @classmethod
    @abstractmethod
    def voltage_range(cls, model: str, channel: int) -> tuple[float, float]: ...

    @abstractmethod
    def nearest_voltage(self, channel: int, volts: float) -> Measured:
        """Return what `set_voltage` would give, without sending anything."""

    @abstractmethod
    def set_voltage(self, channel: int, volts: float) -> None:
        """Program a DC level. It does not switch the output on, nor wait for it to settle."""

    @abstractmethod
    def switch(self, channel: int, on: bool) -> None: ...

    def force_off(self, channel: int) -> None:
        """Turn one output off, whatever is remembered of it, and confirm it. Works without `reset`."""
        self.switch(channel, False)

    @abstractmethod
    def settling_time(self, channel: int, before: float, after: float) -> float:
        """Return how long a confirmed step takes to come within the accuracy. Off counts as 0 V."""

    @classmethod
    def _require_channel(cls, model: str, channel: int) -> None:
        if not 1 <= channel <= cls.models[model]:
            raise OutOfRange(f"a {model} has no channel {channel}")


class Supply(Source):
    role: ClassVar[str] = "supply"

    @abstractmethod
    def set_current_limit(self, channel: int, amps: float) -> None:
        """Set the limit to `amps`, or to the least that the model dependably holds if that is more."""

    @abstractmethod
    def is_limiting(self, channel: int) -> bool:
        """Return whether the output is held by its limit, not by its set level."""


class Smu(Supply):
    """A source-measure unit that forces a voltage. Current into the pin is positive. Off is open."""

    role: ClassVar[str] = "smu"

    @abstractmethod
    def read(self, channel: int) -> tuple[Measured, Measured]:
        """Measure volts and amps on the best range. Raises InvalidReading in compliance or over range."""


@dataclass(frozen=True)
class Wave:
    """A periodic signal, as an open circuit sees it."""

    shape: Literal["sine", "pulse", "triangle"]
    frequency: float
    low: float
    high: float
    duty: float = 0.5  # of a pulse; for a triangle, the rising share
    # With a count, the output rests until `fire`: a pulse at `low`, the others midway.
    cycles: int | None = None


class Generator(Source):
    role: ClassVar[str] = "generator"
    output_resistance: ClassVar[float] = 50.0

    @abstractmethod
    def wave_bound(self, wave: Wave) -> float:
        """Return how far the wave's low and high can be from what was asked."""

    @abstractmethod
    def set_wave(self, channel: int, wave: Wave) -> None:
        """Program a wave. While the output is on, it never leaves the span of the old and new levels."""

    @abstractmethod
    def fire(self, channel: int) -> None:
        """Send the wave's counted cycles once."""

    @abstractmethod
    def align(self) -> None:
        """Restart both channels' continuous waves together, at the start of their cycles."""


class Meter(Instrument):
    role: ClassVar[str] = "meter"
    input_resistance: ClassVar[float]  # as `reset` leaves it; the least, if it varies

    @abstractmethod
    def read_voltage(self, most: float) -> Measured:
        """Measure DC volts on the range that holds `most`. Raises InvalidReading on overload."""


@dataclass(frozen=True)
class Window:
    """The voltages at the probe's tip that a channel must show unclipped."""

    low: float
    high: float
    probe: float = 1.0


@dataclass(frozen=True)
class Trigger:
    channel: int  # one of those acquired
    level: float
    rising: bool = True
    before: float = 0.0  # how much of the record must precede it


@dataclass(frozen=True)
class Acquisition:
    windows: Mapping[int, Window]
    duration: float  # at least this long, `Trigger.before` included
    interval: float  # sampled at least this finely
    trigger: Trigger | None = None  # None records from now on, whatever the signal does


@dataclass(frozen=True)
class Trace:
    """One channel of a record. Time 0 is the trigger."""

    start: float
    interval: float
    volts: NDArray[np.float32]
    clipped: bool
    step: float  # volts per code
    span_bound: float  # of a difference between two levels: the gain error, over the full screen
    offset_bound: float  # what one level has on top of that
    time_error: float  # of the timebase, as a fraction
    rise_time: float  # the scope's own, 10 to 90 %


class Scope(Instrument):
    role: ClassVar[str] = "scope"

    @abstractmethod
    def arm(self, acquisition: Acquisition) -> None:
        """Start one acquisition, as short and shallow as will do. Returns once a trigger would be caught."""

    @abstractmethod
    def wait(self, timeout: float) -> bool:
        """Wait for the record. With no trigger within `timeout`, stop and return False."""

    @abstractmethod
    def fetch(self) -> dict[int, Trace]:
        """Read the finished record, by channel."""


class Switch(Instrument):
    """Relays. `reset` opens them all; `off` leaves them, since sources go off first."""

    role: ClassVar[str] = "switch"

    @classmethod
    @abstractmethod
    def has_relay(cls, model: str, relay: int) -> bool: ...

    @abstractmethod
    def set_closed(self, relays: Collection[int]) -> None:
        """Close these and open all others, opening first. Returns once they have settled and read back."""

    def open(self, relays: Collection[int]) -> None:
        """Open these and leave the others, whatever is remembered of them. Works without `reset`."""
        raise InstrumentError(f"the driver of {self.link.name} cannot open single relays")


class Chamber(Instrument):
    role: ClassVar[str] = "chamber"

    @abstractmethod
    def set_temperature(self, celsius: float) -> None: ...

    @abstractmethod
    def read_temperature(self) -> float:
        """Return the air's temperature in Celsius. Raises InvalidReading on a sensor fault."""
