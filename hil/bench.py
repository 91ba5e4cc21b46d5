"""The connected instruments of a bench file: opening them, their relays, and turning everything off."""

import hashlib
import sys
import tempfile
from collections.abc import Callable, Collection
from contextlib import ExitStack
from pathlib import Path
from typing import Self, TypeVar, cast

from filelock import FileLock, Timeout

from hil.benchfile import BenchFile, Lead, Relay
from hil.clock import VirtualClock
from hil.errors import BenchError
from hil.hands import RemoteHands
from hil.interlock import Interlock
from hil.interrupts import interruptible, shielded
from hil.operator import ConsoleOperator, Operator
from hil.results import InstrumentRecord
from hil.wiring import SOURCE_ROLES, Wiring
from instruments import catalog
from instruments.clock import Clock, WallClock
from instruments.errors import InstrumentError
from instruments.ports import Address
from instruments.roles import Instrument, Source, Switch

_Role = TypeVar("_Role")
_OFF_ORDER = ("generator", "smu", "supply")  # signals before the power that their pins' ratings hang on


class BenchLost(BenchError):
    """An instrument is gone, or an output cannot be confirmed off. It ends the run."""


class Bench:
    """A context manager. Whatever ends it, every output that can be reached is turned off."""

    def __init__(
        self, file: BenchFile, operator: Operator | None = None, *, is_private: bool = False
    ) -> None:
        """A private bench is one that no other process knows of, so it takes no locks."""
        self._is_private = is_private
        self.file = file
        self.operator = operator or ConsoleOperator()
        self.clock: Clock = WallClock()
        self.instruments: dict[str, Instrument] = {}
        self.supply_pin = ""  # its source goes off last
        self.overstress: Callable[[], list[str]] = list  # news of damage, which only an emulator can give
        self.interlock = Interlock(self)
        self._closed: dict[str, frozenset[int]] = {}
        self._placed: dict[Lead, str | None] = {}
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as cleanup:
            cleanup.enter_context(interruptible())
            for entry in () if self._is_private else self.file.instruments.values():
                cleanup.enter_context(_claim(entry.address))
            if self.file.emulator and self.file.emulator.clock_port:
                self.clock = clock = VirtualClock(self.file.emulator.clock_port)
                cleanup.callback(clock.close)
            if self.file.emulator and self.file.emulator.hands_port and not self._is_private:
                self.interlock.hands = RemoteHands(self.file.emulator.hands_port)
            cleanup.callback(self._close)
            failures = self.connect()
            if failures:
                raise BenchLost("\n".join(failures))
            try:
                self.reset()
            except InstrumentError as error:
                raise BenchLost(str(error)) from error
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        with self._cleanup:
            if not any(exception):
                self.interlock.finish()

    def connect(self) -> list[str]:
        """Connect to every instrument that answers, so that those can be turned off. Returns the failures."""
        failures = []
        for name, entry in self.file.instruments.items():
            address = Address(entry.address, self.file.visa_library, entry.timeout, entry.baud)
            try:
                self.instruments[name] = catalog.connect(name, entry.role, address, self.clock, entry.model)
            except InstrumentError as error:
                failures.append(str(error))
        return failures

    @property
    def is_emulated(self) -> bool:
        return bool(self.file.emulator) or any(
            "EMULATED" in each.identity for each in self.instruments.values()
        )

    def records(self) -> tuple[InstrumentRecord, ...]:
        entries = self.file.instruments
        return tuple(
            InstrumentRecord(
                name, it.model, it.identity, entries[name].address, str(entries[name].calibration_due or "")
            )
            for name, it in self.instruments.items()
        )

    def driver(self, lead: Lead, role: type[_Role] | Callable[..., _Role]) -> _Role:
        found = self.instruments[lead.instrument]
        if isinstance(role, type) and isinstance(found, role):
            return cast(_Role, found)
        raise BenchError(f"{lead.name} is a {found.role}, which cannot do what the procedure asks of it")

    def voltage_range(self, lead: Lead) -> tuple[float, float]:
        source = self.driver(lead, Source)
        return source.voltage_range(source.model, lead.channel)

    def apply(self, wiring: Wiring) -> None:
        """Switch, move leads and lamps, and have high voltage confirmed. Every source must be off."""
        wanted: dict[Lead, str | None] = dict(wiring.by_hand)
        for lead in self.file.leads:
            # Even when off, an idle source is in the way on a pin that is driven or must float.
            is_idle_source = lead.by_hand and lead not in wanted and self.file.role_of(lead) in SOURCE_ROLES
            if is_idle_source and self._placed.get(lead, "unknown") is not None:
                wanted = {lead: None} | wanted
        for lead, pin in wanted.items():
            if self._placed.get(lead, "unknown") != pin:
                self.interlock.move_lead(lead, pin)
                self._placed[lead] = pin
        self.interlock.clear_for_power(wiring.lamps_open)
        self.set_relays(wiring.relays)

    def set_relays(self, relays: Collection[Relay]) -> None:
        switches = {name: each for name, each in self.instruments.items() if isinstance(each, Switch)}
        wanted = {
            name: frozenset(relay.number for relay in relays if relay.switch == name) for name in switches
        }
        # Every switch breaks before any makes, or two sources could meet on the way.
        for step in ({name: wanted[name] & self._closed[name] for name in switches}, wanted):
            for name, numbers in step.items():
                if numbers != self._closed[name]:
                    switches[name].set_closed(numbers)
                    self._closed[name] = numbers

    def verify(self) -> None:
        for instrument in self.instruments.values():
            instrument.verify()

    def reset(self) -> None:
        """Reach the known state: outputs off, relays open, error queues empty."""
        if unconfirmed := self.off():
            raise BenchLost("\n".join(unconfirmed))
        for name, instrument in self.instruments.items():
            instrument.reset()
            self._closed[name] = frozenset()

    def recover(self) -> None:
        """After a fault nothing is trusted, not even the place in a stream. Raises BenchLost if that fails."""
        for attempt in range(2):
            for instrument in self.instruments.values():
                instrument.link.distrust()
            try:
                self.reset()
            except (InstrumentError, BenchLost) as error:
                if attempt:
                    raise BenchLost(str(error)) from error
            else:
                return

    def off(self) -> list[str]:
        """Turn every source off, going on past those that fail. Returns a warning for each of those."""
        powering = {lead.instrument for lead in self.file.leads if self.supply_pin in lead.pins}
        sources = [each for role in _OFF_ORDER for each in self.instruments.values() if each.role == role]
        with shielded():
            return [
                w
                for each in sorted(sources, key=lambda each: each.link.name in powering)
                if (w := _turn_off(each))
            ]

    def _close(self) -> None:
        with shielded():
            unconfirmed = self.off()
            for instrument in self.instruments.values():
                instrument.link.close()
            if unconfirmed:
                raise BenchLost("\n".join(unconfirmed))


def _turn_off(source: Instrument) -> str | None:
    cause: Exception | None = None
    for _ in range(2):  # the second try finds its place in the stream first
        try:
            source.off()
        except (InstrumentError, BenchError) as error:
            cause = error
            source.link.distrust()
        else:
            return None
    return f"DANGER: {source.link.name.upper()} MAY STILL BE ON. Switch it off by hand. ({cause})"


def _claim(address: str) -> ExitStack:
    """Keep other processes on this computer away from an instrument. The lock ends with the process."""
    name = hashlib.sha256(address.upper().encode()).hexdigest()[:16]
    held = ExitStack()
    try:
        lock = FileLock(Path(tempfile.gettempdir()) / f"hil-{name}.lock", timeout=0, mode=0o666)
        held.enter_context(lock)
    except Timeout:
        raise BenchError(f"{address} is in use by another hil process; nothing was sent to it") from None
    except OSError as error:
        print(f"hil: {address} cannot be locked against other processes: {error}", file=sys.stderr)
    return held
