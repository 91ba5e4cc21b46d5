"""`hil emulate` in a process of its own, and what a second client can see of it."""

import re
import socket
import subprocess
import time
import tomllib
from contextlib import contextmanager

from tests.support import HIL

_STATES = {
    "supply": [":OUTP? CH1", ":OUTP? CH2", ":OUTP? CH3"],
    "generator": [":OUTP1?", ":OUTP2?"],
    "smu": [":OUTP?"],
}


class Served:
    def __init__(self, bench_file, log):
        self.bench_file = bench_file
        self._log = log
        self.instruments = tomllib.loads(bench_file.read_text(encoding="utf-8"))["instruments"]

    def ask(self, name, query):
        port = int(re.search(r"::(\d+)::SOCKET", self.instruments[name]["address"])[1])
        with (
            socket.create_connection(("127.0.0.1", port), timeout=60) as link,
            link.makefile("rb") as replies,
        ):
            link.sendall(f"{query}\n".encode())
            return replies.readline().decode().strip()

    def outputs_on(self, names=tuple(_STATES)):
        return [
            f"{name} {channel}"
            for name in names
            if name in self.instruments
            for channel, query in enumerate(_STATES[name], 1)
            if self.ask(name, query) in ("1", "ON")
        ]

    def said(self):
        time.sleep(0.25)  # it reports ten times a second
        return self._log.read_text(encoding="utf-8")


@contextmanager
def served(folder, *arguments):
    bench_file, log = folder / "served.toml", folder / "emulate.log"
    command = [*HIL, "emulate", "LX1691", "--write-bench", str(bench_file), *arguments]
    with (
        log.open("w", encoding="utf-8") as errors,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, encoding="utf-8") as process,
    ):
        try:
            assert process.stdout.readline().strip() == "ready"
            yield Served(bench_file, log)
        finally:
            process.terminate()
