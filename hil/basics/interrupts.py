"""Turns the signals that end a program into one exception, so that outputs go off on every way out."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
_SIGNALS = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]


@contextmanager
def _handled_by(handler: object) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    # A signal that is ignored, as SIGHUP is under nohup, stays ignored.
    heeded = [each for each in _SIGNALS if signal.getsignal(each) not in (signal.SIG_IGN, None)]
    previous = {each: signal.signal(each, handler) for each in heeded}  # type: ignore[arg-type]
    try:
        yield
    finally:
        for each, old in previous.items():
            signal.signal(each, old)


class _RaiseOnce:
    has_raised = False

    def __call__(self, number: int, frame: object) -> None:
        if not self.has_raised:
            self.has_raised = True
            raise KeyboardInterrupt


@contextmanager
def interruptible() -> Iterator[None]:
    """Raise KeyboardInterrupt on the first signal. Later ones are dropped: they would cut the clean-up short.

    Where it is nested, that holds until the outermost block ends.
    """
    is_nested = isinstance(signal.getsignal(signal.SIGTERM), _RaiseOnce)
    with nullcontext() if is_nested else _handled_by(_RaiseOnce()):
        yield


@contextmanager
def shielded() -> Iterator[None]:
    """Hold signals back until the block has ended. An exception from it comes first, and the signal is dropped."""
    held: list[int] = []
    with _handled_by(lambda number, frame: held.append(number)):
        yield
    if held:
        signal.raise_signal(held[0])
