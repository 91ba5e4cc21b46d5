"""The half of a Board that drives pins: power in a safe order, levels, waves and waiting."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from hil.bench.bench import Bench
from hil.bench.stimulus import Stimulus
from hil.bench.wiring import Wiring
from hil.errors import BenchError, PartFailure, Unmeasurable
from hil.ratings import Rating
from hil.units import format_si
from instruments.roles import Generator, Measured, Smu, Supply, Wave

SIGNAL_LIMIT = 0.01  # amps, for a source on any pin but the supply's


@dataclass(frozen=True)
class Power:
    """A part's supply pin, the range of its table, and the voltage of the default corner."""

    pin: str
    usual: float
    low: float
    high: float
    current_limit: float

    def covers(self, volts: float) -> bool:
        return self.low <= volts <= self.high


class DrivenPins:
    def __init__(
        self, bench: Bench, wiring: Wiring, ratings: Mapping[str, Rating], power: Power, supply: float
    ) -> None:
        self.supply = supply  # of this corner
        limit = bench.file.board.current_limit if bench.file.board else None
        self.power = replace(power, current_limit=limit or power.current_limit)
        self.is_powered = False
        self._bench = bench
        self._wiring = wiring
        self._stimulus = Stimulus(bench, wiring, ratings)
        self._holds = {pin: drive for pin, drive in wiring.drives.items() if drive.hold}
        self._overridden: set[str] = set()  # held pins that the procedure has taken over
        self._loaded: set[str] = set()

    # Power

    def power_up(self, volts: float | None = None) -> None:
        """Apply or change the supply, with the pins that are held high following it in a safe order."""
        volts = self.supply if volts is None else volts
        pin, board = self.power.pin, self._bench.file.board
        if board and board.max_supply and volts > board.max_supply:
            raise Unmeasurable(
                f"needs {volts:g} V on {pin}, and the board takes at most {board.max_supply:g} V"
            )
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
        named = {self.power.pin, *self._holds}
        self._turn_off(
            [pin for pin in self._stimulus.outputs if pin in named or self._stimulus.needs_power(pin)]
        )

    def power_down(self, meanwhile: Callable[[], object] = tuple) -> None:
        """`meanwhile` is called once every source has been switched off, while the supply falls."""
        self._turn_off(list(self._stimulus.outputs), meanwhile)

    def _turn_off(self, pins: list[str], meanwhile: Callable[[], object] = tuple) -> None:
        pending = sorted(pins, key=lambda pin: pin == self.power.pin)
        while pending:
            pin = next((each for each in pending if self._stimulus.tolerates(each, 0.0)), pending[0])
            self._stimulus.release(pin)
            pending.remove(pin)
        self._bench.interlock.switched_off()
        meanwhile()
        self._stimulus.settle()
        self._overridden.clear()
        self.is_powered = False

    def can_hand_over(self, wiring: Wiring) -> bool:
        """Return whether the part may stay powered for another wiring: no relay, lead or lamp has to move."""
        own = self._wiring
        return (
            (own.relays, own.by_hand) == (wiring.relays, wiring.by_hand)
            and all(own.sources.get(pin, lead) is lead for pin, lead in wiring.sources.items())
            and not (own.lamps_open or wiring.lamps_open)
        )

    def take_over(self, last: "DrivenPins") -> None:
        """Go on with the part as another board has left it. The sources that this one has no use for go off."""
        outputs = self._stimulus.outputs
        for pin, output in last._stimulus.outputs.items():
            if pin in outputs:
                outputs[pin] = output
            else:
                last.release(pin)
        self._bench.set_relays(self._wiring.relays)  # the meter leaves the pin that it last read
        self.is_powered = last.is_powered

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

    def is_on(self, pin: str) -> bool:
        return self._stimulus.output(pin).is_on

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
        self._bench.interlock.allow(seconds)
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
