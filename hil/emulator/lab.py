"""The emulated lab: one part, the fixture around it, and virtual time."""

import heapq
import zlib
from collections.abc import Callable, Sequence
from itertools import count

import numpy as np

from hil.bench.file import GROUND, BenchFile, Lead, Relay
from hil.emulator import laws
from hil.emulator.interference import Interference
from hil.emulator.part import NEVER, Part
from hil.emulator.pin import STRAY_FARADS, Pin, Tie
from hil.emulator.roughness import IDEAL, OF_THE_LAB, World
from hil.emulator.terminal import Drive, Terminal

_WIRE_OHMS = 0.05
_PROBE_FARADS = 13e-12
_HEAVY_LEAD = 0.05  # a lead for a board's amps is a thick wire, and goes through no signal relay
_DISCHARGE = 0.4  # seconds after its supply has fallen, for which a board that makes high voltage bites


def error_within(rng: np.random.Generator, bound: float) -> float:
    """Draw an error that a data sheet bounds. Most units are well inside, so the density is triangular."""
    return bound * float(rng.triangular(-1.0, 0.0, 1.0))


class Lab:
    def __init__(self, bench: BenchFile, part: Part, seed: int | None = None, world: World = IDEAL) -> None:
        self.world = world
        self.bench = bench
        self.part = part
        self.now = 0.0
        self.nodes = {pin: Pin(pin, world) for pin in part.pins}
        self._assembly = part.assembly() if bench.board else None
        if self._assembly:
            self.nodes |= {pin: Pin(pin, world) for pin in self._assembly.pins}
        self.closed: set[Relay] = set()
        self.placed: dict[Lead, str] = {}  # where the leads that are moved by hand are
        self._seed = seed
        part.enter(world, self.rng("part"))
        self.interference = Interference(world, part.supply_pin)
        self._temperature = part.temperature
        self._terminals: dict[tuple[str, int], Terminal] = {}
        self._loose: dict[Terminal, Pin] = {}  # those that reach no pin just now
        self._events: list[tuple[float, int, object, Callable[[], None]]] = []
        self._order = count()
        self._wake = NEVER
        self._charged_until = 0.0
        rng = self.rng("fixture")
        self._actual = [1 + error_within(rng, component.tolerance) for component in bench.components]
        for lead in bench.leads:
            terminal = self.terminal(lead.instrument, lead.channel)
            terminal.attenuation = lead.probe * (1 + error_within(rng, lead.probe_tolerance))
        rng = self.rng("leads")
        for lead in bench.leads:
            terminal = self.terminal(lead.instrument, lead.channel)
            terminal.ground_offset = self._rough("ground_offset") * float(rng.uniform(-1.0, 1.0))
            is_heavy = bench.board is not None and part.supply_pin in lead.pins
            terminal.lead_ohms = self._rough("lead_resistance") * (_HEAVY_LEAD if is_heavy else 1.0)
        self._fixture_farads = self._rough("pin_capacitance")
        self.stated_farads = bench.fixture.capacitance
        error = 1 + error_within(rng, bench.fixture.capacitance_tolerance)
        if (
            self.stated_farads is None
        ):  # the figure that its owner would measure, and write into the bench file
            self.stated_farads = self._fixture_farads / error
        elif "pin_capacitance" not in world.sizes:
            self._fixture_farads = self.stated_farads * error
        self.rewire()

    def _rough(self, name: str) -> float:
        return self.world.size(name, OF_THE_LAB[name])

    def rng(self, purpose: str) -> np.random.Generator:
        """Return a stream of its own for each purpose, so that equal seeds give equal results."""
        seeds = [0 if self._seed is None else self._seed + 1, zlib.crc32(purpose.encode())]
        if self.world.seed is not None:  # another world is another bench, with other errors
            seeds.append(self.world.seed + 1)
        return np.random.default_rng(seeds)

    def terminal(self, instrument: str, channel: int = 1) -> Terminal:
        if (instrument, channel) not in self._terminals:
            terminal = self._terminals[instrument, channel] = Terminal(self._amps_from, self.interference.add)
            self._loose[terminal] = Pin("")
            self._loose[terminal].terminals = [terminal]
        return self._terminals[instrument, channel]

    def spend(self, seconds: float) -> None:
        """Let time pass, solving the circuit at each event on the way."""
        end = self.now + seconds
        while (due := min(self._wake, self._events[0][0] if self._events else NEVER)) <= end:
            self.now = max(self.now, due)
            if self._events and self._events[0][0] == due:
                heapq.heappop(self._events)[3]()
            else:
                self.solve()
        self.now = end

    def schedule(self, owner: object, steps: Sequence[tuple[float, Callable[[], None]]]) -> None:
        """Replace what `owner` had planned by actions that each follow after a delay from now."""
        if any(event[2] == owner for event in self._events):
            self._events = [event for event in self._events if event[2] != owner]
            heapq.heapify(self._events)
        for delay, action in steps:
            heapq.heappush(self._events, (self.now + delay, next(self._order), owner, action))
        self.spend(0.0)

    def drive(self, terminal: Terminal, steps: Sequence[tuple[float, Drive | None]]) -> None:
        """Plan a source's output as steps of (delay, drive). A settling level is a few steps; None is open."""

        def change(drive: Drive | None) -> Callable[[], None]:
            def apply() -> None:
                if terminal.drive != drive:
                    terminal.drive = drive
                    self.solve()

            return apply

        self.schedule(terminal, [(delay, change(drive)) for delay, drive in steps])

    def set_relay(self, relay: Relay, closed: bool, delay: float = 0.0) -> None:
        def apply() -> None:
            if closed != (relay in self.closed):
                self.closed ^= {relay}
                self.rewire()

        self.schedule(relay, [(delay, apply)])

    def set_temperature(self, celsius: float) -> None:
        self._temperature = self.part.temperature = celsius
        self.solve()

    def insert(self, part: Part) -> None:
        """Put another unit in the socket."""
        part.lamps_plugged = self.part.lamps_plugged
        part.enter(self.world, self.rng("part"))
        self.part = part
        self._assembly = part.assembly() if self.bench.board else None
        self.set_temperature(self._temperature)

    def move_lead(self, lead: Lead, pin: str | None) -> None:
        self._touch()
        self.placed[lead] = pin or ""
        self.rewire()

    def plug_lamps(self, plugged: bool) -> None:
        if plugged != self.part.lamps_plugged:
            self._touch()
            self.part.lamps_plugged = plugged
            self.solve()

    def _touch(self) -> None:
        if self.bench.board and self.bench.board.high_voltage and self.now < self._charged_until:
            self.part.overstress.append("a hand was on the board while it was powered or still charged")

    def rewire(self) -> None:
        """Work out what is on each pin, after a relay, a lead or an input's load has changed."""
        for node in self.nodes.values():
            node.terminals, node.ties, node.siemens, node.farads = [], [], 0.0, STRAY_FARADS
            if self.bench.is_in_fixture(node.name):
                node.siemens += 1 / self._rough("pin_leakage")
                node.farads += self._fixture_farads
        for lead in self.bench.leads:
            self._connect(lead)
        for component, actual in zip(self.bench.components, self._actual, strict=True):
            if component.relay and component.relay not in self.closed:
                continue
            node = self.nodes[component.pin]
            ohms = max(_WIRE_OHMS, (component.resistance or 0.0) * actual)
            if component.capacitance:
                node.farads += component.capacitance * actual
            elif component.to == GROUND:
                node.siemens += 1 / ohms
            else:
                node.ties.append(Tie(self.nodes[component.to], ohms))
        self.solve()

    def _connect(self, lead: Lead) -> None:
        terminal = self.terminal(lead.instrument, lead.channel)
        by_relay = [pin for pin, relay in lead.relays.items() if relay in self.closed]
        pins = [pin for pin in (self.placed.get(lead, lead.pin), *by_relay) if pin]
        if not pins:
            self._loose.setdefault(terminal, Pin("")).terminals = [terminal]
            return
        self._loose.pop(terminal, None)
        node = self.nodes[pins[0]]
        node.terminals.append(terminal)
        node.siemens += 1 / (terminal.ohms * lead.probe)
        node.farads += _PROBE_FARADS if lead.probe > 1 else terminal.farads
        for other in pins[1:]:  # two relays of one lead short their pins together
            self.nodes[other].ties.append(Tie(node, 2 * _WIRE_OHMS))

    def solve(self) -> None:
        for node in self.nodes.values():
            node.now = self.now
        self._wake = (self._assembly or self.part).step(self.nodes, self.now)
        self.interference.watch(self.nodes, self.now)
        is_powered = self.nodes[self.part.supply_pin].volts > 1.0
        self._charged_until = NEVER if is_powered else min(self._charged_until, self.now + _DISCHARGE)
        for node in self._loose.values():
            node.now = self.now
            node.load(laws.OPEN)
        for node in (*self.nodes.values(), *self._loose.values()):
            for terminal in node.terminals:
                terminal.history.see(self.now, node.signal)

    def _amps_from(self, terminal: Terminal) -> float:
        nodes = (*self.nodes.values(), *self._loose.values())
        own = next((node for node in nodes if terminal in node.terminals), None)
        if own is None or terminal.drive is None:
            return 0.0
        # A source also feeds the pins that are tied to its own.
        tied = (node.tie_amps(tie) for node in nodes for tie in node.ties if tie.other is own)
        return own.terminal_amps(terminal) + sum(tied)
