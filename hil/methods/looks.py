"""Longer or finer looks at a part that the first record did not explain."""

from collections.abc import Iterator
from contextlib import contextmanager

from hil.errors import BenchError
from instruments.errors import OutOfRange


@contextmanager
def look(number: int) -> Iterator[None]:
    """Only look 0 may be skipped as beyond the scope. A later one is the part's doing, and a skip would let it by."""
    try:
        yield
    except OutOfRange as limit:
        if not number:
            raise
        raise BenchError(f"the part is far from typical, and the scope cannot follow it: {limit}") from limit
