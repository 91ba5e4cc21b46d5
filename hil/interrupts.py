"""Turns the signals that end a program into one exception, so that outputs go off on every way out."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
]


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


@contextmanager
def interruptible() -> Iterator[None]:
    """Raise KeyboardInterrupt on the first signal. Later ones are dropped: they would cut the clean-up short."""
    seen: list[int] = []

    def raise_once(number: int, frame: object) -> None:
        seen.append(number)
        if len(seen) == 1:
            raise KeyboardInterrupt

    with _handled_by(raise_once):
        yield


@contextmanager
def shielded() -> Iterator[None]:
    """Hold signals back until the block has ended."""
    held: list[int] = []
    try:
        with _handled_by(lambda number, frame: held.append(number)):
            yield
    finally:
        if held:
            signal.raise_signal(held[0])
