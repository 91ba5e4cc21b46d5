"""The loop that locks the LX1686's bursts to the display's frame rate."""

import math
from dataclasses import dataclass

from hil.emulator import NEVER, Steady

_STEPS = 40  # of steady frequency, in which the pull-in is emulated


@dataclass
class PhaseLock:
    """Pulls an oscillator in to a reference, once that has been there for the detector's response time."""

    _reference: float = 0.0  # hertz
    _since: float = NEVER

    def step(
        self, now: float, free: Steady, reference: Steady | None, response: float, pull_in: float
    ) -> tuple[Steady, float]:
        """Return the oscillator's cycles, and when they next change. `response` and `pull_in` are in seconds."""
        if reference is None:
            self._reference, self._since = 0.0, NEVER
            return free, NEVER
        if reference.frequency != self._reference:
            self._reference, self._since = reference.frequency, now
        begins = self._since + response
        if now < begins:
            return free, begins
        if now >= begins + pull_in:
            return reference, NEVER
        return _pulling_in(now, free, reference, begins, pull_in)


def _pulling_in(
    now: float, free: Steady, reference: Steady, begins: float, pull_in: float
) -> tuple[Steady, float]:
    """The lead over the reference dies away as a cube, so neither the phase nor the frequency jumps."""
    at_first = (reference.frequency - free.frequency) * pull_in / 3  # cycles
    apart = _cycles(free, begins) - _cycles(reference, begins)
    at_first += math.remainder(apart - at_first, 1.0)
    length = pull_in / _STEPS
    step = math.floor((now - begins) / length + 1e-6)
    lead, next_lead = (at_first * (1 - each / _STEPS) ** 3 for each in (step, step + 1))
    hertz = max(reference.frequency / 2, reference.frequency + (next_lead - lead) / length)
    start = begins + step * length
    phase = (_cycles(reference, start) + lead) % 1.0
    return Steady(hertz, start - phase / hertz), start + length


def _cycles(timing: Steady, time: float) -> float:
    return (time - timing.origin) * timing.frequency
