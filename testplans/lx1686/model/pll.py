"""The loop that locks the LX1686's bursts to the display's frame rate."""

from dataclasses import dataclass

from hil.emulator import NEVER, Periodic

_PULL_IN_TIME = 0.05


@dataclass
class PhaseLock:
    """Locks to twice a frame rate, once that has been there for the detector's response time."""

    _frames: float = 0.0
    _since: float = NEVER

    def step(
        self, now: float, frames: Periodic | None, response: float, reach: tuple[float, float]
    ) -> tuple[bool, float]:
        """Return whether it is locked, and when that changes by itself. `reach` is the capture range."""
        if frames is None or not reach[0] <= frames.frequency <= reach[1]:
            self._frames, self._since = 0.0, NEVER
            return False, NEVER
        if frames.frequency != self._frames:
            self._frames, self._since = frames.frequency, now
        due = self._since + max(response, _PULL_IN_TIME)
        return now >= due, NEVER if now >= due else due
