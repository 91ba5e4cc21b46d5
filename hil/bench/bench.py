"""The connected instruments of a bench file: opening them, their relays, and turning everything off."""

import atexit
import sys
from collections.abc import Callable, Collection
from contextlib import ExitStack, suppress
from typing import Self, TypeVar, cast

from hil.bench.clock import VirtualClock
from hil.bench.file import BenchFile, Lead, Relay
from hil.bench.hands import RemoteHands
from hil.bench.interlock import Interlock
from hil.bench.operator import ConsoleOperator, Operator
from hil.bench.switching_off import REPLUG_TIME, SwitchingOff, danger, guessed_ranks
from hil.bench.wiring import SOURCE_ROLES, Wiring
from hil.errors import BenchError
from hil.interrupts import interruptible, shielded
from hil.locks import claim_instrument
from hil.results import InstrumentRecord
from instruments import catalog
from instruments.clock import Clock, WallClock
from instruments.errors import InstrumentError
from instruments.link import PortOpener
from instruments.ports import Address, open_port
from instruments.roles import Instrument, Source, Switch

_Role = TypeVar("_Role")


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
        self.pin_ranks = guessed_ranks(file)  # the order of turning off; a runner sets its plan's
        self.overstress: Callable[[], list[str]] = list  # news of damage, which only an emulator can give
        self.interlock = Interlock(self)
        self._closed: dict[str, frozenset[int]] = {}
        self._placed: dict[Lead, str | None] = {}
        self._cleanup = ExitStack()
        self._is_open = False
        self._warned: set[str] = set()
        self._before_waiting: Callable[[], object] = tuple

    def __enter__(self) -> Self:
        with ExitStack() as cleanup:
            cleanup.enter_context(interruptible())
            for entry in () if self._is_private else self.file.instruments.values():
                cleanup.enter_context(claim_instrument(entry.address))
            self.clock = self.open_clock(cleanup)
            if self.file.emulator and self.file.emulator.hands_port and not self._is_private:
                self.interlock.hands = RemoteHands(self.file.emulator.hands_port)
            self._is_open = True
            # The one KeyboardInterrupt can come just before the first of these is shielded, or before either.
            cleanup.callback(self._close)
            cleanup.callback(self._close)
            atexit.register(self._close)
            if failures := self.connect():
                raise BenchLost("\n".join(failures.values()))
            self._reset_patiently()
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        with self._cleanup:
            if not any(exception):
                self.interlock.finish()

    def open_clock(self, cleanup: ExitStack) -> Clock:
        if not (self.file.emulator and self.file.emulator.clock_port):
            return WallClock()
        clock = VirtualClock(self.file.emulator.clock_port, self._before_waiting)
        cleanup.callback(clock.close)
        return clock

    def port_opener(self, name: str) -> PortOpener:
        return open_port

    def connect(self, names: Collection[str] | None = None) -> dict[str, str]:
        """Connect to every instrument that answers, so that those can be turned off. Returns the failures."""
        failures = {}
        for name in self.file.instruments if names is None else names:
            entry = self.file.instruments[name]
            address = Address(entry.address, self.file.visa_library, entry.timeout, entry.baud)
            try:
                self.instruments[name] = catalog.connect(
                    name, entry.role, address, self.clock, entry.model, self.port_opener(name)
                )
            except InstrumentError as error:
                failures[name] = str(error)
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
        done = self.switch_off()
        if done.unconfirmed:
            raise BenchLost("\n".join(_warnings(done)))
        done.wait_for_fall()  # no relay moves under a voltage
        for name, instrument in self.instruments.items():
            instrument.reset()
            self._closed[name] = frozenset()

    def recover(self) -> None:
        """After a fault nothing is trusted, not even the place in a stream. Raises BenchLost if that fails."""
        for instrument in self.instruments.values():
            instrument.link.distrust()
        self._reset_patiently()

    def _reset_patiently(self) -> None:
        for pause in (0.0, REPLUG_TIME, None):
            try:
                return self.reset()
            except InstrumentError as error:
                links = [each.link for each in self.instruments.values()]
                if pause is None or any(link.is_silent for link in links):
                    raise BenchLost(str(error)) from error
                for link in links:
                    link.distrust()
                self.clock.sleep(pause)
        return None

    def off(self) -> list[str]:
        """Turn every source off, going on past those that fail. Returns a warning for each of those."""
        return _warnings(self.switch_off())

    def switch_off(self) -> SwitchingOff:
        with shielded():
            done = SwitchingOff(self.file, self.instruments, self.clock)
            done.run(lambda lead: [self.pin_ranks.get(pin, 0) for pin in self._pins_of(lead)])
            for name in done.unconfirmed.keys() - self._warned:
                self.warn(danger(name, done.unconfirmed[name]))
            self._warned = set(done.unconfirmed)
        return done

    def warn(self, warning: str) -> None:
        """It is said at once, since any later exception could take the place of the one that carries it."""
        with suppress(OSError, ValueError):  # the terminal may have hung up
            bell = "\a" if sys.stderr.isatty() else ""
            print(f"\n{bell}hil: {warning}", file=sys.stderr, flush=True)

    def _pins_of(self, lead: Lead) -> list[str]:
        """Return the pin that a lead is on, or all that it may be on."""
        closed = [
            pin for pin, relay in lead.relays.items() if relay.number in self._closed.get(relay.switch, ())
        ]
        placed = self._placed.get(lead)
        return closed or ([placed] if placed else lead.pins)

    def _close(self) -> None:
        with shielded():
            if not self._is_open:
                return
            self._is_open = False
            atexit.unregister(self._close)
            unconfirmed = self.off()
            for instrument in self.instruments.values():
                instrument.link.close()
            if unconfirmed:
                raise BenchLost("\n".join(unconfirmed))


def _warnings(done: SwitchingOff) -> list[str]:
    return [danger(name, cause) for name, cause in done.unconfirmed.items()]
