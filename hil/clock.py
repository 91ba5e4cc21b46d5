"""The clock of an emulated bench, which lets time pass without sleeping."""

import socket

from hil.errors import BenchError


class VirtualClock:
    def __init__(self, port: int) -> None:
        try:
            self._socket = socket.create_connection(("127.0.0.1", port), timeout=60)
        except OSError as error:
            raise BenchError(
                f"the emulator's clock on port {port} does not answer ({error}). Is `hil emulate` still running?"
            ) from error
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._replies = self._socket.makefile("rb")
        self._unanswered = 0  # Ctrl-C can come between a request and its reply

    def now(self) -> float:
        return self._advance(0.0)

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            self._advance(seconds)

    def close(self) -> None:
        self._replies.close()
        self._socket.close()

    def _advance(self, seconds: float) -> float:
        try:
            self._socket.sendall(b"%r\n" % float(seconds))
            self._unanswered += 1
            while self._unanswered:
                self._unanswered -= 1
                reply = self._replies.readline()
            return float(reply)
        except (OSError, ValueError) as error:
            raise BenchError(f"the emulator's clock has stopped answering ({error})") from error
