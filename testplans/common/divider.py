"""Two resistors that feed a sense pin from another pin, on a bench that has no source to spare."""

from dataclasses import dataclass

from hil import Need, floating, optional, resistor


@dataclass(frozen=True)
class Divider:
    pin: str
    feed: str
    upper: float  # ohms
    lower: float = 1e3  # the most with which the other rows count the pin as held low

    @property
    def ratio(self) -> float:
        return self.lower / (self.upper + self.lower)

    @property
    def needs(self) -> list[Need]:
        resistors = resistor(self.pin, self.upper, to=self.feed), resistor(self.pin, self.lower)
        return [optional(floating(self.pin)), *resistors]
