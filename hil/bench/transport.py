"""How a bench reaches what is outside this program: its instruments' ports, its clock, and an emulator's news."""

import logging
import sys
from collections.abc import Callable

from hil.bench.clock import VirtualClock
from hil.bench.emulated_operator import EmulatedOperatorClient
from hil.bench.file import BenchFile
from instruments.clock import Clock, WallClock
from instruments.ports import Address, Port, open_port

_log = logging.getLogger(__name__)


class Transport:
    """Reaches each instrument at its address. Subclasses serve an emulator in this process, record, or replay."""

    def __init__(
        self, clock: Clock | None = None, emulated_operator: EmulatedOperatorClient | None = None
    ) -> None:
        self.clock = clock or WallClock()
        self.emulated_operator = emulated_operator

    @property
    def is_shared(self) -> bool:
        """Whether other processes can reach the instruments too, so that the bench must lock them."""
        return True

    @property
    def is_live(self) -> bool:
        """Whether an output that cannot be confirmed off may really be on."""
        return True

    def open_port(self, name: str, address: Address, baud: int, xonxoff: bool) -> Port:
        return open_port(address, baud, xonxoff)

    def new_overstress(self) -> list[str]:
        """Return the damage to the part since the last call. Only an emulator can know of any."""
        return []

    def before_switching_off(self) -> None:
        """Called each time that the bench turns everything off."""

    def warn(self, warning: str) -> None:
        """Say it at once, since any later exception could take the place of the one that carries it."""
        _log.critical(warning)
        try:
            bell = "\a" if sys.stderr.isatty() else ""
            print(f"\n{bell}hil: {warning}", file=sys.stderr, flush=True)
        except (OSError, ValueError):
            _log.warning("the terminal has hung up", exc_info=True)

    def close(self) -> None:
        if isinstance(self.clock, VirtualClock):
            self.clock.close()


def transport_for(file: BenchFile) -> Transport:
    """Return the way to a real bench, or to the one that `hil emulate` serves. Raises BenchError if that is gone."""
    if file.emulator is None:
        return Transport()
    clock_port, operator_port = file.emulator.clock_port, file.emulator.hands_port
    return Transport(
        VirtualClock(clock_port) if clock_port else None,
        EmulatedOperatorClient(operator_port) if operator_port else None,
    )


class InProcessTransport(Transport):
    """Reaches an emulator in this process, and runs it on the thread that would otherwise wait for it.

    Every byte still goes through its socket, and no driver can tell.
    """

    def __init__(
        self, clock_port: int | None, serve: Callable[[], None], new_overstress: Callable[[], list[str]]
    ) -> None:
        super().__init__(VirtualClock(clock_port, serve) if clock_port else None)
        self._serve = serve
        self._new_overstress = new_overstress

    @property
    def is_shared(self) -> bool:
        return False

    def open_port(self, name: str, address: Address, baud: int, xonxoff: bool) -> Port:
        return _InProcessPort(open_port(address, baud, xonxoff), self._serve)

    def new_overstress(self) -> list[str]:
        return self._new_overstress()


class _InProcessPort:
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
