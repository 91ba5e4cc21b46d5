"""A loopback server that answers each command by a script, and the far end of a pseudo-terminal."""

import os
import select
import socket
import struct
import threading
from contextlib import contextmanager, suppress

IDENTITY = "Keysight Technologies,34461A,MOCK,A.03.03-03.15-03.03-00.52-04-03"


def hang_up(client):
    client.shutdown(socket.SHUT_RDWR)


def reset_connection(client):
    client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    client.close()


class Mock:
    """A script is bytes, or a sequence of bytes to send, seconds to pause and functions of the socket."""

    def __init__(self, scripts):
        self.scripts = {"*IDN?": f"{IDENTITY}\n".encode()} | scripts
        self.commands = []
        self.clients = []
        self._stopped = threading.Event()
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.resource = f"TCPIP::127.0.0.1::{self.port}::SOCKET"
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stopped.set()
        for each in (self._listener, *self.clients):
            with suppress(OSError):
                hang_up(each)
            each.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.clients.append(client)
                threading.Thread(target=self._serve, args=(client,), daemon=True).start()

    def _serve(self, client):
        pending = b""
        with suppress(OSError):
            while data := client.recv(4096):
                *lines, pending = (pending + data).replace(b"\r", b"\n").split(b"\n")
                for line in lines:
                    self.commands.append(line.decode())
                    self._play(client, self.scripts.get(line.decode(), ()))

    def _play(self, client, script):
        for step in [script] if isinstance(script, bytes) else script:
            if isinstance(step, bytes):
                client.sendall(step)
            elif callable(step):
                step(client)
            elif self._stopped.wait(step):
                return


@contextmanager
def terminal_to(port):
    """Yield the name of a serial device that is wired to a loopback port."""
    import tty

    master, device = os.openpty()
    tty.setraw(device)
    far = socket.create_connection(("127.0.0.1", port))
    far.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def carry():
        with suppress(OSError):
            while True:
                if master in select.select([master, far], [], [])[0]:
                    far.sendall(os.read(master, 4096))
                elif data := far.recv(4096):
                    os.write(master, data)
                else:
                    break
        os.close(master)  # which is how an unplugged device looks

    thread = threading.Thread(target=carry, daemon=True)
    thread.start()
    try:
        yield os.ttyname(device)
    finally:
        with suppress(OSError):
            hang_up(far)
        thread.join()
        far.close()
        os.close(device)
