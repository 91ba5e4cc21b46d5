"""VISA's raw sockets and serial ports."""

import select
import socket
import time
from typing import Any

from instruments.errors import LinkError, Unreachable
from instruments.ports.base import LARGEST_READ, StreamPort, as_link_error, logged
from instruments.ports.visa_calls import backend_session, read, set_timeout

_POLL_TIME = 0.002  # seconds between looks at a serial port: two bytes at 9600 baud
_SHORT_WAIT = 0.5  # seconds; a read that is given less is expected to time out


class _VisaStream(StreamPort):
    def __init__(self, resource: Any) -> None:
        self._resource = resource

    def _write(self, data: bytes, timeout: float) -> None:
        self._resource.write_raw(data)

    def close(self) -> None:
        with logged("closing a port"):
            self._resource.close()


class SocketPort(_VisaStream):
    """A raw socket of pyvisa-py.

    Its read neither keeps a deadline nor notices a closed peer, so we wait on the socket and ask it only for bytes
    that have come.
    """

    def __init__(self, resource: Any) -> None:
        super().__init__(resource)
        session = backend_session(resource)
        session.max_recv_size = LARGEST_READ
        self._socket: socket.socket = session.interface
        # Without it, a write followed by a query stalls for 44 ms.
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._scratch = memoryview(bytearray(LARGEST_READ))

    def _write(self, data: bytes, timeout: float) -> None:
        if not select.select([], [self._socket], [], timeout)[1]:
            raise Unreachable("the instrument has stopped taking commands")
        super()._write(data, timeout)

    def receive(self, most: int, timeout: float, until: bytes) -> bytes:
        with as_link_error():
            if not select.select([self._socket], [], [], timeout)[0]:
                return b""
            waiting = self._socket.recv_into(self._scratch, min(most, LARGEST_READ), socket.MSG_PEEK)
            if not waiting:
                raise LinkError("the instrument closed the connection")
            return read(self._resource, waiting) or b""


class VendorSocketPort(_VisaStream):
    """A raw socket of any other VISA library, which cannot tell how much has come."""

    def _take_unasked(self) -> bytes:
        return b""  # looking would cost a time-out of the library before each command

    def _write(self, data: bytes, timeout: float) -> None:
        set_timeout(self._resource, timeout)
        super()._write(data, timeout)

    def receive(self, most: int, timeout: float, until: bytes) -> bytes:
        if not until and timeout < _SHORT_WAIT:
            most = 1  # a time-out throws away what its read had got
        with as_link_error():
            # Termination stays off inside a block, where any byte can look like the terminator.
            self._resource.read_termination = until[-1:].decode() or None
            set_timeout(self._resource, timeout)
            return read(self._resource, min(most, LARGEST_READ)) or b""


class VendorSerialPort(_VisaStream):
    """A serial port of any other VISA library. It is set up once, and asked only for bytes that have come."""

    def __init__(self, resource: Any, timeout: float, baud: int, xonxoff: bool) -> None:
        from pyvisa.constants import ControlFlow

        super().__init__(resource)
        set_timeout(resource, timeout)
        resource.baud_rate = baud
        if xonxoff:
            resource.flow_control = ControlFlow.xon_xoff

    def receive(self, most: int, timeout: float, until: bytes) -> bytes:
        deadline = time.monotonic() + timeout
        with as_link_error():
            while not (waiting := self._resource.bytes_in_buffer):
                if time.monotonic() >= deadline:
                    return b""
                time.sleep(_POLL_TIME)
            return read(self._resource, min(most, waiting)) or b""
