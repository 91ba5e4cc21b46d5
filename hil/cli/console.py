"""Exit statuses and error messages, the same for every command."""

import sys

PASSED = 0
FAILED = 1
WRONG_CALL = 2
BENCH_ERROR = 3


def complain(message: str) -> None:
    print(f"hil: {message}", file=sys.stderr, flush=True)
