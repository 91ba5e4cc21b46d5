"""Power-on delay, strike, run and fault, as the LX1689 and LX1691 count them out."""

import math
from dataclasses import dataclass
from enum import Enum, auto

from hil.emulator import NEVER, Steady, Timing
from testplans.gen3.model.sawtooth import Sawtooth

_ROUNDING = 0.05  # a cycle is complete once it is this near its end


class Mode(Enum):
    OFF = auto()
    DELAY = auto()
    STRIKE = auto()
    RUN = auto()
    FAULT = auto()


@dataclass(frozen=True)
class Settings:
    frequency: float
    delay: float
    top_ratio: float
    sweeps: int
    steps: int
    pulses_per_step: int
    ignite_cycles: int
    check_interval: float
    counts_while_frozen: bool = True


@dataclass(frozen=True)
class Senses:
    strike_rate: float  # lamp current cycles a second that are large enough to prove ignition
    run_rate: float  # and those large enough to keep it running
    freezes: bool  # over-voltage, which holds the sweep where it is


class Sequencer:
    def __init__(self) -> None:
        self.mode = Mode.OFF
        self.since = 0.0
        self.timing: Timing | None = None  # of the outputs, while they may switch
        self._lamp_cycles = 0.0
        self._rate = 0.0
        self._counted_to = 0.0
        self._deadline = NEVER  # of the delay, the strike, or the present checking interval

    def enter(self, mode: Mode, now: float) -> None:
        self.mode, self.since, self.timing = mode, now, None
        self._lamp_cycles, self._rate, self._counted_to, self._deadline = 0.0, 0.0, now, NEVER

    def step(self, now: float, is_on: bool, settings: Settings, senses: Senses) -> float:
        """Move on to `now`. Returns when something is next due."""
        if is_on == (self.mode is Mode.OFF):
            self.enter(Mode.DELAY if is_on else Mode.OFF, now)
            self._deadline = now + settings.delay if is_on else NEVER
        if self.mode is Mode.DELAY and now >= self._deadline:
            self._begin_strike(now, settings)
        if self.mode is Mode.STRIKE:
            self._strike(now, settings, senses)
        if self.mode is Mode.RUN:
            self._run(now, settings, senses)
        if self.mode is Mode.STRIKE and self._rate:
            return min(self._deadline, now + (settings.ignite_cycles - self._lamp_cycles) / self._rate)
        if self.mode is Mode.RUN and self._is_safe_for_ever(now, settings):
            return NEVER
        return self._deadline

    def _count(self, until: float) -> None:
        self._lamp_cycles += self._rate * (until - self._counted_to)
        self._counted_to = until

    def _begin_strike(self, now: float, settings: Settings) -> None:
        self.enter(Mode.STRIKE, now)
        top = settings.frequency * settings.top_ratio
        self.timing = sweep = Sawtooth(settings.frequency, top, settings.steps, settings.pulses_per_step, now)
        self._deadline = now + settings.sweeps * sweep.duration

    def _strike(self, now: float, settings: Settings, senses: Senses) -> None:
        self._count(now)
        self._rate = senses.strike_rate
        if self._lamp_cycles + _ROUNDING >= settings.ignite_cycles:
            self.enter(Mode.RUN, now)
            self._deadline = now + settings.check_interval
        elif now >= self._deadline:
            self.enter(Mode.FAULT, now)
        elif senses.freezes and isinstance(self.timing, Sawtooth):
            # The pulse counter goes on, so a frozen strike has as many pulses as a swept one.
            left = settings.sweeps * settings.steps * settings.pulses_per_step - self.timing.cycle_at(now)
            frequency = self.timing.frequency_at(now)
            self.timing = Steady(frequency, float(self.timing.cycles(now, now)[0][-1]))
            self._deadline = now + left / frequency if settings.counts_while_frozen else NEVER

    def _run(self, now: float, settings: Settings, senses: Senses) -> None:
        for _ in range(2):  # the interval that was open, then any whole ones since, which are all alike
            if now < self._deadline:
                break
            self._count(self._deadline)
            if self._lamp_cycles + _ROUNDING < settings.ignite_cycles:
                self.enter(Mode.FAULT, now)
                return
            skipped = max(0, math.floor((now - self._deadline) / settings.check_interval) - 1)
            self._lamp_cycles, self._counted_to = 0.0, self._deadline + skipped * settings.check_interval
            self._deadline = self._counted_to + settings.check_interval
        self._count(now)
        self._rate = senses.run_rate
        self.timing = Steady(settings.frequency, self.since)

    def _is_safe_for_ever(self, now: float, settings: Settings) -> bool:
        this_one = self._lamp_cycles + self._rate * (self._deadline - now)
        return min(this_one, self._rate * settings.check_interval) >= settings.ignite_cycles
