"""Exit statuses and error messages, the same for every command."""

import sys
from contextlib import ExitStack

PASSED = 0
FAILED = 1
WRONG_CALL = 2
BENCH_ERROR = 3

until_exit = ExitStack()  # holds the log of --verbose, which must outlast the command to show how that failed


def complain(message: str) -> None:
    print(f"hil: {message}", file=sys.stderr, flush=True)


def show_log(is_asked: bool) -> bool:
    if is_asked:
        from hil.basics.logs import log_to_terminal

        until_exit.close()  # it can be asked for both before and after the command's name
        until_exit.enter_context(log_to_terminal())
    return is_asked
