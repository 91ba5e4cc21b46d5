"""When a value that has no limits is too far from typical to be believed. The terminal and the reports share this."""

from typing import Any

# Parts spread by tens of percent about a typical value, and a fault moves it by a factor.
_FACTOR = 2.0
# A typical value of less than this many percent is what is left of an error, such as a line regulation.
_RESIDUE_PERCENT = 1.0


def is_far_from_typical(value: Any, uncertainty: Any, typical: Any, is_percent: Any) -> Any:
    """Say whether a value lies outside half to twice its typical value by more than U. It takes numbers or columns.

    A typical value of 0 gives no scale, so nothing is far from it. A residue cannot be too small, and has no sign.
    """
    size = abs(typical)
    is_too_large = abs(value) - uncertainty > _FACTOR * size
    # Both sides are multiplied by the size. The product is negative for a value of the wrong sign.
    is_too_small = value * typical + uncertainty * size < size * size / _FACTOR
    is_no_residue = size >= _RESIDUE_PERCENT * is_percent
    return (size > 0) & (is_too_large | (is_too_small & is_no_residue))
