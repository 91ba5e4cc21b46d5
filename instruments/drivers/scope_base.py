"""What the scope drivers share: the life of one acquisition, and turning codes into a trace."""

import logging
import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import chain
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from instruments.clock import Clock
from instruments.drivers.scope_setup import (
    CLIP,
    SLACK,
    Amplifier,
    Horizontal,
    Span,
    Vertical,
    choose_vertical,
)
from instruments.errors import BadReply, InstrumentError, OutOfRange
from instruments.link import Link
from instruments.roles import Acquisition, Scope, Trace, Trigger
from instruments.scpi import ScpiInstrument, parse_number

_log = logging.getLogger(__name__)

PATIENCE = 3.0  # seconds for a scope to do what it does at once
_SETTLING = 0.1  # for the attenuator's relays and the offset, after a change
_CODES_A_DIVISION = (20, 40)  # usual for 8 bits, and narrow enough to show one click of the knob


class State(Enum):
    STARTING = auto()
    ARMED = auto()  # as far as is known, still waiting for its trigger
    TRIGGERED = auto()
    DONE = auto()  # with a record that is known to be new


@dataclass(frozen=True)
class Setup:
    channels: Mapping[int, Vertical]
    horizontal: Horizontal
    span: Span
    trigger: Trigger | None  # its level in the volts that the scope displays


@dataclass(frozen=True)
class Codes:
    """One channel as it was transferred. The scope displays (code - zero) x step volts."""

    codes: NDArray[np.uint8] | NDArray[np.int8]
    start: float
    interval: float
    step: float
    zero: float
    valid: tuple[int, int]  # the lowest and highest code that marks no clipping


@dataclass(frozen=True)
class Preamble:
    format: float
    kind: float
    points: float
    count: float
    x_increment: float
    x_origin: float
    x_reference: float
    y_increment: float
    y_origin: float
    y_reference: float

    @classmethod
    def parse(cls, text: str) -> "Preamble":
        fields = text.split(",")
        if len(fields) != 10:
            raise BadReply(f"{text[:60]!r} is not a waveform preamble")
        return cls(*map(parse_number, fields))


