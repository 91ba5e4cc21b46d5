"""What a procedure returns. Values are SI, with their standard uncertainty."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from uncertainties import ufloat

Uncertain: TypeAlias = Any  # a number of the `uncertainties` package, which ships no types


def within(value: float, bound: float) -> Uncertain:
    """Return a value that is known to lie within `bound`, and is as likely anywhere there as anywhere else."""
    return ufloat(value, max(abs(bound), 1e-300) / math.sqrt(3))


@dataclass(frozen=True)
class Reading:
    """One point of a row. An `int` is a count, and exact."""

    value: Uncertain | int
    point: str = ""  # which one, where a row has several, such as "BOUT"


@dataclass(frozen=True)
class Check:
    """An outcome with no value: a range row, a functional check, or a threshold tried at its limits."""

    passed: bool
    detail: str


Point: TypeAlias = Reading | Check
# A row reports the worst of its points. A procedure that serves rows with different values maps them by id.
Outcome: TypeAlias = Point | Sequence[Point] | Mapping[str, Point | Sequence[Point]]


def over_marked(fitted: Uncertain) -> Uncertain:
    """Return a component's true value over its marked one: 1, with its tolerance."""
    return fitted / fitted.nominal_value


def magnitude(value: Uncertain, point: str = "") -> Reading:
    return Reading(value if value.nominal_value >= 0 else -value, point)
