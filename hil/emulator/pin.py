"""A pin, with all that is connected to it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from hil.emulator import laws, solver
from hil.emulator.laws import Law
from hil.emulator.roughness import IDEAL, OF_THE_LAB, World
from hil.emulator.signals import Constant, Glide, Periodic, Pulses, PulseTrain, Signal
from hil.emulator.terminal import Drive, Terminal, VoltageDrive
from hil.emulator.timing import Jittered

STRAY_FARADS = 8e-12


@dataclass(frozen=True)
class Tie:
    """A resistor to another pin, which must be solved before this one."""

    other: "Pin"
    ohms: float


class Pin:
    """A pin of an emulated part, with all that is connected to it.

    In each `solve`, a part gives the pin its laws through `load`, `switch` or `show`, and reads the outcome here.

    Attributes:
        now: The time in seconds.
        volts: Where it settles; the average, if it has a wave or switches.
        low: The lowest volts that it then has.
        high: The highest volts that it then has.
        amps: The average current into the pin.
        wave: The `Periodic` that a generator forces on it, or None.
        signal: Its voltage as a function of time.
        farads: All that is on it, strays included.
        siemens: The conductance from it to ground, outside the part.
        board_drive: The `VoltageDrive` that an `Assembly` puts on it, or None.
    """

    def __init__(self, name: str, world: World = IDEAL) -> None:
        self.name = name
        self._world = world
        self.now = 0.0
        # What is outside the part. The lab keeps these up to date.
        self.terminals: list[Terminal] = []
        self.ties: list[Tie] = []
        self.siemens = 0.0
        self.farads = STRAY_FARADS
        self.board_drive: Drive | None = None
        # The outcome.
        self.volts = 0.0
        self.low = 0.0
        self.high = 0.0
        self.wave: Periodic | None = None
        self.amps = 0.0
        self.signal: Signal = Constant(0.0)
        self._solved: object = None
        self._states: list[tuple[float, float, tuple[Law, ...]]] = []  # share of time, volts, laws
        self._tie_laws: dict[Tie, Law] = {}  # as it was solved with: the other pin may have moved since

    @property
    def is_driven(self) -> bool:
        """Whether a source or the board drives it."""
        return bool(self._drives())

    @property
    def is_driven_by_wave(self) -> bool:
        """Whether that is with a wave."""
        return any(isinstance(d, VoltageDrive) and isinstance(d.level, Periodic) for d in self._drives())

    @property
    def is_tied(self) -> bool:
        """Whether a resistor or a wire leads from it to another pin."""
        return bool(self.ties)

    def present(self) -> float:
        """Return the voltage at this instant."""
        return self.signal.value(self.now)

    def load(self, *own: Law) -> float:
        """Put the pin's `own` laws, in parallel, against what is outside. Returns the settled volts."""
        drives, passive = self._drives(), self._passive()
        feed = None if drives else self._wave_feed()
        if self._unchanged((own, drives, passive, self.farads, feed and feed.other.wave)):
            return self.volts
        wave = next(
            (d.level for d in drives if isinstance(d, VoltageDrive) and isinstance(d.level, Periodic)),
            feed.other.wave if feed else None,
        )
        if wave:
            tops, bottoms = (
                own + self._passive(feed, volts) + _laws(drives, volts) for volts in (wave.high, wave.low)
            )
            self.low, self.high = solver.balance(bottoms), solver.balance(tops)
            self.signal = self.wave = replace(wave, low=self.low, high=self.high)
            share = wave.duty if wave.shape == "pulse" else 0.5
            self._average(own, own, share, tops, bottoms)
            return self.volts
        every = own + passive + _laws(drives, 0.0)
        before = self.present()
        self.low = self.high = solver.balance(every)
        self._average(own, own, 1.0, every, every)
        self.wave = None
        step = abs(self.volts - before)
        is_instant = step < 1e-6 or self.farads * step < 1e-9 * abs(solver.total(every, before))
        self.signal = (
            Constant(self.volts)
            if is_instant
            else Glide(self.now, solver.transition(every, self.farads, before))
        )
        return self.volts

    def switch(self, high: tuple[Law, ...], low: tuple[Law, ...], train: PulseTrain) -> None:
        """Make the pin a switching output. Its levels and edges follow from its laws and its load.

        Args:
            high: Its laws, in parallel, during a pulse.
            low: Its laws between pulses.
            train: When the pulses come.
        """
        outside = self._passive() + _laws(self._drives(), 0.0)
        if self._unchanged((high, low, train, outside, self.farads)):
            return
        tops, bottoms = high + outside, low + outside
        self.low, self.high = solver.balance(bottoms), solver.balance(tops)
        self._average(high, low, train.high_share, tops, bottoms)
        self.wave = None
        rise, fall = (
            solver.transition(tops, self.farads, self.low),
            solver.transition(bottoms, self.farads, self.high),
        )
        self.signal = Pulses(self._with_jitter(train), rise, fall)

    def _with_jitter(self, train: PulseTrain) -> PulseTrain:
        of_cycles, of_bursts = (
            self._world.size(name, OF_THE_LAB[name]) for name in ("cycle_jitter", "burst_jitter")
        )
        if of_cycles:
            train = replace(train, timing=Jittered(train.timing, of_cycles))
        if train.gate and not train.gate.jitter:
            train = replace(train, gate=replace(train.gate, jitter=of_bursts))
        return train

    def show(self, signal: Signal) -> None:
        """Give the pin a `signal` that the part works out itself, such as a ramp. No load changes it."""
        self._solved, self._states, self.wave, self.amps = None, [], None, 0.0
        self.signal = signal
        self.low, self.high = signal.span
        self.volts = (self.low + self.high) / 2

    def would_settle(self, *own: Law) -> float:
        """Return the volts to which the laws `own` would take the pin, changing nothing."""
        return solver.balance(own + self._passive() + _laws(self._drives(), 0.0))

    def take_outside(self, pins: Sequence["Pin"], siemens: float = 0.0) -> None:
        """Be one node with all that is outside `pins`, and with `siemens` more to ground."""
        self.now = pins[0].now
        self.terminals = [terminal for pin in pins for terminal in pin.terminals]
        self.ties = [tie for pin in pins for tie in pin.ties if tie.other not in pins]
        self.siemens = siemens + sum(pin.siemens for pin in pins)
        self.farads = sum(pin.farads for pin in pins)
        self.board_drive = next((pin.board_drive for pin in pins if pin.board_drive), None)

    def take_outcome(self, node: "Pin", high: tuple[Law, ...], low: tuple[Law, ...]) -> None:
        """Have the voltage of a `node` that it is part of. `high` and `low` are its own share of the laws there."""
        self.volts, self.low, self.high = node.volts, node.low, node.high
        self.wave, self.signal = node.wave, node.signal
        self._solved, self._states, self._tie_laws = None, node._states, node._tie_laws
        self.amps = sum(
            share * solver.total(own, volts)
            for own, (share, volts, _) in zip((high, low), node._states, strict=False)
        )

    def tie_amps(self, tie: Tie) -> float:
        """Return the average current that a tie brings in."""
        return self._given_by(self._tie_laws[tie]) if tie in self._tie_laws else 0.0

    def terminal_amps(self, terminal: Terminal) -> float:
        drive = terminal.drive_at_pin
        if drive is None or self.wave:
            return 0.0
        return self._given_by(_laws((drive,), 0.0)[0])

    def _given_by(self, law: Law) -> float:
        # Summed from the other branches, since a stiff source's own law is too steep to evaluate well.
        return sum(
            share * solver.total(tuple(other for other in every if other != law), volts)
            for share, volts, every in self._states
            if law in every
        )

    def _average(
        self,
        high: tuple[Law, ...],
        low: tuple[Law, ...],
        share: float,
        tops: tuple[Law, ...],
        bottoms: tuple[Law, ...],
    ) -> None:
        self.volts = share * self.high + (1 - share) * self.low
        self.amps = share * solver.total(high, self.high)
        self._states = [(share, self.high, tops)]
        self._tie_laws = {tie: laws.resistor(tie.ohms, tie.other.volts) for tie in self.ties}
        if share < 1:
            self.amps += (1 - share) * solver.total(low, self.low)
            self._states.append((1 - share, self.low, bottoms))

    def _unchanged(self, problem: object) -> bool:
        same, self._solved = problem == self._solved, problem
        return same

    def _drives(self) -> tuple[Drive, ...]:
        drives = (
            tuple([each.drive_at_pin for each in self.terminals if each.drive_at_pin])
            if self.terminals
            else ()
        )
        return (*drives, self.board_drive) if self.board_drive else drives

    def _wave_feed(self) -> Tie | None:
        """Return a tie that brings a generator's wave here. One that the pin's capacitor filters brings its mean."""
        for tie in self.ties:
            if (wave := tie.other.wave) and tie.other.is_driven_by_wave:
                shortest = min(wave.duty, 1 - wave.duty) / wave.frequency
                if tie.ohms * self.farads < shortest:
                    return tie
        return None

    def _passive(self, feed: Tie | None = None, feed_volts: float = 0.0) -> tuple[Law, ...]:
        to_ground = (laws.resistor(1 / self.siemens),) if self.siemens else ()
        if not self.ties:
            return to_ground
        ends = [(tie.ohms, feed_volts if tie is feed else tie.other.volts) for tie in self.ties]
        return to_ground + tuple([laws.resistor(*each) for each in ends])


def _laws(drives: tuple[Drive, ...], wave_at: float) -> tuple[Law, ...]:
    """Return the drives' laws at the moment when a wave among them is at `wave_at`."""
    return tuple(
        drive.law(
            drive.level
            if isinstance(drive, VoltageDrive) and not isinstance(drive.level, Periodic)
            else wave_at
        )
        for drive in drives
    )
