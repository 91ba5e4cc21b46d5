"""What a procedure returns. Values are SI, with their standard uncertainty."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from hil.basics.uncertain import Uncertain


@dataclass(frozen=True)
class Reading:
    """One measured point of a row.

    Attributes:
        value: In SI units, with its uncertainty; a percentage is a fraction. An `int` is a count, and exact.
        point: Which one it is, where a row has several, such as "BOUT".
    """

    value: Uncertain | int
    point: str = ""


@dataclass(frozen=True)
class Check:
    """An outcome with no value: a range row, a functional check, or a threshold tried at its limits.

    Attributes:
        passed: Whether the part did what it must.
        detail: What was seen, for the report.
    """

    passed: bool
    detail: str


Point: TypeAlias = Reading | Check
# A row reports the worst of its points. A procedure that serves rows with different values maps them by id.
Outcome: TypeAlias = Point | Sequence[Point] | Mapping[str, Point | Sequence[Point]]


def magnitude(value: Uncertain, point: str = "") -> Reading:
    """Return a `Reading` of `value` without its sign, for a row that the datasheet gives so. `point` is as there."""
    return Reading(value if value.nominal_value >= 0 else -value, point)
