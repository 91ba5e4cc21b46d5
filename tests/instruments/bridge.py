"""Puts VXI-11, HiSLIP or a pseudo-terminal in front of a loopback port. It listens on loopback only.

One thread serves everything, the emulator's clock last. So a command that was sent before a wait reaches its twin
before the wait does, even on a link that does not acknowledge it.
"""

import os
import re
import select
import selectors
import socket
import struct
import threading
import time
from contextlib import ExitStack, suppress
from functools import partial

import pytest

HOST = "127.0.0.1"
CREATE_LINK, DEVICE_WRITE, DEVICE_READ, DEVICE_CLEAR, DESTROY_LINK = 10, 11, 12, 15, 23
IO_TIMEOUT, NOT_SUPPORTED = 15, 8
REASON_COUNT, REASON_END = 1, 4
LAST_FRAGMENT = 1 << 31
INITIALIZE, DATA, DATA_END, CLEAR_COMPLETE = 0, 6, 7, 8
ASYNC_MAXIMUM_SIZE, ASYNC_INITIALIZE, ASYNC_CLEAR, ASYNC_CLEAR_ACKNOWLEDGE = 15, 17, 19, 23
HISLIP_HEADER = struct.Struct(">2sBBIQ")


def exactly(connection, count):
    data = b""
    while len(data) < count:
        if not (more := connection.recv(count - len(data))):
            raise EOFError
        data += more
    return data


def some(connection):
    if not (data := connection.recv(1 << 16)):
        raise EOFError
    return data


def is_whole(reply):
    if block := re.match(rb"[^#\n]{0,32}#([1-9])", reply):
        payload = block.end() + int(block[1])
        if len(reply) < payload or len(reply) <= payload + int(reply[block.end() : payload]):
            return False
    return reply.endswith(b"\n")


class Bridge:
    def __init__(self):
        self.cleanup = ExitStack()
        self._selector = self.cleanup.enter_context(selectors.DefaultSelector())
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join()
        self.cleanup.close()

    def start(self):
        """Call it once all instruments are added."""
        self._thread.start()

    def dial(self, port):
        return self._keep(socket.create_connection((HOST, port)))

    def listen(self, handle, is_last=False):
        """Return a new port. `handle` is given each of its connections whenever that has input."""
        listener = self.cleanup.enter_context(socket.create_server((HOST, 0)))
        self.watch(listener, lambda _: self.watch(self._keep(listener.accept()[0]), handle, is_last))
        return listener.getsockname()[1]

    def watch(self, source, handle, is_last=False):
        self._selector.register(source, selectors.EVENT_READ, (handle, is_last))

    def add_clock(self, port):
        clock = self.dial(port)

        def relay(client):
            clock.sendall(some(client))
            client.sendall(some(clock))

        return self.listen(relay, is_last=True)

    def _keep(self, connection):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.settimeout(60)
        return self.cleanup.enter_context(connection)

    def _serve(self):
        while not self._stopping.is_set():
            ready = [key for key, _ in self._selector.select(0.02)]
            if any(key.data[1] for key in ready):  # look again, for what came just before it
                ready = [key for key, _ in self._selector.select(0)]
            for key in [key for key in ready if not key.data[1]] or ready:
                try:
                    key.data[0](key.fileobj)
                except (EOFError, OSError):
                    self._selector.unregister(key.fileobj)


class Front:
    """One instrument as its client meets it, at `address`."""

    def __init__(self, bridge, port):
        self.twin = bridge.dial(port)
        self.is_dead = False  # it still takes connections, and answers nothing
        self.unanswered = []  # what it got while it was dead, and should have answered
        self.text_end = b"\n"  # on a bus that marks the end of a message
        self.violations = []  # of IEEE 488.2, for which a real instrument would queue an error

    def take_reply(self):
        reply = some(self.twin)
        while not is_whole(reply):
            reply += some(self.twin)
        return reply if b"#" in reply else reply[:-1] + self.text_end


class RawSocket(Front):
    def __init__(self, bridge, port):
        super().__init__(bridge, port)
        self._client = None
        self.address = f"TCPIP::{HOST}::{bridge.listen(self._command)}::SOCKET"
        bridge.watch(self.twin, lambda twin: self._client.sendall(some(twin)))

    def _command(self, client):
        self._client, data = client, some(client)
        if self.is_dead:
            self.unanswered += [line for line in data.splitlines() if b"?" in line]
        else:
            self.twin.sendall(data)