class ScpiScope(ScpiInstrument, Scope):
    amplifier: ClassVar[Amplifier]
    time_error: ClassVar[float]
    bandwidths: ClassVar[Mapping[str, float]]  # by model
    arming_time: ClassVar[float] = 0.03  # before which a poll would be wasted
    poll_interval: ClassVar[float] = 0.02
    finishing_time: ClassVar[float] = 0.0  # allowed on top of a time-out, if a trigger cannot be seen
    forcing_time: ClassVar[float] = 0.25  # the longest wait for its state to show that a force has acted

    def __init__(self, link: Link, clock: Clock, model: str, identity: str) -> None:
        super().__init__(link, clock, model, identity)
        self._forget()

    @abstractmethod
    def _reset(self) -> None: ...

    @abstractmethod
    def _choose_horizontal(self, span: Span, channels: tuple[int, ...]) -> Horizontal: ...

    @abstractmethod
    def _set_channel(self, channel: int, vertical: Vertical | None) -> bool:
        """Set a channel up, or turn it off. Returns whether its amplifier changed."""

    @abstractmethod
    def _set_trigger(self, setup: Setup) -> None: ...

    @abstractmethod
    def _set_horizontal(self, setup: Setup) -> None: ...

    @abstractmethod
    def _rests_on(self, setup: Setup) -> tuple[list[str], list[str]]:
        """Return the headers that a record depends on and does not show itself.

        First those that no other setting moves, then those that can change along with another.
        """

    @abstractmethod
    def _start(self) -> None:
        """Start a single shot on a stopped scope, first clearing all that tells of the last one."""

    @abstractmethod
    def _state(self) -> State: ...

    @abstractmethod
    def _force(self) -> None: ...

    @abstractmethod
    def _stop(self) -> None:
        """Stop, and confirm it."""

    @abstractmethod
    def _read(self, channel: int, setup: Setup) -> Codes: ...

    def _forget(self) -> None:
        self.forget_settings()
        self._configured: Setup | None = None
        self._setup: Setup | None = None  # of the acquisition that is under way or finished
        self._is_stopped = False
        self._is_done = False
        self._started = 0.0
        self._horizontals: dict[tuple[Span, tuple[int, ...]], Horizontal] = {}

    def reset(self) -> None:
        self._forget()
        self._reset()
        self.verify()

    def arm(self, acquisition: Acquisition) -> None:
        self._setup, self._is_done = None, False
        setup = self._plan(acquisition)
        if not self._is_stopped:
            self._stop()
        self._is_stopped = False
        if self._configured and self._configured != setup:
            self.confirm(*self._rests_on(self._configured)[1])
        self._configure(setup)
        while (adapted := self._plan(acquisition)) != setup:  # the scope has told of another sample rate
            setup = adapted
            self._configure(setup)
        self._configured = setup
        self.rely_on(*chain(*self._rests_on(setup)))
        self._start()
        self._started = self.clock.now()
        filling = self.arming_time + setup.horizontal.lead
        self.clock.sleep(filling)
        limit = self._started + setup.horizontal.length + PATIENCE
        while (state := self._state()) is State.STARTING:
            if not self._pause(self._started + filling, limit):
                raise self._failure("did not arm")
        if setup.trigger is None and state is State.ARMED:
            state = self._begin_record()
        self._setup = setup
        self._is_done = self._is_stopped = state is State.DONE

    def wait(self, timeout: float) -> bool:
        setup = self._setup
        if setup is None:
            raise InstrumentError(f"{self.link.name} is not armed")
        if self._is_done:
            return True
        began, length = self.clock.now(), setup.horizontal.length
        deadline = began + (timeout if setup.trigger else 0.0) + length + self.finishing_time
        soonest = max(began, self._started + self.arming_time + length)
        self.clock.sleep(soonest - began)
        is_overdue = False  # only a state that was read after the deadline shows that no trigger came
        while (state := self._state()) is not State.DONE:
            if is_overdue and setup.trigger and state is State.ARMED:
                self._abandon()
                return False
            if is_overdue and not self._pause(deadline, deadline + length + PATIENCE):
                self._abandon()
                raise self._failure("did not finish its record")
            is_overdue = is_overdue or not self._pause(soonest, deadline)
        self._is_done = self._is_stopped = True
        return True

    def fetch(self) -> dict[int, Trace]:
        setup = self._setup
        if setup is None or not self._is_done:
            raise InstrumentError(f"{self.link.name} has no finished record")
        return {each: self._trace(self._read(each, setup), each, setup) for each in setup.channels}

    def _begin_record(self) -> State:
        """Force a trigger, and see that it has acted, so that the record begins before any stimulus."""
        self._force()
        began = self.clock.now()
        while (state := self._state()) is State.ARMED and self._pause(began, began + self.forcing_time):
            _log.debug("%s does not show its forced trigger yet; asking again", self.link.name)
        return state

    def _abandon(self) -> None:
        self._setup = None
        self._stop()
        self._is_stopped = True

    def _plan(self, acquisition: Acquisition) -> Setup:
        windows, trigger = dict(sorted(acquisition.windows.items())), acquisition.trigger
        count = self.models[self.model]
        if not windows or not all(1 <= each <= count for each in windows):
            raise OutOfRange(f"a {self.model} has channels 1 to {count}, not {list(windows)}")
        if trigger:
            if trigger.channel not in windows or not math.isfinite(trigger.level):
                raise OutOfRange("a trigger needs a level on one of the channels that are recorded")
            shown = windows[trigger.channel]  # a level has to be on the screen
            windows[trigger.channel] = replace(
                shown, low=min(shown.low, trigger.level), high=max(shown.high, trigger.level)
            )
        channels = {each: choose_vertical(self.amplifier, window) for each, window in windows.items()}
        if trigger:
            trigger = replace(trigger, level=trigger.level / channels[trigger.channel].to_tip)
        key = Span.of(acquisition), tuple(channels)
        if key not in self._horizontals:
            self._horizontals[key] = self._choose_horizontal(*key)
        return Setup(channels, self._horizontals[key], key[0], trigger)

    def _configure(self, setup: Setup) -> None:
        before = dict(self.settings)
        # The wanted channels come first, so that there is never none.
        changed = [self._set_channel(each, vertical) for each, vertical in setup.channels.items()]
        self._set_trigger(setup)
        for each in range(1, self.models[self.model] + 1):
            if each not in setup.channels:
                self._set_channel(each, None)
        self._set_horizontal(setup)
        if self.settings != before:
            self.raise_queued_errors()
        if any(changed):
            self.clock.sleep(_SETTLING)

    def _set_amplifier(self, vertical: Vertical, headers: tuple[str, str, str, str], sign: int) -> bool:
        """Set probe, scale and offset. Each can move the next, and the last of `headers`, the trigger level."""
        probe, scale, offset, level = headers
        if self.apply(probe, vertical.probe):
            self._doubt(scale)
        if self.apply(scale, vertical.scale, tolerance=vertical.scale / 100):
            self._doubt(offset)
        changed = self.apply(offset, sign * vertical.centre + 0.0, tolerance=vertical.scale / 20)
        if changed:
            self._doubt(level)
        return changed

    def _doubt(self, *headers: str) -> None:
        """Forget settings that the scope may have changed along with another."""
        for header in headers:
            self.settings.pop(header, None)

    def _pause(self, since: float, limit: float) -> bool:
        """Wait between polls, longer as time goes by. Returns False once `limit` has passed."""
        now = self.clock.now()
        if now >= limit:
            return False
        self.clock.sleep(max(self.poll_interval, min((now - since) / 8, 0.5, limit - now)))
        return True

    def _failure(self, what: str) -> InstrumentError:
        self.verify()
        return InstrumentError(f"{self.link.name} {what}")

    def _wanted(self, setup: Setup, origin: float, interval: float, depth: int) -> range:
        """Return which points of a record cover the span."""
        span = setup.span
        if not 0 < interval <= span.interval * SLACK:
            raise InstrumentError(
                f"{self.link.name} took a point every {interval:g} s, not every {span.interval:g} s"
            )
        first = max(0, math.floor((-span.before - origin) / interval + 1e-3))
        end = math.ceil((span.duration - span.before - origin) / interval - 1e-3)
        end = min(depth, max(end, first + span.points(interval)))
        first = min(first, end - span.points(interval))
        # A real record lies a little off its nominal place.
        off = abs(origin + first * interval + span.before)
        if first < 0 or off > 2 * interval + setup.horizontal.scale / 50:
            raise InstrumentError(f"{self.link.name} recorded another stretch of time than it was set to")
        return range(first, end)

    def _has_scale(self, channel: int, scale: float, step: float) -> bool:
        """Tell whether a record with `step` volts a code was taken at `scale` volts a division."""
        least, most = _CODES_A_DIVISION
        return least * step < scale < most * step

    def _trace(self, read: Codes, channel: int, setup: Setup) -> Trace:
        vertical = setup.channels[channel]
        # This catches a knob that was turned since the setting was confirmed.
        middle = (sum(read.valid) / 2 - read.zero) * read.step
        is_centred = abs(middle - vertical.centre) <= 2 * vertical.scale
        if not (is_centred and self._has_scale(channel, vertical.scale, read.step)):
            raise InstrumentError(f"{self.link.name}: channel {channel} is not scaled as it was set")
        ends = int(read.codes.min()), int(read.codes.max())
        reach = max(abs((code - read.zero) * read.step - vertical.centre) for code in ends)
        step = read.step * vertical.to_tip
        volts = read.codes.astype(np.float32)
        volts -= np.float32(read.zero)
        volts *= np.float32(step)
        return Trace(
            start=read.start,
            interval=read.interval,
            volts=volts,
            clipped=ends[0] < read.valid[0] or ends[1] > read.valid[1] or reach > CLIP * vertical.scale,
            step=step,
            span_bound=vertical.span_bound * vertical.to_tip,
            offset_bound=vertical.offset_bound * vertical.to_tip,
            time_error=self.time_error,
            rise_time=0.35 / self.bandwidths[self.model],
        )
