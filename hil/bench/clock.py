"""The clock of an emulated bench, which lets time pass without sleeping."""

import logging
import socket
from collections.abc import Callable

from hil.basics.errors import BenchError

_log = logging.getLogger(__name__)


class VirtualClock:
    def __init__(self, port: int, before_waiting: Callable[[], object] | None = None) -> None:
        self._before_waiting = before_waiting
        self._port = port
        self._connect()

    def _connect(self) -> None:
        try:
            self._socket = socket.create_connection(("127.0.0.1", self._port), timeout=60)
        except OSError as error:
            raise BenchError(
                f"the emulator's clock on port {self._port} does not answer ({error}). "
                "Is `hil emulate` still running?"
            ) from error
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._replies = self._socket.makefile("rb")
        self._is_synchronized = True

    def now(self) -> float:
        return self._advance(0.0)

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            self._advance(seconds)

    def close(self) -> None:
        self._replies.close()
        self._socket.close()

    def _advance(self, seconds: float) -> float:
        if not self._is_synchronized:
            _log.debug("connecting again, since the last request got no reply")
            self.close()
            self._connect()
        self._is_synchronized = False  # Ctrl-C can come between a request and its reply
        try:
            self._socket.sendall(b"%r\n" % float(seconds))
            if self._before_waiting:
                self._before_waiting()
            now = float(self._replies.readline())
        except (OSError, ValueError) as error:
            raise BenchError(f"the emulator's clock has stopped answering ({error})") from error
        self._is_synchronized = True
        return now
