"""How quickly a deep scope record comes in, beside PyVISA's own block read."""

import socket
import statistics
import threading
import time
from collections.abc import Callable
from contextlib import closing

import numpy as np
import pyvisa

from instruments.link import Framing, Link
from instruments.ports import Address

SIZE = 12_000_000
REPEATS = 5


def _serve(listener: socket.socket, reply: bytes) -> None:
    for _ in range(2):  # our client, then PyVISA's
        client, _ = listener.accept()
        with client, client.makefile("rb") as commands:
            for _ in commands:
                client.sendall(reply)


def _median_time(fetch: Callable[[], bytearray | np.ndarray], payload: bytes) -> float:
    times = []
    for _ in range(REPEATS):
        began = time.perf_counter()
        block = fetch()
        times.append(time.perf_counter() - began)
        if bytes(block) != payload:
            raise AssertionError("the block came back changed")
    return statistics.median(times)


def measure() -> list[tuple[str, str, str]]:
    payload = np.random.default_rng(0).bytes(SIZE)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        reply = b"#9%09d%b\n" % (SIZE, payload)
        threading.Thread(target=_serve, args=(listener, reply), daemon=True).start()
        resource = f"TCPIP::127.0.0.1::{listener.getsockname()[1]}::SOCKET"
        with closing(Link("scope", Address(resource), Framing())) as link:
            ours = _median_time(lambda: link.query_block(":WAV:DATA?"), payload)
        # Only what a block of bytes on a socket needs is set. An array spares PyVISA its slower default, a list.
        with pyvisa.ResourceManager("@py").open_resource(resource, read_termination="\n") as peer:
            theirs = _median_time(
                lambda: peer.query_binary_values(":WAV:DATA?", datatype="B", container=np.array), payload
            )
    return [
        (
            f"Fetch a 12 MB block of random bytes on loopback (median of {REPEATS})",
            f"{ours * 1e3:.0f} ms, {theirs / ours:.0f} times quicker",
            f"PyVISA's query_binary_values: {theirs * 1e3:.0f} ms; target: 10 times quicker",
        )
    ]
