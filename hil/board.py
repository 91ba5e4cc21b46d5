"""The part in its socket or on its board, as a procedure sees it: pins, never models or channels."""

import math
from collections.abc import Callable, Mapping, Sequence

from hil.bench.bench import Bench
from hil.bench.driven import SIGNAL_LIMIT as SIGNAL_LIMIT
from hil.bench.driven import DrivenPins
from hil.bench.driven import Power as Power
from hil.bench.file import GROUND, Component
from hil.bench.records import Action, Edge, Probes, Record, Span
from hil.bench.wiring import Wiring
from hil.errors import BenchError, Unmeasurable
from hil.ratings import Rating
from hil.readings import Uncertain, within
from hil.results import Plot
from instruments.roles import Measured, Meter, Smu

_SCOPE_OHMS = 1e6
_STRAY_FARADS = 25e-12  # pin, socket and probe; between none and twice this
_METER_SETTLING = 0.005
_ARMING = 1.0  # seconds that a scope can take to be set up


class Board(DrivenPins):
    """A procedure gets it wired and unpowered. Setting a pin waits until the source has settled."""

    def __init__(
        self, bench: Bench, wiring: Wiring, ratings: Mapping[str, Rating], power: Power, supply: float
    ) -> None:
        super().__init__(bench, wiring, ratings, power, supply)
        self.plots: list[Plot] = []  # evidence, kept for headline rows and failures
        self.unmet = list(wiring.unmet)  # conditions of the row that do not hold, so that it is not judged
        self._probes = Probes(bench, wiring.probes)
        self._components: dict[Component, Uncertain] = {}

    def trim(self, pin: str, volts: float, *, draws: float = 100e-6) -> Uncertain:
        """Set a pin, take out the source's error where a meter can tell it, and return the level on the pin."""
        self.set(pin, volts)
        if pin in self._wiring.meters:
            corrected = volts + self.setting(pin) - self.volts(pin).nominal_value
            lowest, highest = self._bench.voltage_range(self._wiring.sources[pin])
            self.set(pin, min(highest, max(lowest, corrected)))
        return self.volts(pin, draws=draws)

    # What the bench file tells

    def can_probe(self, pin: str) -> bool:
        return pin in self._wiring.probes

    @property
    def high_voltage(self) -> float:
        """The peak that an assembled board makes with no lamp, or 0."""
        board = self._bench.file.board
        return (board.high_voltage or 0.0) if board else 0.0

    @property
    def open_lamp_limit(self) -> float:
        """The seconds for which the board may be powered with its lamps unplugged."""
        return self._bench.file.board.open_lamp_limit if self._bench.file.board else 0.0

    @property
    def supply_range(self) -> Span:
        """What an assembled board is built for."""
        board = self._bench.file.board
        return (board.min_supply or 0.0, board.max_supply or math.inf) if board else (0.0, math.inf)

    @property
    def usual_supply(self) -> float:
        """The plan's, or the nearest to it that the board is built for."""
        return min(max(self.power.usual, self.supply_range[0]), self.supply_range[1])

    def require_lamp_supply(self, volts: float) -> None:
        """Skip the row if the board is not built to light its lamp at so low a supply."""
        if volts < self.supply_range[0]:
            raise Unmeasurable(f"the board needs at least {self.supply_range[0]:g} V to light its lamp")

    def resistance(self, pin: str, to: str = GROUND) -> Uncertain:
        fitted = [
            each for each in self._wiring.components if (each.pin, each.to) == (pin, to) and each.resistance
        ]
        if not fitted:
            raise Unmeasurable(f"needs a resistor from {pin} to {to} in the bench file")
        return 1 / sum(1 / self._actual(each) for each in fitted)

    def capacitance(self, pin: str) -> Uncertain:
        """Return all that is on the pin, strays included."""
        fitted = [each for each in self._wiring.components if each.pin == pin and each.capacitance]
        return sum(map(self._actual, fitted), within(_STRAY_FARADS, _STRAY_FARADS))

    def _actual(self, component: Component) -> Uncertain:
        """One variable for each component, so that its error cancels where it should."""
        if component not in self._components:
            marked = component.resistance or component.capacitance or 0.0
            self._components[component] = within(marked, marked * component.tolerance)
        return self._components[component]

    # Measuring

    def volts(self, pin: str, *, source_ohms: float = 0.0, draws: float = 100e-6) -> Uncertain:
        """Return a pin's DC voltage from the best instrument that is on it.

        `source_ohms` is the pin's own resistance, by which a meter loads it. `draws` is the most current that
        it takes, which counts when all that is known is the setting of a source with 50 ohms.
        """
        if lead := self._wiring.meters.get(pin):
            meter = self._bench.driver(lead, Meter)
            self._bench.set_relays(self._wiring.relays | ({lead.relays[pin]} if lead.relays else set()))
            self.wait(_METER_SETTLING)
            output = self._stimulus.outputs.get(pin)
            reading = meter.read_voltage(
                max(10.0, *map(abs, output.target if output else (0.0,))) / lead.probe
            )
            loading = source_ohms / meter.input_resistance
            factor = within(lead.probe, lead.probe * lead.probe_tolerance) * within(1 + loading, loading)
            return within(reading.value, reading.bound) * factor
        if self.can_drive(pin):
            output = self._stimulus.output(pin)
            if isinstance(output.source, Smu):
                reading = self._read_smu(pin)[0]
                return within(reading.value, reading.bound)
            if output.wave:
                wave = output.wave
                share = wave.duty if wave.shape == "pulse" else 0.5
                level = Measured(wave.low + share * (wave.high - wave.low), self.wave_bound(pin, wave))
            else:
                level = self._level(pin)
            return within(level.value, level.bound + draws * output.source.output_resistance)
        return self._volts_by_scope(pin, source_ohms)

    def _volts_by_scope(self, pin: str, source_ohms: float) -> Uncertain:
        rough = float(self.capture(pin, 1e-3, 1e-6).volts.mean())
        reach = 0.08 * self.logic_high
        record = self.capture(pin, 1e-3, 1e-6, window=(rough - reach, rough + reach))
        loading = source_ohms / (_SCOPE_OHMS * self._wiring.probes[pin].probe)
        return record.level(float(record.volts.mean())) * within(1 + loading, loading)

    def amps(self, pin: str) -> Uncertain:
        """Return the current into a pin that an SMU holds."""
        self._bench.set_relays(self._wiring.relays)  # a meter on the pin would be measured with it
        volts, amps = self._read_smu(pin)
        watching = [lead for lead in self._bench.file.leads if lead is not self._wiring.sources[pin]]
        staying = [
            lead
            for lead in watching
            if pin in (lead.pin, *lead.by_hand) or lead is self._wiring.probes.get(pin)
        ]
        leak = sum(abs(volts.value) / (_SCOPE_OHMS * lead.probe) for lead in staying)
        return within(amps.value, amps.bound + leak)

    def _read_smu(self, pin: str) -> tuple[Measured, Measured]:
        lead = self._stimulus.output(pin).lead
        self._require_regulation(pin)
        return self._bench.driver(lead, Smu).read(lead.channel)

    @property
    def logic_high(self) -> float:
        """The most that the part's pins swing to. It sets the scope's window where none is given."""
        return self.supply

    def capture(self, pin: str, duration: float, interval: float, *, window: Span | None = None) -> Record:
        """Record a pin from now on, whatever it does, sampled at least every `interval`."""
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
        """Record pins together, each with a window of volts if they come as a mapping.

        With an `edge`, time 0 is that edge, and the part fails if it does not come within `timeout`. For a one-off
        event, `prepare` is called before the scope is armed and `fire` after it; both must bear repeating.
        With the lamps unplugged, the board is turned off as soon as the record's time is over.
        """
        if self._wiring.lamps_open:
            self._bench.interlock.allow(_ARMING)
            fire = self._then_off(fire, duration + (timeout if edge else 0.0))
        full = (-0.15 * self.logic_high, 1.15 * self.logic_high)
        windows = pins if isinstance(pins, Mapping) else dict.fromkeys(pins, full)
        if edge is None:
            return self._probes.untriggered(windows, duration, interval, prepare, fire)
        return self._probes.triggered(windows, duration, interval, edge, timeout, prepare, fire)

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
