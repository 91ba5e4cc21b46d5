"""A bench whose far end is in this process, and is lent the thread that would otherwise wait for it."""

from collections.abc import Callable

from hil.bench.bench import Bench
from hil.bench.file import BenchFile
from hil.bench.operator import Operator
from instruments.link import PortOpener
from instruments.ports import Port, open_port


class LendingBench(Bench):
    """Every byte still goes through its socket, and no driver can tell."""

    def __init__(self, file: BenchFile, operator: Operator, serve: Callable[[], None]) -> None:
        super().__init__(file, operator, is_private=True)
        self._before_waiting = serve

    def port_opener(self, name: str) -> PortOpener:
        return lambda address, baud, xonxoff: _LendingPort(
            open_port(address, baud, xonxoff), self._before_waiting
        )


class _LendingPort:
    def __init__(self, port: Port, serve: Callable[[], object]) -> None:
        self._port = port
        self._serve = serve

    def send(self, data: bytes, timeout: float) -> None:
        self._port.send(data, timeout)
        self._serve()

    def receive(self, most: int, timeout: float, until: bytes) -> bytes:
        self._serve()  # a long reply is sent as the socket empties
        return self._port.receive(most, timeout, until)

    def discard(self, quiet: float) -> None:
        self._port.discard(quiet)

    def now(self) -> float:
        return self._port.now()

    def close(self) -> None:
        self._port.close()
