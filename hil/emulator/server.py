"""Serves a lab's instruments and its clock on loopback."""

import logging
import math
import selectors
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from hil.emulator.catalog import model_of, twins
from hil.emulator.lab import Lab
from hil.emulator.twin import Twin, take_lines

_log = logging.getLogger(__name__)

LOOPBACK = "127.0.0.1"
_PARKED = 0.05  # seconds for which the thread leaves the sockets to a caller of `serve_now`


@dataclass
class Connection:
    socket: socket.socket
    twin: Twin | None  # None for the clock
    pending: bytearray = field(default_factory=bytearray)
    unsent: bytearray = field(default_factory=bytearray)


class Server:
    def __init__(self, lab: Lab, real_time: bool = False) -> None:
        self.lab = lab
        self.lock = threading.Lock()  # hold it to touch the lab from outside
        self.twins = {
            name: twins()[model_of(entry)](lab, name, model_of(entry))
            for name, entry in lab.bench.instruments.items()
        }
        lab.rewire()
        self.deliver: Callable[[Connection, bytes], None] = self.send  # replaced to inject link faults
        self.deaf: set[Twin] = set()  # these take connections and ignore what comes
        self._away: dict[Twin, float] = {}  # these hang up, until that time in the lab
        self.failure: Exception | None = None  # a fault of the emulator itself
        self._epoch = time.monotonic() if real_time else None
        self._selector = selectors.DefaultSelector()
        self._stopping = threading.Event()
        self._served_at = -math.inf
        self._alarm, woken = socket.socketpair()
        self._selector.register(woken, selectors.EVENT_READ)
        self.ports = {name: self._listen(twin) for name, twin in self.twins.items()}
        self.clock_port = None if real_time else self._listen(None)
        self._thread = threading.Thread(target=self._serve, name="emulator", daemon=True)
        self._thread.start()

    def address(self, name: str) -> str:
        port = self.ports[name]
        return (
            f"socket://{LOOPBACK}:{port}"
            if self.twins[name].is_serial
            else f"TCPIP::{LOOPBACK}::{port}::SOCKET"
        )

    def close(self) -> None:
        self._stopping.set()
        self._alarm.close()
        self._thread.join()

    def serve_now(self) -> None:
        """Answer what has come, on the caller's thread.

        A client in this process calls it in place of waiting: waking another thread twice for each of a
        table's 20,000 exchanges would take as long again as the work.
        """
        with self.lock:
            self._served_at = time.monotonic()
            while not self._stopping.is_set() and self._serve_ready():
                pass
            self._served_at = time.monotonic()

    def send(self, connection: Connection, reply: bytes) -> None:
        """What the socket has no room for waits, so that a client that stops reading does not stop the lab."""
        was_waiting = bool(connection.unsent)
        connection.unsent += reply
        try:
            with suppress(BlockingIOError):
                del connection.unsent[: connection.socket.send(connection.unsent)]
            if bool(connection.unsent) != was_waiting:
                writing = selectors.EVENT_WRITE if connection.unsent else 0
                self._selector.modify(connection.socket, selectors.EVENT_READ | writing, connection)
        except OSError:
            _log.debug("a client has gone", exc_info=True)
            self.drop(connection)

    def drop(self, connection: Connection) -> None:
        with suppress(KeyError, ValueError):
            self._selector.unregister(connection.socket)
        connection.socket.close()

    def disconnect(self, twin: Twin, seconds: float) -> None:
        """Hang up on an instrument's clients, and on any that come within `seconds` of the lab's time."""
        self._away[twin] = self.lab.now + seconds
        for key in list(self._selector.get_map().values()):
            if isinstance(key.data, Connection) and key.data.twin is twin:
                self.drop(key.data)

    def _follow_wall_clock(self) -> None:
        if self._epoch is not None:
            self.lab.spend(max(0.0, time.monotonic() - self._epoch - self.lab.now))

    def _listen(self, twin: Twin | None) -> int:
        listener = socket.create_server((LOOPBACK, 0))
        self._selector.register(listener, selectors.EVENT_READ, (listener, twin))
        return int(listener.getsockname()[1])

    def _serve(self) -> None:
        try:
            while not self._stopping.is_set():
                if time.monotonic() - self._served_at < _PARKED:
                    self._stopping.wait(_PARKED)
                    continue
                with suppress(OSError):  # `serve_now` can close a socket under it
                    self._selector.select(_PARKED)
                with self.lock:
                    self._serve_ready()
        except Exception as error:
            _log.error("the emulator has failed", exc_info=True)
            self.failure = error
            raise
        finally:
            for key in list(self._selector.get_map().values()):
                if isinstance(key.fileobj, socket.socket):
                    key.fileobj.close()
            self._selector.close()

    def _serve_ready(self) -> bool:
        """Returns whether anything came in."""
        events = [(key.data, mask) for key, mask in self._selector.select(0) if key.data]
        for each, mask in events:
            if mask & selectors.EVENT_WRITE:
                self.send(each, b"")
        ready = [each for each, mask in events if mask & selectors.EVENT_READ]
        # A command that was sent before a wait must be carried out before it.
        commands = [each for each in ready if not isinstance(each, Connection) or each.twin]
        for each in commands or ready:
            self._read(each) if isinstance(each, Connection) else self._accept(*each)
        return bool(ready)

    def _accept(self, listener: socket.socket, twin: Twin | None) -> None:
        with suppress(OSError):
            client, _ = listener.accept()
            self._follow_wall_clock()
            if twin in self._away and self.lab.now < self._away[twin]:
                client.close()
                return
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            client.setblocking(False)
            self._selector.register(client, selectors.EVENT_READ, Connection(client, twin))

    def _read(self, connection: Connection) -> None:
        try:
            data = connection.socket.recv(1 << 16)
        except BlockingIOError:
            return
        except OSError:
            _log.debug("a client has gone", exc_info=True)
            data = b""
        if not data or len(connection.pending) > 1 << 20:
            self.drop(connection)
            return
        if connection.twin in self.deaf:
            return
        connection.pending += data
        if connection.twin is None:
            self._tell_time(connection)
            return
        self._follow_wall_clock()
        reply = connection.twin.receive(connection.pending)
        if self._epoch is not None:
            time.sleep(max(0.0, self._epoch + self.lab.now - time.monotonic()))
        if reply:
            self.deliver(connection, reply)

    def _tell_time(self, connection: Connection) -> None:
        """A line holds the seconds to wait, and is answered with the time after them."""
        for line in take_lines(connection.pending):
            with suppress(ValueError):
                seconds = float(line)
                if 0 < seconds < 1e6:
                    self.lab.spend(seconds)
            self.send(connection, f"{self.lab.now!r}\n".encode())
