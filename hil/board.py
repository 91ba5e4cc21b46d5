"""The part in its socket, as a procedure sees it: pins, never models or channels."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from hil.bench import Bench
from hil.benchfile import GROUND, Component
from hil.errors import BenchError, PartFailure, Unmeasurable
from hil.ratings import Rating
from hil.readings import Uncertain, within
from hil.records import Edge, Record, Recorder, Span
from hil.results import Plot
from hil.stimulus import Stimulus
from hil.units import format_si
from hil.wiring import Wiring
from instruments.roles import Generator, Measured, Meter, Smu, Supply, Wave

SIGNAL_LIMIT = 0.01  # amps, for a source on any pin but the supply's
_SCOPE_OHMS = 1e6
_STRAY_FARADS = 25e-12  # pin, socket and probe; between none and twice this
_METER_SETTLING = 0.005


@dataclass(frozen=True)
class Power:
    """A part's supply pin, the range of its table, and the voltage of the default corner."""

    pin: str
    usual: float
    low: float
    high: float
    current_limit: float


class Board:
    """A procedure gets it wired and unpowered. Setting a pin waits until the source has settled."""

    def __init__(
        self, bench: Bench, wiring: Wiring, ratings: Mapping[str, Rating], power: Power, supply: float
    ) -> None:
        self.supply = supply  # of this corner
        self.power = power
        self.plots: list[Plot] = []  # evidence, kept for headline rows and failures
        self.unmet = list(wiring.unmet)  # conditions of the row that do not hold, so that it is not judged
        self.is_powered = False
        self._bench = bench
        self._wiring = wiring
        self._stimulus = Stimulus(bench, wiring, ratings)
        self._recorder = Recorder(bench, wiring.probes)
        self._holds = {pin: drive for pin, drive in wiring.drives.items() if drive.hold}
        self._overridden: set[str] = set()  # held pins that the procedure has taken over
        self._loaded: set[str] = set()
        self._components: dict[Component, Uncertain] = {}

    # Power

    def power_up(self, volts: float | None = None) -> None:
        """Apply or change the supply, with the pins that are held high following it in a safe order."""
        volts = self.supply if volts is None else volts
        pin = self.power.pin
        followers = {name: need for name, need in self._holds.items() if name not in self._overridden}
        is_falling = self.is_powered and volts < self.setting(pin)
        if not is_falling:
            self._stimulus.set_level(pin, volts, self.power.current_limit)
        for name in followers:
            self._hold(name, volts)
        self._stimulus.set_level(pin, volts, self.power.current_limit)
        self._stimulus.settle()
        was_powered, self.is_powered = self.is_powered, True
        if not was_powered:
            self._require_regulation(pin)

    def remove_supply(self) -> None:
        """Take the supply away, and first whatever is rated against it. Other sources stay on."""
        self._turn_off(
            [pin for pin in self._stimulus.outputs if pin in self._holds or self._stimulus.needs_power(pin)]
        )

    def power_down(self) -> None:
        self._turn_off(list(self._stimulus.outputs))

    def _turn_off(self, pins: list[str]) -> None:
        pending = [*(pin for pin in pins if pin != self.power.pin), self.power.pin]
        while pending:
            pin = next((each for each in pending if self._stimulus.tolerates(each, 0.0)), pending[0])
            self._stimulus.release(pin)
            pending.remove(pin)
        self._stimulus.settle()
        self._overridden.clear()
        self.is_powered = False

    def require_regulation(self) -> None:
        """Fail the part if it has pulled a source into its current limit."""
        for pin in self._stimulus.outputs:
            self._require_regulation(pin)

    def _require_regulation(self, pin: str) -> None:
        output = self._stimulus.outputs[pin]
        is_checked = output.is_on and pin not in self._loaded
        if (
            is_checked
            and isinstance(output.source, Supply)
            and output.source.is_limiting(output.lead.channel)
        ):
            raise PartFailure(
                f"{pin} draws more than the limit of {format_si(output.limit or 0, 'A')}: a short?"
            )

    # Stimulus

    def can_drive(self, pin: str) -> bool:
        """Return whether a source is on the pin, and not a wire or nothing."""
        return pin in self._wiring.sources

    def set(self, pin: str, volts: float, *, limit: float | None = None) -> None:
        """Hold a pin at a DC level. `limit` is in amps, where the source has one."""
        if pin == self.power.pin:
            self.power_up(volts)
            return
        self._overridden.add(pin)
        self._loaded.discard(pin)
        self._stimulus.set_level(pin, volts, limit or SIGNAL_LIMIT)
        self._stimulus.settle()

    def trim(self, pin: str, volts: float, *, draws: float = 100e-6) -> Uncertain:
        """Set a pin, take out the source's error where a meter can tell it, and return the level on the pin."""
        self.set(pin, volts)
        if pin in self._wiring.meters:
            corrected = volts + self.setting(pin) - self.volts(pin).nominal_value
            lowest, highest = self._bench.voltage_range(self._wiring.sources[pin])
            self.set(pin, min(highest, max(lowest, corrected)))
        return self.volts(pin, draws=draws)

    def is_held(self, pin: str) -> bool:
        """Return whether a source holds the pin high or low unless the procedure sets it."""
        return pin in self._holds

    def restore(self, pin: str) -> None:
        """Give a pin that is held high or low back to the bench, after `set`."""
        self._overridden.discard(pin)
        self._hold(pin, self.setting(self.power.pin))
        self._stimulus.settle()

    def _hold(self, pin: str, supply: float) -> None:
        need = self._holds[pin]
        level = min(supply, need.ceiling, self._bench.voltage_range(self._wiring.sources[pin])[1])
        is_heavy = "generator" not in need.roles
        limit = self.power.current_limit if is_heavy else SIGNAL_LIMIT
        self._stimulus.set_level(pin, level if need.hold == "high" else 0.0, limit)

    def draw(self, pin: str, amps: float) -> None:
        """Load an output through the SMU's limit at 0 V, which cannot pull a weak pin below ground."""
        self.set(pin, 0.0, limit=amps)
        self._loaded.add(pin)
        if not self._bench.driver(self._wiring.sources[pin], Smu).is_limiting(
            self._wiring.sources[pin].channel
        ):
            raise PartFailure(f"{pin} cannot give {format_si(amps, 'A')}")

    def set_wave(self, pin: str, wave: Wave) -> None:
        self._overridden.add(pin)
        self._stimulus.set_wave(pin, wave)
        self._stimulus.settle()

    def fire(self, pin: str) -> None:
        """Send the counted cycles of the pin's wave once. It does not wait for them to end."""
        lead = self._stimulus.output(pin).lead
        self._bench.driver(lead, Generator).fire(lead.channel)

    def align(self, *pins: str) -> None:
        """Restart the waves on two pins together."""
        leads = [self._stimulus.output(pin).lead for pin in pins]
        if len({lead.instrument for lead in leads}) > 1:
            raise BenchError(f"{' and '.join(pins)} must be on one generator to be aligned")
        self._bench.driver(leads[0], Generator).align()

    def release(self, pin: str) -> None:
        """Turn the pin's source off."""
        self._overridden.add(pin)
        self._stimulus.release(pin)
        self._stimulus.settle()

    def wait(self, seconds: float) -> None:
        self._bench.clock.sleep(seconds)

    def now(self) -> float:
        return self._bench.clock.now()

    # What is known without measuring

    def setting(self, pin: str) -> float:
        """Return the DC level that the pin's source is set to, after its rounding."""
        return self._level(pin).value

    def settable(self, pin: str, volts: float) -> Measured:
        """Return the level that the pin's source would give for a request, and its accuracy."""
        output = self._stimulus.output(pin)
        return output.source.nearest_voltage(output.lead.channel, volts)

    def wave_bound(self, pin: str, wave: Wave) -> float:
        """Return how far a wave's levels on the pin can be from what is asked."""
        return self._bench.driver(self._stimulus.output(pin).lead, Generator).wave_bound(wave)

    def _level(self, pin: str) -> Measured:
        level = self._stimulus.output(pin).level
        if level is None:
            raise BenchError(f"the procedure asks for the level on {pin}, but has not set one")
        return level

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
        """
        full = (-0.15 * self.logic_high, 1.15 * self.logic_high)
        windows = pins if isinstance(pins, Mapping) else dict.fromkeys(pins, full)
        if edge is None:
            return self._recorder.untriggered(windows, duration, interval, prepare, fire)
        return self._recorder.triggered(windows, duration, interval, edge, timeout, prepare, fire)

    @property
    def last_records(self) -> Mapping[str, Record]:
        return self._recorder.last
