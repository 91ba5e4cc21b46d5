"""The connected instruments of a bench file: opening them, their relays, and turning everything off."""

import atexit
import logging
from collections.abc import Callable, Collection, Mapping
from contextlib import ExitStack
from functools import partial
from typing import Self, TypeVar, cast

from hil.basics.errors import BenchError
from hil.basics.interrupts import interruptible, shielded
from hil.basics.locks import claim_instrument
from hil.bench.file import BenchFile, Lead, Relay
from hil.bench.interlock import Interlock
from hil.bench.operator import ConsoleOperator, Operator
from hil.bench.switching_off import REPLUG_TIME, SwitchingOff, danger
from hil.bench.transport import Transport, transport_for
from hil.bench.wiring import SOURCE_ROLES, Wiring
from hil.datasheet.results import InstrumentRecord
from instruments import catalog
from instruments.errors import InstrumentError
from instruments.ports import Address
from instruments.roles import Instrument, Smu, Source, Supply, Switch

_log = logging.getLogger(__name__)

_Role = TypeVar("_Role")
_PAUSES_BEFORE_RETRY = (0.0, REPLUG_TIME)


class BenchLost(BenchError):
    """An instrument is gone, or an output cannot be confirmed off. It ends the run."""


class Bench:
    """A context manager. Whatever ends it, every output that can be reached is turned off."""

    def __init__(
        self,
        file: BenchFile,
        pin_ranks: Mapping[str, int],
        operator: Operator | None = None,
        transport: Transport | None = None,
    ) -> None:
        """`pin_ranks` is the order of turning off: the sources on the pins of lowest rank go first."""
        self.file = file
        self.operator = operator or ConsoleOperator()
        self._transport = transport or transport_for(file)
        self.clock = self._transport.clock
        self.instruments: dict[str, Instrument] = {}
        self.interlock = Interlock(
            file.board, self.clock, self.off, self.operator, self._transport.emulated_operator
        )
        self._pin_ranks = pin_ranks
        self._closed: dict[str, frozenset[int]] = {}  # relays, by switch
        self._placed: dict[Lead, str | None] = {}  # leads that are moved by hand, once their places are known
        self._cleanup = ExitStack()
        self._is_open = False
        self._warned: set[str] = set()

    def __enter__(self) -> Self:
        with ExitStack() as cleanup:
            cleanup.callback(self._transport.close)
            cleanup.enter_context(interruptible())
            if self._transport.is_shared:
                for entry in self.file.instruments.values():
                    cleanup.enter_context(claim_instrument(entry.address))
            self.interlock.start()
            # Ctrl-C can come just before `_close` has shielded itself, so these two stand behind the direct calls.
            cleanup.callback(self._close)
            atexit.register(self._close)
            self._is_open = True
            try:
                if failures := self.connect():
                    raise BenchLost("\n".join(failures.values()))
                self._reset_with_retries()
            except BaseException:
                self._close()
                raise
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        with self._cleanup:
            try:
                if not any(exception):
                    self.interlock.finish(self.is_emulated)
            finally:
                self._close()

    def connect(self, names: Collection[str] | None = None) -> dict[str, str]:
        """Connect to every instrument that answers, so that those can be turned off. Returns the failures."""
        failures = {}
        for name in self.file.instruments if names is None else names:
            entry = self.file.instruments[name]
            address = Address(entry.address, self.file.visa_library, entry.timeout, entry.baud)
            try:
                self.instruments[name] = catalog.connect(
                    name,
                    entry.role,
                    address,
                    self.clock,
                    entry.model,
                    partial(self._transport.open_port, name),
                )
            except InstrumentError as error:
                _log.error("%s cannot be connected", name, exc_info=True)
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

    def can_read_current(self, lead: Lead) -> bool:
        source = self.instruments[lead.instrument]
        if isinstance(source, Smu):
            return True
        return isinstance(source, Supply) and source.can_read_current(source.model, lead.channel)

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
        staying = {name: wanted[name] & self._closed[name] for name in switches}
        for step in (staying, wanted):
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
            instrument.link.request_resync()
        self._reset_with_retries()
        _log.info("the bench is back in its known state")

    def _reset_with_retries(self) -> None:
        pauses = list(_PAUSES_BEFORE_RETRY)
        while True:
            try:
                self.reset()
                return
            except InstrumentError as error:
                links = [each.link for each in self.instruments.values()]
                if not pauses or any(link.is_silent for link in links):
                    raise BenchLost(str(error)) from error
                _log.warning("the reset failed, and is tried again", exc_info=True)
            for link in links:
                link.request_resync()
            self.clock.sleep(pauses.pop(0))

    def off(self) -> list[str]:
        """Turn every source off, going on past those that fail. Returns a warning for each of those."""
        return _warnings(self.switch_off())

    def switch_off(self) -> SwitchingOff:
        with shielded():
            self._transport.before_switching_off()
            done = SwitchingOff(self.file, self.instruments, self.clock)
            done.run(lambda lead: [self._pin_ranks.get(pin, 0) for pin in self._pins_of(lead)])
            if not self._transport.is_live:
                done.unconfirmed.clear()
            for name in done.unconfirmed.keys() - self._warned:
                self._transport.warn(danger(name, done.unconfirmed[name]))
            self._warned = set(done.unconfirmed)
        return done

    def new_overstress(self) -> list[str]:
        """Return the damage to the part since the last call. Only an emulator can know of any."""
        return self._transport.new_overstress()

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
