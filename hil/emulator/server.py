"""Serves a lab's instruments and its clock on loopback, from one thread."""

import importlib
import pkgutil
import selectors
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import entry_points

import hil.emulator.twins
from hil.emulator.lab import Lab
from hil.emulator.twin import Twin

LOOPBACK = "127.0.0.1"
USUAL_MODELS = {
    "scope": "DS1054Z",
    "supply": "DP832",
    "generator": "33512B",
    "meter": "34461A",
    "smu": "2400",
    "switch": "34970A",
    "chamber": "F4T",
}


@cache
def twins() -> dict[str, type[Twin]]:
    """Return the twin of each model: ours, and those in the entry point group `hil.twins`."""
    modules = [
        importlib.import_module(f"hil.emulator.twins.{listed.name}")
        for listed in pkgutil.iter_modules(hil.emulator.twins.__path__)
    ]
    found = [each for module in modules for each in vars(module).values() if isinstance(each, type)]
    found += [point.load() for point in entry_points(group="hil.twins")]
    return {model: each for each in found if issubclass(each, Twin) for model in vars(each).get("models", ())}


@dataclass
class Connection:
    socket: socket.socket
    twin: Twin | None  # None for the clock
    pending: bytearray = field(default_factory=bytearray)


class Server:
    def __init__(self, lab: Lab, real_time: bool = False) -> None:
        self.lab = lab
        self.lock = threading.Lock()  # hold it to touch the lab from outside
        self.twins = {
            name: twins()[entry.model or USUAL_MODELS[entry.role]](
                lab, name, entry.model or USUAL_MODELS[entry.role]
            )
            for name, entry in lab.bench.instruments.items()
        }
        lab.rewire()
        self.deliver: Callable[[Connection, bytes], None] = self.send  # replaced to inject link faults
        self.deaf: set[Twin] = set()  # these take connections and ignore what comes
        self._away: dict[Twin, float] = {}  # these hang up, until that time in the lab
        self.failure: Exception | None = None  # a fault of the emulator itself
        self._epoch = time.monotonic() if real_time else None
        self._selector = selectors.DefaultSelector()
        self._stop, stopped = socket.socketpair()
        self._selector.register(stopped, selectors.EVENT_READ, "stop")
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
        self._stop.close()
        self._thread.join()

    def send(self, connection: Connection, reply: bytes) -> None:
        try:
            connection.socket.sendall(reply)
        except OSError:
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
            while True:
                ready = [key.data for key, _ in self._selector.select()]
                if "stop" in ready:
                    return
                # A command that was sent before a wait must be carried out before it.
                commands = [each for each in ready if not isinstance(each, Connection) or each.twin]
                with self.lock:
                    for each in commands or ready:
                        self._read(each) if isinstance(each, Connection) else self._accept(*each)
        except Exception as error:
            self.failure = error
            raise
        finally:
            for key in list(self._selector.get_map().values()):
                if isinstance(key.fileobj, socket.socket):
                    key.fileobj.close()
            self._selector.close()

    def _accept(self, listener: socket.socket, twin: Twin | None) -> None:
        with suppress(OSError):
            client, _ = listener.accept()
            self._follow_wall_clock()
            if twin in self._away and self.lab.now < self._away[twin]:
                client.close()
                return
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            client.settimeout(2.0)  # a client that stops reading must not stop the lab
            self._selector.register(client, selectors.EVENT_READ, Connection(client, twin))

    def _read(self, connection: Connection) -> None:
        try:
            data = connection.socket.recv(1 << 16)
        except OSError:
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
        while (end := connection.pending.find(b"\n")) >= 0:
            with suppress(ValueError):
                seconds = float(connection.pending[:end])
                if 0 < seconds < 1e6:
                    self.lab.spend(seconds)
            del connection.pending[: end + 1]
            self.send(connection, f"{self.lab.now!r}\n".encode())
