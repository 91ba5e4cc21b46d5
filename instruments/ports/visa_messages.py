"""The buses that carry whole messages, each with a mark at its end: VXI-11, HiSLIP, USB and GPIB."""

import logging
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from instruments.errors import LinkError, NoReply
from instruments.ports.base import LARGEST_READ, as_link_error, is_used_up, logged
from instruments.ports.visa_calls import backend_session, read, set_timeout

_log = logging.getLogger(__name__)

_USUAL_READ = 20 * 1024  # bytes; PyVISA's own size, and so the one that instruments meet most
# Seconds to wait after each command, by USB vendor and product. A Rigol DS1074Z is reported to fail with 30 ms.
_USB_PAUSES = {(0x1AB1, 0x04CE): 0.05}


class MessagePort:
    def __init__(self, resource: Any, timeout: float) -> None:
        from pyvisa.constants import InterfaceType

        self._resource = resource
        self._timeout = timeout  # that of the last command
        self._has_failed = False
        if resource.resource_info.interface_type == InterfaceType.usb:
            # A DS1000Z is reported to break the link, or to start again, if a read is smaller than its reply.
            self._read_size = LARGEST_READ
            self._pause = _USB_PAUSES.get((resource.manufacturer_id, resource.model_code), 0.0)
        else:
            # pyvisa-py runs its time-out down to zero if one read takes many of a VXI-11 instrument's chunks.
            chunk = getattr(backend_session(resource), "max_recv_size", _USUAL_READ)
            self._read_size = min(chunk, _USUAL_READ)
            self._pause = 0.0

    def send(self, data: bytes, timeout: float) -> None:
        self._timeout = timeout
        with self._call(timeout):
            self._resource.write_raw(data)
        if self._pause:
            time.sleep(self._pause)

    def receive(self, most: int, timeout: float, until: bytes) -> bytes:
        """A text ends where its message does. It is given one terminator, whether it came with none or several."""
        with self._call(timeout):
            data = read(self._resource, self._read_size)
        if data is None:
            return b""
        if not data:
            raise NoReply("the reply ended early")
        has_ended = len(data) < self._read_size
        if until and has_ended:
            return data.rstrip(b"\r\n").removesuffix(until) + until
        return data

    def discard(self, quiet: float) -> None:
        # Reading with no query pending is an error on these buses, and hangs a DP832 on VXI-11.
        began = time.monotonic()
        with self._call(self._timeout):
            try:
                self._resource.clear()
            except Exception:
                if is_used_up(self._timeout, began):
                    raise
                _log.warning("a device clear was refused", exc_info=True)  # pyvisa-py has none for USB

    def now(self) -> float:
        return time.monotonic()

    def close(self) -> None:
        if self._has_failed:
            with logged("cutting a connection"):
                self._cut_vxi11()
        with logged("closing a port"):
            self._resource.close()

    @contextmanager
    def _call(self, timeout: float) -> Iterator[None]:
        try:
            with as_link_error(timeout):
                set_timeout(self._resource, timeout)
                yield
        except LinkError:
            self._has_failed = True
            raise

    def _cut_vxi11(self) -> None:
        """As it closes, pyvisa-py would wait 5 s more for an instrument that is dead."""
        client = getattr(backend_session(self._resource), "interface", None)
        if connection := getattr(client, "sock", None):
            connection.shutdown(socket.SHUT_RDWR)
