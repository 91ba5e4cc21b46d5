"""Bytes to and from an instrument, over VISA or a serial port, with a time limit on every call."""

import logging
import select
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

from instruments.errors import BadReply, LinkError

_log = logging.getLogger(__name__)

_CHUNK = 1 << 20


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
        """Return up to `most` bytes, or none after `timeout`. `until` is where the caller will stop, if known."""

    def discard(self, quiet: float) -> None:
        """Drop waiting input, and what follows it within `quiet` seconds."""

    def now(self) -> float:
        """Return the time by which deadlines are kept. A port that is replayed has its own."""

    def close(self) -> None: ...


def open_port(address: Address, baud: int, xonxoff: bool) -> Port:
    kind = VisaPort if address.is_visa else SerialPort
    with _as_link_error("cannot be opened"):
        return kind(address, address.baud or baud, xonxoff)


@contextmanager
def _as_link_error(what: str = "was lost") -> Iterator[None]:
    try:
        yield
    except LinkError:
        raise
    except Exception as error:  # the backends raise bare Exception, OSError, ValueError and their own kinds
        raise LinkError(f"the link {what}: {error}") from error


@contextmanager
def _logged(action: str) -> Iterator[None]:
    """Go on if an action fails: nothing depends on it, and the next exchange shows the state of the link."""
    try:
        yield
    except Exception:
        _log.warning("%s failed", action, exc_info=True)


def _discard(port: Port, quiet: float) -> None:
    end = time.monotonic() + max(0.05, 5 * quiet)  # a chatty device never falls silent
    while stale := port.receive(_CHUNK, quiet, b""):
        _log.debug("dropped %d bytes: %r", len(stale), stale[:80])
        if time.monotonic() >= end:
            return


def _take_unasked(port: Port) -> bytes:
    """Return what is waiting between exchanges, unless it is the rest of a terminator or one odd byte."""
    waiting = b""
    while len(waiting) < 8 and (more := port.receive(_CHUNK, 0.0, b"")):
        waiting += more
    return waiting.strip(b"\r\n\0") if len(waiting) > 1 else b""


def _refuse(unasked: bytes) -> None:
    # It would pass for the next answer, and the last answer may have been the stray one.
    if unasked:
        raise BadReply(f"it had sent {unasked[:40]!r} unasked")


class VisaPort:
    def __init__(self, address: Address, baud: int, xonxoff: bool) -> None:
        import pyvisa

        # The manager is shared by all resources of a backend, so it is never closed here.
        manager = pyvisa.ResourceManager(address.visa_library)
        self._resource: Any = manager.open_resource(
            address.resource, open_timeout=int(address.timeout * 1000)
        )
        self._until = b""
        self._is_stream = address.resource.upper().endswith("::SOCKET")
        self._is_serial = False
        if isinstance(self._resource, pyvisa.resources.SerialInstrument):
            self._is_serial = self._is_stream = True
            self._resource.baud_rate = baud
            if xonxoff:
                self._resource.flow_control = pyvisa.constants.ControlFlow.xon_xoff
        self._socket = self._backend_socket()

    def _backend_socket(self) -> socket.socket | None:
        """Reach pyvisa-py's own socket, for what it offers no attribute for.

        Without TCP_NODELAY a write followed by a query stalls for 44 ms. And its read neither keeps a
        deadline nor notices a closed peer, so we wait on the socket and ask it only for bytes that have come.
        """
        session: Any = getattr(self._resource.visalib, "sessions", {}).get(self._resource.session)
        raw = getattr(session, "interface", None)
        if not isinstance(raw, socket.socket):
            return None
        raw.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        session.max_recv_size = _CHUNK
        self._scratch = memoryview(bytearray(_CHUNK))
        return raw

    def send(self, data: bytes, timeout: float) -> None:
        with _as_link_error():
            if self._socket is None:
                unasked = _take_unasked(self) if self._is_serial and self._resource.bytes_in_buffer else b""
                self._resource.timeout = timeout * 1000
            else:
                readable, writable, _ = select.select([self._socket], [self._socket], [], timeout)
                unasked = _take_unasked(self) if readable else b""
                if not writable:
                    raise LinkError("the instrument has stopped taking commands")
            self._resource.write_raw(data)
        _refuse(unasked)

    def receive(self, most: int, timeout: float, until: bytes) -> bytes:
        with _as_link_error():
            if self._socket is None:
                return self._read_message(min(most, _CHUNK), timeout, until)
            if not select.select([self._socket], [], [], timeout)[0]:
                return b""
            waiting = self._socket.recv_into(self._scratch, min(most, _CHUNK), socket.MSG_PEEK)
            if not waiting:
                raise LinkError("the instrument closed the connection")
            return self._read(waiting)

    def _read_message(self, most: int, timeout: float, until: bytes) -> bytes:
        import pyvisa

        if until != self._until:
            # Termination stays off inside a block, where any byte can look like the terminator.
            self._resource.read_termination = until[-1:].decode() or None
            self._until = until
        self._resource.timeout = max(1.0, timeout * 1000)
        try:
            # A stream marks no end of message, and a time-out would throw away a part of a reply.
            if self._is_stream and not until and timeout < 0.5:
                most = min(most, max(1, self._resource.bytes_in_buffer)) if self._is_serial else 1
            return self._read(most)
        except pyvisa.VisaIOError as error:
            if error.error_code != pyvisa.constants.StatusCode.error_timeout:
                raise
            return b""

    def _read(self, count: int) -> bytes:
        from pyvisa.constants import StatusCode

        with self._resource.ignore_warning(StatusCode.success_max_count_read):
            data: bytes = self._resource.visalib.read(self._resource.session, count)[0]
        return data

    def discard(self, quiet: float) -> None:
        if self._is_stream:
            _discard(self, quiet)
        else:
            # Reading with no query pending is an error on these buses, and hangs a DP832 on VXI-11.
            with _logged("a device clear"):
                self._resource.clear()

    def now(self) -> float:
        return time.monotonic()

    def close(self) -> None:
        with _logged("closing a port"):
            self._resource.close()


class SerialPort:
    def __init__(self, address: Address, baud: int, xonxoff: bool) -> None:
        import serial

        self._serial: Any = serial.serial_for_url(
            address.resource, baudrate=baud, xonxoff=xonxoff, exclusive=True, write_timeout=address.timeout
        )
        self._socket: socket.socket | None = getattr(self._serial, "_socket", None)
        if self._socket:  # a serial device server, where the same 44 ms stall applies
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def send(self, data: bytes, timeout: float) -> None:
        with _as_link_error():
            unasked = _take_unasked(self) if self._serial.in_waiting else b""
            self._serial.write(data)
        _refuse(unasked)

    def receive(self, most: int, timeout: float, until: bytes) -> bytes:
        with _as_link_error():
            self._serial.timeout = timeout
            first: bytes = self._serial.read(1)
            if not first or most == 1:
                return first
            self._serial.timeout = 0
            rest: bytes = self._serial.read(min(most - 1, 4096))
            return first + rest

    def discard(self, quiet: float) -> None:
        _discard(self, quiet)

    def now(self) -> float:
        return time.monotonic()

    def close(self) -> None:
        with _logged("closing a port"):
            if self._socket:  # pyserial's own close sleeps for 0.3 s
                self._socket.close()
                self._serial.is_open = False
            self._serial.close()
