"""Longer or finer records of a part that the first record did not explain."""

from collections.abc import Iterator
from contextlib import contextmanager

from hil.basics.errors import BenchError
from instruments.errors import OutOfRange


@contextmanager
def escalate_range_error(is_retry: bool) -> Iterator[None]:
    """Put this around a capture that a procedure may repeat with a longer or finer record.

    A record that is beyond the scope skips the row. But a retry is made because the part is far from typical, and a
    skip would let such a part by. So there the row ends in a bench error.

    Args:
        is_retry: False for the first record, and True for each later one.
    """
    try:
        yield
    except OutOfRange as limit:
        if not is_retry:
            raise
        raise BenchError(f"the part is far from typical, and the scope cannot follow it: {limit}") from limit
