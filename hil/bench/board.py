"""The part in its socket or on its board, as a procedure sees it: pins, never models or channels."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from hil.basics.errors import BenchError, Unmeasurable
from hil.basics.uncertain import Uncertain, within
from hil.bench.bench import Bench
from hil.bench.dc import SCOPE_OHMS, USUAL_INPUT_AMPS, DcMeasurements
from hil.bench.file import GROUND, BoardEntry, Component
from hil.bench.operator import NoOperator
from hil.bench.power import SIGNAL_LIMIT, Power, PowerControl
from hil.bench.records import Action, Edge, Probes, Record, Span
from hil.bench.stimulus import Stimulus
from hil.bench.wiring import Wiring
from hil.datasheet.ratings import Rating
from hil.datasheet.results import Plot
from instruments.roles import Generator, Measured, Wave

_STRAY_FARADS = 25e-12  # pin, socket and probe; between none and twice this
_PROBE_PICKUP = 0.7  # peak volts on an open probe tip, from 850 V on a wire nearby
_COAXIAL_PICKUP = 0.07  # a plain coaxial lead is shielded but for its ends
MAINS_CYCLES = 0.1  # seconds that hold whole cycles of both 50 and 60 Hz, over which hum averages out
_ARMING = 1.0  # seconds that a scope can take to be set up


class Board:
    """The part under test. A procedure gets it wired and unpowered. A plan can subclass it.

    Every level is checked against the pins' ratings before it is sent. Setting a pin waits until the source has
    settled. A `pin` is always a name from the plan's ratings, and the procedure must list a need for it.

    Attributes:
        supply: The supply voltage of this corner.
        plots: Append a `Plot` to show it in the report. It is kept for headline rows and failures.
    """

    def __init__(
        self, bench: Bench, wiring: Wiring, ratings: Mapping[str, Rating], power: Power, supply: float
    ) -> None:
        self._bench = bench
        self._wiring = wiring
        self._assembled = bench.file.board
        self._stimulus = Stimulus(bench, wiring, ratings)
        self._control = PowerControl(bench, wiring, self._stimulus, power)
        self._dc = DcMeasurements(bench, wiring, self._stimulus, self._control)
        self._probes = Probes(bench, wiring.probes)
        self._components: dict[Component, Uncertain] = {}
        self.supply = supply
        self.plots: list[Plot] = []
        self.unmet = list(wiring.unmet)  # conditions of the row that do not hold, so that it is not judged

    # Power

    @property
    def power(self) -> Power:
        """The plan's, with the bench file's current limit if that gives one. A procedure can replace it."""
        return self._control.power

    @power.setter
    def power(self, power: Power) -> None:
        self._control.power = power

    @property
    def is_powered(self) -> bool:
        """Whether the supply is on."""
        return self._control.is_powered

    def power_up(self, volts: float | None = None) -> None:
        """Apply the supply, or change it to `volts`; by default to the corner's. Pins that are held high follow it."""
        self._control.power_up(self.supply if volts is None else volts)

    def remove_supply(self) -> None:
        """Take the supply away, and first whatever is rated against it. Other sources stay on."""
        self._control.remove_supply()

    def power_down(self, meanwhile: Callable[[], object] | None = None) -> None:
        """Turn every source off in a safe order. `meanwhile` is called while the supply falls."""
        self._control.power_down(meanwhile)

    def take_over(self, last: "Board") -> None:
        """Go on with the part as the board `last` has left it, at a station. Extend it to carry your own state over."""
        self._control.take_over(last._control)

    def require_regulation(self) -> None:
        """Fail the part if it has pulled a source into its current limit."""
        for pin in self._stimulus.outputs:
            self._control.require_regulation(pin)

    # Driving pins

    def set(self, pin: str, volts: float, *, limit: float | None = None) -> None:
        """Hold `pin` at a DC level of `volts`. `limit` is in amps, where the source has one; by default 10 mA."""
        if pin == self.power.pin:
            self.power_up(volts)
        else:
            self._control.set(pin, volts, limit or SIGNAL_LIMIT)

    def trim(self, pin: str, volts: float, *, draws: float = USUAL_INPUT_AMPS) -> Uncertain:
        """Set `pin` to `volts`, take out the source's error where a meter can tell it, and return the pin's volts.

        `draws` is the most current that the pin takes, in amps.
        """
        self.set(pin, volts)
        if pin in self._wiring.meters:
            corrected = volts + self.setting(pin) - self.volts(pin).nominal_value
            lowest, highest = self._bench.voltage_range(self._wiring.sources[pin])
            self.set(pin, min(highest, max(lowest, corrected)))
        return self.volts(pin, draws=draws)

    def hold_range(self, pin: str, volts: float | None = None) -> bool:
        """Keep a generator on `pin` from dipping on its way down from `volts`, or from the level that it has.

        Returns False if it can still dip. Other sources never do.
        """
        output = self._stimulus.output(pin)
        if not isinstance(output.source, Generator):
            return True
        if volts is not None:
            self.set(pin, volts)
        return not output.level or output.source.hold_range(output.lead.channel)

    def draw(self, pin: str, amps: float) -> None:
        """Load the output `pin` with a current of `amps` to ground, by an SMU. It fails a pin that cannot give that."""
        self._control.draw(pin, amps)

    def set_wave(self, pin: str, wave: Wave) -> None:
        """Put `wave` on `pin`, by a generator."""
        self._control.set_wave(pin, wave)

    def fire(self, pin: str) -> None:
        """Send the counted cycles of the wave on `pin` once. It does not wait for them to end."""
        self._stimulus.generator(pin).fire(self._stimulus.output(pin).lead.channel)

    def align(self, *pins: str) -> None:
        """Restart the waves on `pins` together. They must be on one generator."""
        if len({self._stimulus.output(pin).lead.instrument for pin in pins}) > 1:
            raise BenchError(f"{' and '.join(pins)} must be on one generator to be aligned")
        self._stimulus.generator(pins[0]).align()

    def release(self, pin: str) -> None:
        """Turn the source on `pin` off."""
        self._control.release(pin)

    def restore(self, pin: str) -> None:
        """Give a `pin` that is held high or low back to the bench, after `set`."""
        self._control.restore(pin)

    # Time, and the operator

    def wait(self, seconds: float) -> None:
        """Let `seconds` pass on the bench's clock. Never use `time.sleep`, which the emulator does not see."""
        self._bench.interlock.allow(seconds)
        self._bench.clock.sleep(seconds)

    def now(self) -> float:
        """Return the bench's time, in seconds since an arbitrary moment."""
        return self._bench.clock.now()

    def ask(self, question: str) -> bool:
        """Ask the operator a `question` that has the answer yes (True) or no, such as "Is the LED lit?".

        The part stays as it is, so never ask anybody to touch it. On the emulator the part's `answer` is asked,
        and the row is skipped if it has none. With nobody at the terminal, the run ends in an error.
        """
        try:
            answer = self._bench.interlock.ask(question)
        except NoOperator:
            self.power_down()
            raise
        if answer is None:
            raise Unmeasurable(f"the emulated part does not answer the question: {question}")
        return answer

    # What is known without measuring

    def can_drive(self, pin: str) -> bool:
        """Return whether a source is on `pin`, and not a wire or nothing."""
        return pin in self._wiring.sources

    def can_probe(self, pin: str) -> bool:
        """Return whether a scope is on `pin`. It is for an `optional` need."""
        return pin in self._wiring.probes

    def can_capture_together(self, *pins: str) -> bool:
        """Return whether the probes on `pins` are of one scope, as `capture_all` needs them to be."""
        return len({self._wiring.probes[pin].instrument for pin in pins}) == 1

    def can_read_amps(self, pin: str) -> bool:
        """Return whether an SMU, or a supply with current read-back, is on `pin`. It is for an `optional` need."""
        return self.can_drive(pin) and self._bench.can_read_current(self._wiring.sources[pin])

    def can_read_volts(self, pin: str) -> bool:
        """Return whether a meter or a scope is on `pin`. It is for an `optional` need."""
        return pin in self._wiring.meters or self.can_probe(pin)

    def is_on(self, pin: str) -> bool:
        """Return whether the source on `pin` is switched on."""
        return self._stimulus.output(pin).is_on

    def is_held(self, pin: str) -> bool:
        """Return whether a source holds `pin` high or low unless the procedure sets it."""
        return pin in self._control.holds

    def setting(self, pin: str) -> float:
        """Return the DC volts that the source on `pin` is set to, after its rounding."""
        return self._stimulus.level(pin).value

    def settable(self, pin: str, volts: float) -> Measured:
        """Return the level that the source on `pin` would give if asked for `volts`, and its accuracy in volts."""
        output = self._stimulus.output(pin)
        level = output.source.nearest_voltage(output.lead.channel, volts)
        return Measured(level.value, level.bound + self._bench.file.fixture.ground_offset)

    def source_ohms(self, pin: str) -> float:
        """Return the most ohms between the source's setting and `pin`: its own, and those of its lead."""
        return self._dc.source_ohms(pin)

    def wave_bound(self, pin: str, wave: Wave) -> float:
        """Return by how many volts the levels of `wave` on `pin` can differ from what is asked."""
        return self._stimulus.generator(pin).wave_bound(wave) + self._bench.file.fixture.ground_offset

    def probe_ohms(self, pin: str) -> float:
        """Return the resistance with which the scope's probe loads `pin`, in ohms."""
        return SCOPE_OHMS * self._wiring.probes[pin].probe

    def has_resistor(self, pin: str, to: str = GROUND) -> bool:
        """Return whether a resistor is fitted, or switched in, from `pin` to the pin `to`."""
        return bool(self._resistors(pin, to))

    def _resistors(self, pin: str, to: str) -> list[Component]:
        return [
            each for each in self._wiring.components if (each.pin, each.to) == (pin, to) and each.resistance
        ]

    def resistance(self, pin: str, to: str = GROUND) -> Uncertain:
        """Return the ohms that are fitted from `pin` to the pin `to`, with their tolerance. With none, it skips."""
        fitted = self._resistors(pin, to)
        if not fitted:
            raise Unmeasurable(f"needs a resistor from {pin} to {to} in the bench file")
        siemens = [1 / self._actual(each) for each in fitted]
        return 1 / sum(siemens[1:], siemens[0])

    def capacitance(self, pin: str, *, strays: bool = True) -> Uncertain:
        """Return the farads on `pin`, with their tolerance. `strays` counts socket, probe and fixture too."""
        fitted = [each for each in self._wiring.components if each.pin == pin and each.capacitance]
        farads = sum(map(self._actual, fitted), within(0.0, 0.0))
        return (
            farads + within(_STRAY_FARADS, _STRAY_FARADS) + self.fixture_capacitance(pin)
            if strays
            else farads
        )

    def fixture_capacitance(self, pin: str) -> Uncertain:
        """Return the farads that cables and relays add to `pin`, as the bench file states them; by default none."""
        fixture = self._bench.file.fixture
        farads = (fixture.capacitance or 0.0) if self._bench.file.is_in_fixture(pin) else 0.0
        return within(farads, farads * fixture.capacitance_tolerance)

    def pickup(self, pin: str) -> float:
        """Return the most peak volts that a lamp's wire puts on the scope's lead to `pin`."""
        if (stated := self._bench.file.fixture.lamp_pickup) is not None:
            return stated
        return _COAXIAL_PICKUP if self._wiring.probes[pin].probe == 1 else _PROBE_PICKUP

    def _actual(self, component: Component) -> Uncertain:
        """One variable for each component, so that its error cancels where it should."""
        if component not in self._components:
            marked = component.resistance or component.capacitance or 0.0
            self._components[component] = within(marked, marked * component.tolerance)
        return self._components[component]

    @property
    def high_voltage(self) -> float:
        """The peak volts that an assembled board makes with no lamp, or 0."""
        return (self._assembled.high_voltage or 0.0) if self._assembled else 0.0

    @property
    def open_lamp_limit(self) -> float:
        """The seconds for which an assembled board may be powered with its lamps unplugged."""
        return self._assembled.open_lamp_limit if self._assembled else 0.0

    @property
    def supply_range(self) -> Span:
        """The lowest and highest supply that an assembled board is built for, in volts. By default 0 and infinity."""
        board = self._assembled or BoardEntry()
        return board.min_supply or 0.0, board.max_supply or math.inf

    @property
    def usual_supply(self) -> float:
        """The plan's usual supply in volts, or the nearest to it that the board is built for."""
        lowest, highest = self.supply_range
        return min(max(self.power.usual, lowest), highest)

    def require_lamp_supply(self, volts: float) -> None:
        """Skip the row if the board is not built to light its lamp at a supply as low as `volts`."""
        if volts < self.supply_range[0]:
            raise Unmeasurable(f"the board needs at least {self.supply_range[0]:g} V to light its lamp")

    # Measuring

    def volts(self, pin: str, *, source_ohms: float = 0.0, draws: float = USUAL_INPUT_AMPS) -> Uncertain:
        """Return a pin's DC voltage from the best instrument that is on it: a meter, its source, or a scope.

        Args:
            pin: The pin.
            source_ohms: The pin's own resistance, by which a meter loads it.
            draws: The most current that it takes, in amps. With no meter on the pin, the drop that this gives in
                the source and its lead counts.
        """
        if pin in self._wiring.meters:
            return self._dc.volts_by_meter(pin, source_ohms)
        if self.can_drive(pin):
            return self._dc.volts_by_source(pin, draws)
        return self._volts_by_scope(pin, source_ohms)

    def _volts_by_scope(self, pin: str, source_ohms: float) -> Uncertain:
        rough = self.capture(pin, 1e-3, 1e-6).volts
        lowest, highest = np.quantile(rough, (0.05, 0.95))  # on a bad part, the pin may switch
        reach = 0.08 * self.logic_high
        window = float(lowest) - reach, float(highest) + reach
        record = self.capture(pin, MAINS_CYCLES, MAINS_CYCLES / 1000, window=window)
        record = record.between(record.start, record.start + MAINS_CYCLES)
        loading = source_ohms / self.probe_ohms(pin)
        return record.level(float(record.volts.mean())) * within(1 + loading, loading)

    def amps(self, pin: str) -> Uncertain:
        """Return the amps into a `pin` that an SMU or a supply holds, and into whatever is wired to that pin.

        By an SMU, a current out of the pin is negative. A supply reads it as none, and is uncertain by milliamps.
        """
        return self._dc.amps(pin)

    @property
    def logic_high(self) -> float:
        """The most volts that the part's pins swing to; by default the supply. It sets the scope's usual window."""
        return self.supply

    def capture(self, pin: str, duration: float, interval: float, *, window: Span | None = None) -> Record:
        """Record a pin from now on, whatever it does.

        Args:
            pin: The pin.
            duration: The least length of the record, in seconds.
            interval: The longest time between two samples, in seconds.
            window: The lowest and highest volts to expect. By default, from ground to `logic_high`.
        """
        return self.capture_all({pin: window} if window else [pin], duration, interval)[pin]

    def capture_all(
        self,
        pins: Sequence[str] | Mapping[str, Span],
        duration: float,
        interval: float,
        *,
        edge: Edge | None = None,
        timeout: float = 0.5,
        prepare: Callable[[], object] | None = None,
        fire: Callable[[], object] | None = None,
    ) -> dict[str, Record]:
        """Record pins together, and return the records by pin.

        An overshoot may be clipped, but never a level: the record is then taken again with a wider window. So
        `prepare` must undo what `fire` did. With the lamps unplugged, the board is turned off as soon
        as the record's time is over.

        Args:
            pins: Their names, or a mapping from each to the lowest and highest volts to expect.
            duration: The least length of the record, in seconds.
            interval: The longest time between two samples, in seconds.
            edge: The trigger, which is time 0. Without one, the record starts now.
            timeout: The seconds to wait for the edge. The part fails if it does not come.
            prepare: Called before the scope is armed, for a one-off event. It may be called more than once.
            fire: Called after the scope is armed, to cause that event. It may be called more than once.
        """
        if self._wiring.lamps_open:
            self._bench.interlock.allow(_ARMING)
            fire = self._then_off(fire, duration + (timeout if edge else 0.0))
        full = (-0.15 * self.logic_high, 1.15 * self.logic_high)
        windows = pins if isinstance(pins, Mapping) else dict.fromkeys(pins, full)
        return self._probes.record(windows, duration, interval, edge, timeout, prepare, fire)

    def _then_off(self, fire: Action, seconds: float) -> Action:
        """A scope records for longer than it is asked to, and can take half a minute to hand a record over."""

        def fire_then_off() -> None:
            if fire:
                fire()
            if not self.is_powered:
                raise BenchError("with the lamps unplugged the board must be powered anew for each record")
            self.wait(seconds)
            self.power_down()

        return fire_then_off

    @property
    def last_records(self) -> Mapping[str, Record]:
        return self._probes.last
