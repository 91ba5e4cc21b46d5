"""Numbers that carry their standard uncertainty through arithmetic."""

import math
from typing import Protocol, runtime_checkable

from uncertainties import ufloat

COVERAGE_FACTOR = 2  # k: the expanded uncertainty U is so many standard uncertainties
_LEAST_DEVIATION = 1e-300  # the `uncertainties` package warns of a deviation of 0


@runtime_checkable
class Uncertain(Protocol):
    """A value with its standard uncertainty (k = 1), both in the same SI unit.

    Add, subtract, multiply and divide it as a float. Each source of error is followed through the arithmetic, so
    one that is in both terms of a ratio or a difference cancels. It is a number of the `uncertainties` package.
    """

    @property
    def nominal_value(self) -> float:
        """The best estimate."""

    @property
    def std_dev(self) -> float:
        """The standard uncertainty."""

    @property
    def n(self) -> float:
        """Short for `nominal_value`."""

    @property
    def s(self) -> float:
        """Short for `std_dev`."""

    def __neg__(self) -> "Uncertain": ...
    def __add__(self, other: "Uncertain | float", /) -> "Uncertain": ...
    def __radd__(self, other: "Uncertain | float", /) -> "Uncertain": ...
    def __sub__(self, other: "Uncertain | float", /) -> "Uncertain": ...
    def __rsub__(self, other: "Uncertain | float", /) -> "Uncertain": ...
    def __mul__(self, other: "Uncertain | float", /) -> "Uncertain": ...
    def __rmul__(self, other: "Uncertain | float", /) -> "Uncertain": ...
    def __truediv__(self, other: "Uncertain | float", /) -> "Uncertain": ...
    def __rtruediv__(self, other: "Uncertain | float", /) -> "Uncertain": ...
    def __pow__(self, other: "Uncertain | float", /) -> "Uncertain": ...
    def __lt__(self, other: "Uncertain | float", /) -> bool: ...
    def __le__(self, other: "Uncertain | float", /) -> bool: ...
    def __gt__(self, other: "Uncertain | float", /) -> bool: ...
    def __ge__(self, other: "Uncertain | float", /) -> bool: ...


def with_deviation(value: float, deviation: float) -> Uncertain:
    """Return a value with a known standard uncertainty, such as the scatter of a fit.

    Args:
        value: The best estimate, in an SI unit.
        deviation: The standard uncertainty (k = 1), in the same unit.
    """
    number: Uncertain = ufloat(value, max(deviation, _LEAST_DEVIATION))
    return number


def within(value: float, bound: float) -> Uncertain:
    """Return a value that has a tolerance. The truth is as likely at one place in it as at any other.

    Args:
        value: The middle of the tolerance, in an SI unit.
        bound: The most that the truth can differ from it, in the same unit.
    """
    return with_deviation(value, abs(bound) / math.sqrt(3))


def nominal(number: Uncertain | float) -> float:
    """Return the best estimate of a number that may be exact."""
    return float(number if isinstance(number, int | float) else number.nominal_value)


def expanded(number: Uncertain | float) -> float:
    """Return U of a number that may be exact."""
    return 0.0 if isinstance(number, int | float) else COVERAGE_FACTOR * float(number.std_dev)
