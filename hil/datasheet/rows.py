"""A datasheet row and its limits."""

import re
from dataclasses import dataclass
from enum import StrEnum

from hil.basics.units import from_si

_FOLLOWS_SUPPLY = re.compile(r"(?:VDD|VIN|SUPPLY)(?:/(?P<divisor>[1-9]\d*)|(?P<offset>[+-]\d*\.?\d+))?")


class Kind(StrEnum):
    LIMIT = "limit"
    COUNT = "count"
    TYPICAL = "typical"
    RANGE = "range"
    INTERNAL = "internal"
    CHECK = "check"  # behaviour that the datasheet's prose promises; not a row of its table


@dataclass(frozen=True)
class Limits:
    """Signed bounds in the row's unit, ends included. `None` is no bound.

    Attributes:
        low: The least value that passes.
        nominal: The typical value.
        high: The greatest value that passes.
    """

    low: float | None = None
    nominal: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class Row:
    """One line of an electrical-characteristics table, or a functional check.

    Attributes:
        id: Its name, as in the column `row` of table.csv.
        kind: One of limit, count, typical, range, internal and check.
        unit: That of its limits and its results, such as kHz.
    """

    id: str
    kind: Kind
    unit: str = ""
    block: str = ""
    parameter: str = ""
    symbol: str = ""
    conditions: str = ""
    # As printed in the datasheet.
    min: str = ""
    typ: str = ""
    max: str = ""
    # Signed and in order: a number, empty, or a term such as `VDD-0.5` or `VDD/2`.
    low: str = ""
    nominal: str = ""
    high: str = ""
    note: str = ""
    number: int = 0  # the STDF test number, which must not change between releases
    temperatures: tuple[float, float] | None = None  # where the row applies, if it names any (C)
    variant: str = ""  # the one variant of the part that the row is for, if any
    limits_from: str = ""  # the limits file that replaced the datasheet's limits, if one did
    widened: bool = False  # whether that file lets through something that the datasheet does not

    def limits(self, supply: float) -> Limits:
        """Return the limits that hold at a `supply` in volts."""
        low, nominal, high = (bound(text, supply, self.unit) for text in (self.low, self.nominal, self.high))
        return Limits(low, nominal, high)


def bound(text: str, supply: float, unit: str) -> float | None:
    """Evaluate one cell of a limit column. Raises ValueError if it is neither a number nor a supply term."""
    if not text:
        return None
    if term := _FOLLOWS_SUPPLY.fullmatch(text):
        return from_si(supply / float(term["divisor"] or 1) + float(term["offset"] or 0), unit)
    if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", text):
        raise ValueError(f"'{text}' is not a number or a term such as VDD-0.5")
    return float(text)
