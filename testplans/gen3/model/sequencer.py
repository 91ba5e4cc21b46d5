"""Power-on delay, strike, run and fault, as the LX1689 and LX1691 count them out."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto

from hil.emulator import NEVER, Gate, Imperfection, Pin, PulseTrain, Steady, Timing
from testplans.gen3.model.sawtooth import Sawtooth

_ROUNDING = 0.05  # a cycle is complete once it is this near its end
_AT_ONCE = 1e-9  # seconds: the soft start of a part that has none

STRIKE_IMPERFECTIONS = {
    "sweep_step_error": Imperfection("the most that the height of a sweep's step is off by", "%", 0.05, 0.4),
    "sweep_bend": Imperfection("a dead time in each cycle, which bends the sweep", "s", 0.05e-6, 0.36e-6),
    "first_pulse_lost": Imperfection("the strike's first cycle has no pulse"),
    "soft_start": Imperfection("over which the strike's pulses grow to their width", "s", 0.1e-3, 20e-3),
    "enable_skips_delay": Imperfection("ENABLE starts the strike at once; only the supply starts the delay"),
    "frozen_strike_is_timed": Imperfection(
        "a frozen strike lasts as long as a swept one, whatever its pulses"
    ),
    "open_i_sns_pickup": Imperfection("the peak that the outputs put on an open I_SNS", "V", 0.02, 0.35),
}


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


@dataclass(frozen=True)
class Senses:
    strike_rate: float  # lamp current cycles a second that are large enough to prove ignition
    run_rate: float  # and those large enough to keep it running
    freezes: bool  # over-voltage, which holds the sweep where it is


class Sequencer:
    def __init__(self, rough: Callable[[str], float], has: Callable[[str], bool]) -> None:
        self._has = has  # tells whether the part has a defect
        self._rough = rough  # gives the size of each of STRIKE_IMPERFECTIONS
        self._had_supply = False
        self._lit_ratio = 1.0  # the frequency in run mode, over the one that is due
        self._pulses_begin, self._soft_start = 0.0, _AT_ONCE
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

    def train(self, duty: float, gate: Gate | None) -> PulseTrain | None:
        """Return AOUT's pulses, if it has any."""
        if self.timing is None or duty <= 0:
            return None
        return PulseTrain(self.timing, duty, 0.0, gate, self._pulses_begin, self._soft_start)

    def with_pickup(self, senses: Senses, pin: Pin, threshold: float, frequency: float) -> Senses:
        """The outputs' pickup on an open I_SNS passes for a lamp, if it is above the strike's threshold."""
        is_open = not (pin.is_driven or pin.is_tied or pin.board_drive)
        if is_open and self._rough("open_i_sns_pickup") > threshold:
            return replace(senses, strike_rate=frequency, run_rate=frequency)
        return senses

    def step(self, now: float, is_on: bool, has_supply: bool, settings: Settings, senses: Senses) -> float:
        """Move on to `now`. Returns when something is next due."""
        skips_delay = (self._had_supply and self._rough("enable_skips_delay")) or self._has(
            "no_power_on_delay"
        )
        self._had_supply = has_supply
        if is_on == (self.mode is Mode.OFF):
            self.enter(Mode.DELAY if is_on else Mode.OFF, now)
            self._deadline = now + (0.0 if skips_delay else settings.delay) if is_on else NEVER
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
        errors = self._rough("sweep_step_error"), self._rough("sweep_bend")
        sweep = Sawtooth(settings.frequency, top, settings.steps, settings.pulses_per_step, now, *errors)
        self.timing = sweep
        # Pulses begin between two cycles, so that jitter cannot take one across.
        self._pulses_begin = now + (self._rough("first_pulse_lost") - 0.5) / settings.frequency
        self._soft_start = max(_AT_ONCE, self._rough("soft_start"))
        self._deadline = NEVER if self._has("strike_never_ends") else now + settings.sweeps * sweep.duration

    def _strike(self, now: float, settings: Settings, senses: Senses) -> None:
        self._count(now)
        self._rate = senses.strike_rate
        if self._lamp_cycles + _ROUNDING >= settings.ignite_cycles:
            if self.timing and self._has("keeps_strike_frequency"):
                self._lit_ratio = self.timing.frequency_at(now) / settings.frequency
            self.enter(Mode.RUN, now)
            self._deadline = now + settings.check_interval
        elif now >= self._deadline:
            self.enter(Mode.FAULT, now)
        elif senses.freezes and isinstance(self.timing, Sawtooth):
            left = settings.sweeps * settings.steps * settings.pulses_per_step - self.timing.cycle_at(now)
            frequency = self.timing.frequency_at(now)
            self.timing = Steady(frequency, float(self.timing.cycles(now, now)[0][-1]))
            if self._has("frozen_strike_never_ends"):
                self._deadline = NEVER
            elif not self._rough("frozen_strike_is_timed"):
                self._deadline = now + left / frequency

    def _run(self, now: float, settings: Settings, senses: Senses) -> None:
        for _ in range(2):  # the interval that was open, then any whole ones since, which are all alike
            if now < self._deadline:
                break
            self._count(self._deadline)
            if self._lamp_cycles + _ROUNDING < settings.ignite_cycles:
                self.enter(Mode.FAULT, now)
                if self._has("strikes_again"):
                    self._begin_strike(now, settings)
                return
            skipped = max(0, math.floor((now - self._deadline) / settings.check_interval) - 1)
            self._lamp_cycles, self._counted_to = 0.0, self._deadline + skipped * settings.check_interval
            self._deadline = self._counted_to + settings.check_interval
        self._count(now)
        self._rate = senses.run_rate
        self.timing = Steady(settings.frequency * self._lit_ratio, self.since)

    def _is_safe_for_ever(self, now: float, settings: Settings) -> bool:
        this_one = self._lamp_cycles + self._rate * (self._deadline - now)
        return min(this_one, self._rate * settings.check_interval) >= settings.ignite_cycles
