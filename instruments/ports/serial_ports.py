"""Serial ports, through pyserial.

A port's settings are given once, as it opens. pyserial applies all of them again whenever one changes, the time-out
included, and on Windows that corrupts the bytes that a USB adapter is sending.
"""

import select
import socket
import time
from typing import Any

from instruments.ports.base import Address, Port, StreamPort, as_link_error, logged

_READ_TIME = 0.01  # seconds that one read waits, and so the most by which a deadline is missed
_LARGEST_READ = 4096  # bytes; the usual size of a serial driver's buffer


def open_serial(address: Address, baud: int, xonxoff: bool) -> Port:
    import serial

    scheme = address.resource.lower().partition("://")[0]
    line = serial.serial_for_url(
        address.resource,
        baudrate=baud,
        xonxoff=xonxoff,
        exclusive=True,
        timeout=0 if scheme == "socket" else _READ_TIME,
        # pyserial refuses one for RFC 2217, where its socket has a limit of its own.
        write_timeout=None if scheme == "rfc2217" else address.timeout,
    )
    return DeviceServerPort(line) if scheme == "socket" else SerialPort(line)


class SerialPort(StreamPort):
    def __init__(self, line: Any) -> None:
        self._line = line

    def _write(self, data: bytes, timeout: float) -> None:
        self._line.write(data)

    def receive(self, most: int, timeout: float, until: bytes) -> bytes:
        deadline = time.monotonic() + timeout
        with as_link_error():
            data = self._read_waiting(most)
            while not data and time.monotonic() < deadline:
                data = self._line.read(1)
            return data

    def _read_waiting(self, most: int) -> bytes:
        count = min(most, self._line.in_waiting)
        return bytes(self._line.read(count)) if count else b""

    def close(self) -> None:
        with logged("closing a port"):
            self._line.close()


class DeviceServerPort(SerialPort):
    """A `socket://` URL. pyserial cannot tell how much has come there, so we wait on its socket."""

    def __init__(self, line: Any) -> None:
        super().__init__(line)
        self._socket: socket.socket = line._socket
        # Without it, a write followed by a query stalls for 44 ms.
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def receive(self, most: int, timeout: float, until: bytes) -> bytes:
        with as_link_error():
            if not select.select([self._socket], [], [], timeout)[0]:
                return b""
            return bytes(self._line.read(min(most, _LARGEST_READ)))

    def close(self) -> None:
        with logged("closing a port"):
            self._socket.close()
            self._line.is_open = False  # pyserial's own close sleeps for 0.3 s
