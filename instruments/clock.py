"""The one clock through which drivers and procedures wait."""

import time
from typing import Protocol


class Clock(Protocol):
    def now(self) -> float:
        """Return seconds since an arbitrary moment."""

    def sleep(self, seconds: float) -> None:
        """Let `seconds` pass."""


class WallClock:
    def now(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        time.sleep(max(0.0, seconds))