class Vxi11(Front):
    """Its address gives the port, so it needs no port mapper."""

    def __init__(self, bridge, port):
        super().__init__(bridge, port)
        self.chunk = 1 << 20  # its maxRecvSize
        self.read_time = 0.0  # a read that is allowed less times out
        self.can_clear = True
        self.reads = []  # the size that each asked for
        self._unread = b""
        self.address = f"TCPIP::{HOST},{bridge.listen(self._call)}::INSTR"

    def _call(self, client):
        (mark,) = struct.unpack(">I", exactly(client, 4))
        call = exactly(client, mark & ~LAST_FRAGMENT)
        number, *_, procedure = struct.unpack_from(">6I", call)
        if self.is_dead:
            self.unanswered.append(procedure)
            return
        reply = struct.pack(">6I", number, 1, 0, 0, 0, 0) + self._answer(procedure, call[40:])
        client.sendall(struct.pack(">I", LAST_FRAGMENT | len(reply)) + reply)

    def _answer(self, procedure, arguments):
        if procedure == CREATE_LINK:
            return struct.pack(">4I", 0, 1, 0, self.chunk)
        if procedure == DEVICE_WRITE:
            (size,) = struct.unpack_from(">I", arguments, 16)
            if self._unread:
                self.violations.append("-410: a command came while a reply was unread")
            self._unread = b""
            self.twin.sendall(arguments[20 : 20 + size])
            return struct.pack(">2I", 0, size)
        if procedure == DEVICE_READ:
            _, count, milliseconds = struct.unpack_from(">3I", arguments)
            error, reason, data = self._read(count, milliseconds / 1000)
            return struct.pack(">3I", error, reason, len(data)) + data + bytes(-len(data) % 4)
        if procedure == DEVICE_CLEAR and self.can_clear:
            self._unread = b""
            return struct.pack(">I", 0)
        return struct.pack(">I", 0 if procedure == DESTROY_LINK else NOT_SUPPORTED)

    def _read(self, count, timeout):
        self.reads.append(count)
        if timeout < self.read_time:
            return IO_TIMEOUT, 0, b""
        time.sleep(self.read_time)
        if not self._unread:
            if not select.select([self.twin], [], [], timeout)[0]:
                self.violations.append("-420: a read came with no reply to give")
                return IO_TIMEOUT, 0, b""
            self._unread = self.take_reply()
        data, self._unread = self._unread[:count], self._unread[count:]
        return 0, REASON_COUNT * (len(data) == count) | REASON_END * (not self._unread), data


class Hislip(Front):
    def __init__(self, bridge, port):
        super().__init__(bridge, port)
        self._client, self._message_id, self._is_unread = None, 0, False
        self.address = f"TCPIP::{HOST}::hislip0,{bridge.listen(self._message)}::INSTR"
        bridge.watch(self.twin, self._reply)

    @staticmethod
    def _send(client, kind, parameter=0, payload=b""):
        client.sendall(HISLIP_HEADER.pack(b"HS", kind, 0, parameter, len(payload)) + payload)

    def _reply(self, _):
        reply, self._is_unread = self.take_reply(), True
        with suppress(OSError):
            self._send(self._client, DATA, self._message_id, reply[: len(reply) // 2])
            self._send(self._client, DATA_END, self._message_id, reply[len(reply) // 2 :])

    def _message(self, client):
        _, kind, has_read, parameter, size = HISLIP_HEADER.unpack(exactly(client, HISLIP_HEADER.size))
        payload, send = exactly(client, size), partial(self._send, client)
        if self.is_dead:
            if kind != DATA_END or b"?" in payload:
                self.unanswered.append(kind)
        elif kind == DATA_END:
            if self._is_unread and not has_read:
                self.violations.append("-410: a command came while a reply was unread")
            self._client, self._message_id, self._is_unread = client, parameter, False
            self.twin.sendall(payload)
        elif kind == ASYNC_MAXIMUM_SIZE:
            send(kind + 1, payload=payload)
        elif kind == ASYNC_CLEAR:
            send(ASYNC_CLEAR_ACKNOWLEDGE)
        elif kind in (INITIALIZE, ASYNC_INITIALIZE, CLEAR_COMPLETE):
            self._is_unread = False
            send(kind + 1)


class Asrl(Front):
    def __init__(self, bridge, port):
        if os.name != "posix":
            pytest.skip("needs a pseudo-terminal")
        import tty

        super().__init__(bridge, port)
        master, device = os.openpty()
        tty.setraw(device)
        bridge.cleanup.callback(os.close, device)
        writer = bridge.cleanup.enter_context(os.fdopen(master, "wb"))

        def reply(twin):
            writer.write(some(twin))
            writer.flush()

        bridge.watch(master, lambda _: self.twin.sendall(os.read(master, 4096)))
        bridge.watch(self.twin, reply)
        self.address = f"ASRL{os.ttyname(device)}::INSTR"
