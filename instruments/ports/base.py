"""What a port is, and what all kinds of port share."""

import logging
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Protocol

from instruments.errors import BadReply, LinkError, Unreachable

_log = logging.getLogger(__name__)

LARGEST_READ = 1 << 20  # bytes; larger reads are no faster
_USED_UP = 0.9  # the share of a time-out that counts as all of it, since a library's timer can end early


@dataclass(frozen=True)
class Address:
    """A VISA resource string, or else a serial port: `COM3`, `/dev/ttyUSB0` or a pyserial URL."""

    resource: str
    visa_library: str = "@py"
    timeout: float = 5.0  # for one whole exchange
    baud: int | None = None  # None takes the model's usual rate

    @property
    def is_visa(self) -> bool:
        return "::" in self.resource

    @property
    def is_serial(self) -> bool:
        return not self.is_visa or self.resource.upper().startswith("ASRL")


class Port(Protocol):
    def send(self, data: bytes, timeout: float) -> None:
        """Send, then raise BadReply if a reply that nobody asked for had been waiting."""

    def receive(self, most: int, timeout: float, until: bytes) -> bytes:
        """Return up to `most` bytes, or none after `timeout`. `until` is where the caller will stop, if known.

        A bus that carries whole messages can return more than `most`.
        """

    def discard(self, quiet: float) -> None:
        """Drop waiting input, and what follows it within `quiet` seconds."""

    def now(self) -> float:
        """Return the time by which deadlines are kept. A port that is replayed has its own."""

    def close(self) -> None: ...


class StreamPort(ABC):
    """A socket or a serial line. Nothing marks the end of a message, and input can come at any time."""

    @abstractmethod
    def receive(self, most: int, timeout: float, until: bytes) -> bytes: ...

    @abstractmethod
    def _write(self, data: bytes, timeout: float) -> None: ...

    def send(self, data: bytes, timeout: float) -> None:
        with as_link_error(timeout):
            unasked = self._take_unasked()
            self._write(data, timeout)
        # It would pass for the next answer, and the last answer may have been the stray one.
        if unasked:
            raise BadReply(f"it had sent {unasked[:40]!r} unasked")

    def discard(self, quiet: float) -> None:
        end = time.monotonic() + max(0.05, 5 * quiet)  # a chatty device never falls silent
        while stale := self.receive(LARGEST_READ, quiet, b""):
            _log.debug("dropped %d bytes: %r", len(stale), stale[:80])
            if time.monotonic() >= end:
                return

    def now(self) -> float:
        return time.monotonic()

    def _take_unasked(self) -> bytes:
        """Return what is waiting between exchanges, unless it is the rest of a terminator or one odd byte."""
        waiting = b""
        while len(waiting) < 8 and (more := self.receive(LARGEST_READ, 0.0, b"")):
            waiting += more
        return waiting.strip(b"\r\n\0") if len(waiting) > 1 else b""


@contextmanager
def as_link_error(timeout: float = math.inf, what: str = "was lost") -> Iterator[None]:
    """Turn a library's failure into a LinkError. One that took all of `timeout` is Unreachable."""
    began = time.monotonic()
    try:
        yield
    except LinkError:
        raise
    except Exception as error:  # the backends raise bare Exception, OSError, ValueError and their own kinds
        cause = " ".join(str(error).split())
        if is_used_up(timeout, began):
            raise Unreachable(f"the link {what}: no answer within {timeout:.3g} s ({cause})") from error
        raise LinkError(f"the link {what}: {cause}") from error


def is_used_up(timeout: float, began: float) -> bool:
    return time.monotonic() - began >= _USED_UP * timeout


@contextmanager
def logged(action: str) -> Iterator[None]:
    """Go on if an action fails: nothing depends on it, and the next exchange shows the state of the link."""
    try:
        yield
    except Exception:
        _log.warning("%s failed", action, exc_info=True)
