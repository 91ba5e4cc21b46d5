"""What the emulated scopes share: arming, triggering, and the record that results."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from hil.emulator.lab import Lab
from hil.emulator.roughness import Imperfection
from hil.emulator.scpi_twin import ScpiError, ScpiTwin
from hil.emulator.twins.scope_input import Channel, Input

Sweep = Literal["auto", "normal", "single"]
Phase = Literal["stopped", "starting", "filling", "waiting", "triggered"]
_AUTO_AFTER = 0.05  # seconds without an edge


def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def floor_125(value: float) -> float:
    power = math.floor(math.log10(value) + 1e-9)
    return max(step for digit in (1, 2, 5) if (step := float(f"{digit}e{power}")) <= value * (1 + 1e-8))


@dataclass(frozen=True)
class Sampling:
    origin: float  # of the first point, from the trigger
    interval: float
    count: int


@dataclass(frozen=True)
class Record:
    """Its points are worked out only when they are asked for."""

    sampling: Sampling
    triggered: float
    stretch: float  # real seconds in one of the scope's
    inputs: Mapping[int, Input]

    def codes(
        self, channel: int, points: range, step: float, middle: float, ends: tuple[int, int]
    ) -> NDArray[np.int16]:
        start = self.triggered + self.sampling.origin * self.stretch
        return self.inputs[channel].codes(
            start, self.sampling.interval * self.stretch, points, step, middle, ends
        )


@dataclass
class _Shot:
    sweep: Sweep
    sampling: Sampling
    begins: float
    armed: float  # once the part before the trigger is full
    searched: float
    triggered: float | None = None
    forced: float = math.inf  # when a force takes effect


class ScopeTwin(ScpiTwin):
    role = "scope"
    query_time: ClassVar[float]  # on top of `latency`
    setting_time: ClassVar[float]  # the same, for a setting that restarts the acquisition
    start_time: ClassVar[float]  # from the command to the first point
    finish_time: ClassVar[float]  # from the last point until the record can be read
    bytes_a_second: ClassVar[float]
    timebase_error: ClassVar[float]
    offset_divisions: ClassVar[float] = 0.1
    limited_bandwidth: ClassVar[float] = 20e6
    keeps_old_record: ClassVar[bool] = False  # while a single shot waits
    habits: ClassVar[Mapping[str, Imperfection]] = {
        "scope_late_force": Imperfection("a scope obeys a forced trigger this much later", "s", 0.0, 0.1),
    }
    overloaded = False  # while set, every input is driven off the top of the screen

    def __init__(self, lab: Lab, name: str, model: str) -> None:
        self.channels: dict[int, Channel] = {}
        self.source: int | None = 1  # None is the mains
        self.slopes: tuple[bool, ...] = (True,)  # whether rising, for each edge that triggers
        self.record: Record | None = None
        self.was_armed = self.was_triggered = self.was_recorded = False  # events, until a query clears them
        self._shot: _Shot | None = None
        self._stuck = False
        super().__init__(lab, name, model)
        for number in self.channels:
            terminal = lab.terminal(name, number)
            terminal.ohms, terminal.farads = 1e6, 15e-12

    @property
    @abstractmethod
    def bandwidth(self) -> float: ...

    @abstractmethod
    def sampling(self) -> Sampling:
        """Return what the present settings would record."""

    @property
    def stuck_trigger(self) -> bool:
        """A fault to inject: no edge on an input triggers while it is set. Forcing and the mains still do."""
        return self._stuck

    @stuck_trigger.setter
    def stuck_trigger(self, stuck: bool) -> None:
        self.catch_up()
        self._stuck = stuck

    @property
    def sweep(self) -> Sweep | None:
        return self._shot.sweep if self._shot else None

    @property
    def phase(self) -> Phase:
        shot = self._shot
        if shot is None:
            return "stopped"
        if shot.triggered is not None:
            return "triggered"
        if self.lab.now < shot.begins:
            return "starting"
        return "filling" if self.lab.now < shot.armed else "waiting"

    def execute(self, header: str, parameters: list[str]) -> str | bytes | None:
        if header.endswith("?"):
            self.lab.spend(self.query_time)
        self.catch_up()
        return super().execute(header, parameters)

    def channel(self, number: int | None) -> Channel:
        if number is None or number not in self.channels:
            raise ScpiError(-113, self.undefined_header)
        return self.channels[number]

    def start(self, sweep: Sweep) -> None:
        sampling, begins = self.sampling(), self.lab.now + self.start_time
        armed = begins + max(0.0, -sampling.origin) * (1 + self.timebase_error)
        self._shot = _Shot(sweep, sampling, begins, armed, armed)

    def stop(self) -> None:
        self._shot = None

    def force(self) -> None:
        if self._shot and self.phase == "waiting":
            self._shot.forced = min(self._shot.forced, self.lab.now + self.habit("scope_late_force"))

    def changed(self) -> None:
        """Take the time that a new setting needs, and begin the acquisition again with it."""
        self.lab.spend(self.setting_time)
        if self._shot:
            self.start(self._shot.sweep)

    def block(self, payload: bytes, digits: int) -> bytes:
        self.lab.spend(len(payload) / self.bytes_a_second)
        return b"#%d%0*d%b" % (digits, digits, len(payload), payload)

    def catch_up(self) -> None:
        """Work out what has happened since the last command."""
        shot, now = self._shot, self.lab.now
        if shot is None or now < shot.begins:
            return
        if shot.sweep == "single" and not self.keeps_old_record:
            self.record = None
        stretch = 1 + self.error("timebase", self.timebase_error)
        sampling = shot.sampling
        after = max(0.0, sampling.origin + sampling.count * sampling.interval) * stretch + self.finish_time
        if shot.triggered is None and now >= shot.armed:
            self.was_armed |= shot.searched == shot.armed
            self._look_for_trigger(shot, after)
        if shot.triggered is None or now < shot.triggered + after:
            return
        inputs = {number: self._input(number) for number, each in self.channels.items() if each.on}
        self.record, self.was_recorded = Record(sampling, shot.triggered, stretch, inputs), True
        if shot.sweep == "single":
            self.stop()
        else:
            self.start(shot.sweep)

    def _look_for_trigger(self, shot: _Shot, after: float) -> None:
        start, end = shot.searched, min(self.lab.now, shot.forced)
        if shot.sweep == "auto":  # only the latest of its records can be seen
            start = max(shot.armed, end - after - _AUTO_AFTER - 1e-6)
            end = min(end, start + _AUTO_AFTER)
        shot.triggered = self._first_edge(start, end)
        is_due = end == shot.forced or (shot.sweep == "auto" and end < self.lab.now)
        if shot.triggered is None and is_due:
            shot.triggered = end
        shot.searched = self.lab.now
        self.was_triggered |= shot.triggered is not None

    def _first_edge(self, start: float, end: float) -> float | None:
        if self.source is None:
            mains = math.ceil(start * 50) / 50
            return mains if mains <= end else None
        if self._stuck:
            return None
        channel = self.channels[self.source]
        gain, offset = self._inaccuracy(self.source)
        level = channel.centre + (channel.level - channel.centre - offset) / gain
        terminal = self.lab.terminal(self.name, self.source)
        start -= 1e-9  # a step can come at the very instant that the last search ended
        edges = (terminal.crossing(level, rising, start, end) for rising in self.slopes)
        return min((edge for edge in edges if edge is not None), default=None)

    def _inaccuracy(self, number: int) -> tuple[float, float]:
        """Return a channel's gain and offset. Each coarse range has errors of its own."""
        channel = self.channels[number]
        coarse = floor_125(channel.scale)
        gain = 1 + self.error(f"gain {number} {coarse}", 0.03 if coarse >= 0.01 else 0.04)
        offset = self.error(f"zero {number} {coarse}", self.offset_divisions * channel.scale + 0.002)
        return gain, offset + self.error(f"offset {number}", 0.01) * channel.centre

    def _input(self, number: int) -> Input:
        channel = self.channels[number]
        gain, offset = self._inaccuracy(number)
        return Input(
            self.lab.terminal(self.name, number),
            replace(channel),
            gain,
            offset + 50 * channel.scale * self.overloaded,
            self.limited_bandwidth if channel.limited else self.bandwidth,
            int(self.noise.integers(1 << 30)),
            self.lab.interference,
        )
