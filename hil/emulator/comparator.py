"""A comparator with hysteresis, for an emulated part."""

from dataclasses import dataclass


@dataclass
class Comparator:
    """Goes high above one threshold and low below another, as an undervoltage lockout does.

    Attributes:
        is_high: Its state. It starts low.
    """

    is_high: bool = False

    def update(self, volts: float, rising: float, falling: float) -> bool:
        """Give it its input, and return whether it is high.

        Args:
            volts: The input.
            rising: The volts above which it goes high.
            falling: The volts at which it goes low again.
        """
        threshold = min(falling, rising) if self.is_high else rising
        self.is_high = volts > threshold
        return self.is_high
