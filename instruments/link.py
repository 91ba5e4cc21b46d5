"""Exchanges with one instrument: one deadline each, and never a reply to an earlier question."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from threading import RLock

from instruments.errors import BadReply, LinkError, NoReply, Unreachable
from instruments.ports import Address, Port, open_port

_log = logging.getLogger(__name__)

_LONGEST_LINE = 1 << 16
_LONGEST_BLOCK = 1 << 28
_SLOWEST_TRANSFER = 100e3  # bytes a second; a block's deadline grows with its length

PortOpener = Callable[[Address, int, bool], Port]


@dataclass(frozen=True)
class Framing:
    """How a model's messages end, and its serial settings."""

    command_end: bytes = b"\n"
    reply_end: bytes = b"\n"
    baud: int = 9600
    xonxoff: bool = False
    any_serial_end: bool = False  # on a serial port, its front panel chooses CR, LF or both to end a reply


class Link:
    def __init__(self, name: str, address: Address, framing: Framing, opener: PortOpener = open_port) -> None:
        self.name = name
        self.address = address
        self.framing = framing
        self.lock = RLock()  # hold it to keep several exchanges together
        # A harmless question and a part of its known answer, by which a link finds its place again.
        self.marker: tuple[str, str] | None = None
        self.first_reply_time = 0.0  # seconds that the first exchange on each connection gets in addition
        self._opener = opener
        self._port: Port | None = None
        self._buffer = bytearray()
        self._allowed = 0.0  # seconds, for the reply that is awaited
        self._deadline = 0.0
        self._is_synchronized = True
        self._is_write_only = False
        self._is_new_connection = False
        self.is_silent = False  # the last time it was called, even a new connection brought no answer

    def write(self, command: str) -> None:
        """Send a `command` that has no reply."""
        with self._exchange(command):
            pass

    def query(self, command: str, *, extra_time: float = 0.0) -> str:
        """Send `command`, and return one reply without its terminator. A slow reading gets `extra_time` seconds."""
        with self._exchange(command, extra_time):
            line = self._read_any_line() if self._ends_vary else self._read_until(self.framing.reply_end)
            reply = line.decode("latin-1").strip("\r\n")
            _log.debug("%s < %r", self.name, reply)
            return reply

    def query_count(self, command: str, count: int, *, quiet: float | None = None) -> bytes:
        """Return a reply that has no terminator: `count` bytes, and any that follow within `quiet` seconds."""
        with self._exchange(command):
            reply = self._read_count(count)
            while quiet is not None and (
                more := self._open().receive(256, min(quiet, self._time_left()), b"")
            ):
                reply += more
            _log.debug("%s < %r", self.name, bytes(reply))
            return bytes(reply)

    def query_block(self, command: str, *, trailer: bytes = b"\n") -> bytearray:
        """Send `command`, and return the payload of the definite-length block that answers it.

        It is read by count, so any byte can occur in it. `trailer` is what the model sends after it.
        """
        with self._exchange(command):
            for _ in range(32):  # some models put the command's name first
                if self._read_count(1) == b"#":
                    break
            else:
                raise BadReply("the reply is not a block")
            digits = self._read_count(1)
            length = self._read_count(int(digits)) if digits.isdigit() else bytearray()
            if not length.isdigit() or int(length) > _LONGEST_BLOCK:
                raise BadReply("the block's header gives no usable length")
            self._allow(int(length) / _SLOWEST_TRANSFER)
            payload = self._read_count(int(length))
            if self._read_count(len(trailer)) != trailer:
                raise BadReply("the block is longer than its header says")
            _log.debug("%s < a block of %d bytes", self.name, len(payload))
            return payload

    def flush(self) -> None:
        """Drop the input that is waiting, for a serial model that pads its replies."""
        with self.lock, self._named("dropping its input"):
            self._open().discard(0.0)

    @contextmanager
    def write_only(self) -> Iterator[None]:
        """Send commands without waiting for any answer; a query fails at once. The last resort for `off`."""
        self._is_write_only = True
        try:
            yield
        finally:
            self._is_write_only = self._is_synchronized = False

    def request_resync(self) -> None:
        """Make the next exchange find its place in the stream first."""
        self._is_synchronized = False

    def close(self) -> None:
        if self._port:
            self._port.close()
        self._port = None

    @contextmanager
    def _exchange(self, command: str, extra_time: float = 0.0) -> Iterator[None]:
        with self.lock, self._named(f"on '{command}'"):
            if not self._is_synchronized and not self._is_write_only:
                self._resynchronize()
            # Whatever ends this exchange early, Ctrl-C included, can leave a late reply in the stream.
            self._is_synchronized = False
            self._send(command, extra_time)
            yield
            if self._buffer.strip(b"\r\n\0"):
                raise BadReply(f"more followed the reply: {bytes(self._buffer[:40])!r}")
            self._is_synchronized = True

    @contextmanager
    def _named(self, doing: str) -> Iterator[None]:
        try:
            yield
        except (LinkError, BadReply) as error:
            _log.warning(
                "%s failed %s: %s. It had sent %r", self.name, doing, error, bytes(self._buffer[:80])
            )
            if isinstance(error, LinkError) and not isinstance(error, NoReply):
                self.close()  # the handle is stale, even if the instrument comes back
            raise type(error)(f"{self.name} at {self.address.resource}, {doing}: {error}") from error

    def _open(self) -> Port:
        if self._port is None:
            if self._is_write_only and self.is_silent:
                raise Unreachable("it takes no connection")  # one more try would cost one more time-out
            _log.info("opening %s at %s", self.name, self.address.resource)
            self._port = self._opener(self.address, self.framing.baud, self.framing.xonxoff)
            self._is_new_connection = True
            self._port.discard(0.0)  # an aborted run can have left a reply unread
        return self._port

    def _send(self, command: str, extra_time: float = 0.0) -> None:
        port = self._open()
        _log.debug("%s > %s", self.name, command)
        self._buffer.clear()
        port.send(command.encode("ascii") + self.framing.command_end, self.address.timeout)
        if self._is_new_connection:
            extra_time += self.first_reply_time
        self._is_new_connection = False
        self._allowed, self._deadline = 0.0, port.now()
        if not self._is_write_only:
            self._allow(self.address.timeout + extra_time)

    def _allow(self, seconds: float) -> None:
        self._allowed += seconds
        self._deadline += seconds

    def _resynchronize(self) -> None:
        _log.info("%s: finding the place in the stream", self.name)
        self.is_silent = False
        # The open connection comes first: some instruments wedge when connections come and go.
        if self._port:
            try:
                self._skip_to_marker()
                return
            except (LinkError, BadReply):
                _log.warning("%s: trying a new connection", self.name, exc_info=True)
        self.close()
        try:
            self._skip_to_marker()
        except (NoReply, Unreachable):
            self.is_silent = True
            raise

    def _skip_to_marker(self) -> None:
        quiet = min(0.1, self.address.timeout / 10)
        self._open().discard(quiet)
        if self.marker:
            question, answer = self.marker
            self._send(question)
            while answer.encode("latin-1") not in self._buffer:
                del self._buffer[:-_LONGEST_LINE]
                self._fill(*((1, b"") if self._ends_vary else (_LONGEST_LINE, self.framing.reply_end)))
            _log.debug("%s < %r", self.name, bytes(self._buffer[-200:]))
            self._open().discard(quiet)

    def _time_left(self) -> float:
        left = self._deadline - self._open().now()
        if left <= 0:
            raise NoReply(f"no whole reply within {self._allowed:.3g} s")
        return left

    def _fill(self, most: int, until: bytes) -> None:
        self._buffer += self._open().receive(most, self._time_left(), until)

    def _read_until(self, end: bytes) -> bytearray:
        while (position := self._buffer.find(end)) < 0:
            if len(self._buffer) > _LONGEST_LINE:
                raise BadReply("the reply does not end")
            self._fill(_LONGEST_LINE, end)
        line = self._buffer[:position]
        del self._buffer[: position + len(end)]
        return line

    @property
    def _ends_vary(self) -> bool:
        return self.framing.any_serial_end and self.address.is_serial

    def _read_any_line(self) -> bytearray:
        line = bytearray()
        while len(line) <= _LONGEST_LINE:
            if (byte := self._read_count(1)) not in b"\r\n":
                line += byte
            elif line:  # otherwise it is the rest of the last reply's terminator
                return line
        raise BadReply("the reply does not end")

    def _read_count(self, count: int) -> bytearray:
        while len(self._buffer) < count:
            self._fill(count - len(self._buffer), b"")
        data, self._buffer = self._buffer, self._buffer[count:]
        del data[count:]
        return data
