"""Powers a part up and down in a safe order, with the pins that the bench holds high or low."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from hil.basics.errors import PartFailure, Unmeasurable
from hil.basics.units import format_si
from hil.bench.bench import Bench
from hil.bench.stimulus import Stimulus
from hil.bench.wiring import Wiring
from instruments.roles import Smu, Supply, Wave

SIGNAL_LIMIT = 0.01  # amps, for a source on any pin but the supply's


@dataclass(frozen=True)
class Power:
    """A part's supply.

    Attributes:
        pin: The supply pin.
        usual: The volts of the default corner.
        low: The lowest volts at which the table holds.
        high: The highest volts at which the table holds.
        current_limit: The amps that a good part never takes. The source is limited to them.
    """

    pin: str
    usual: float
    low: float
    high: float
    current_limit: float

    def covers(self, volts: float) -> bool:
        return self.low <= volts <= self.high


class PowerControl:
    """Knows who is in charge of each source: the bench, which holds a pin high or low, or the procedure."""

    def __init__(self, bench: Bench, wiring: Wiring, stimulus: Stimulus, power: Power) -> None:
        limit = bench.file.board.current_limit if bench.file.board else None
        self.power = replace(power, current_limit=limit or power.current_limit)
        self.is_powered = False
        self.holds = {pin: need for pin, need in wiring.drives.items() if need.hold}
        self._bench = bench
        self._wiring = wiring
        self._stimulus = stimulus
        self._overridden: set[str] = set()  # held pins that the procedure has taken over
        self._loaded: set[str] = set()  # pins whose source is meant to be in its current limit

    def power_up(self, volts: float) -> None:
        pin, board = self.power.pin, self._bench.file.board
        if board and board.max_supply and volts > board.max_supply:
            raise Unmeasurable(
                f"needs {volts:g} V on {pin}, and the board takes at most {board.max_supply:g} V"
            )
        # The supply leads the held pins on the way up, and follows them on the way down.
        is_falling = self.is_powered and volts < self._stimulus.level(pin).value
        if not is_falling:
            self._stimulus.set_level(pin, volts, self.power.current_limit)
        for held in self.holds:
            if held not in self._overridden:
                self._hold(held, volts)
        self._stimulus.set_level(pin, volts, self.power.current_limit)
        self._stimulus.settle()
        if not self.is_powered:
            self.is_powered = True
            self.require_regulation(pin)

    def remove_supply(self) -> None:
        named = {self.power.pin, *self.holds}
        pins = [pin for pin in self._stimulus.outputs if pin in named or self._stimulus.needs_power(pin)]
        self._turn_off(pins)

    def power_down(self, meanwhile: Callable[[], object] | None) -> None:
        self._turn_off(list(self._stimulus.outputs), meanwhile)

    def _turn_off(self, pins: list[str], meanwhile: Callable[[], object] | None = None) -> None:
        pending = sorted(pins, key=lambda pin: pin == self.power.pin)
        while pending:
            pin = next((each for each in pending if self._stimulus.tolerates(each, 0.0)), pending[0])
            self._stimulus.release(pin)
            pending.remove(pin)
        self._bench.interlock.switched_off()
        if meanwhile:
            meanwhile()
        self._stimulus.settle()
        self._overridden.clear()
        self.is_powered = False

    def take_over(self, last: "PowerControl") -> None:
        outputs = self._stimulus.outputs
        for pin, output in last._stimulus.outputs.items():
            if pin in outputs:
                outputs[pin] = output
            else:
                last.release(pin)
        self._bench.set_relays(self._wiring.relays)  # the meter leaves the pin that it last read
        self.is_powered = last.is_powered

    def require_regulation(self, pin: str) -> None:
        """Fail the part if it has pulled a pin's source into its current limit."""
        output = self._stimulus.outputs[pin]
        if not output.is_on or pin in self._loaded or not isinstance(output.source, Supply):
            return
        if output.source.is_limiting(output.lead.channel):
            raise PartFailure(
                f"{pin} draws more than the limit of {format_si(output.limit or 0, 'A')}: a short?"
            )

    def set(self, pin: str, volts: float, limit: float) -> None:
        self._overridden.add(pin)
        self._loaded.discard(pin)
        self._stimulus.set_level(pin, volts, limit)
        self._stimulus.settle()

    def set_wave(self, pin: str, wave: Wave) -> None:
        self._overridden.add(pin)
        self._stimulus.set_wave(pin, wave)
        self._stimulus.settle()

    def draw(self, pin: str, amps: float) -> None:
        """The load is the SMU's limit at 0 V, which cannot pull a weak pin below ground."""
        self.set(pin, 0.0, amps or SIGNAL_LIMIT)
        self._loaded.add(pin)
        lead = self._wiring.sources[pin]
        if not self._bench.driver(lead, Smu).is_limiting(lead.channel):
            raise PartFailure(f"{pin} cannot give {format_si(amps, 'A')}")

    def release(self, pin: str) -> None:
        self._overridden.add(pin)
        self._stimulus.release(pin)
        self._stimulus.settle()

    def restore(self, pin: str) -> None:
        self._overridden.discard(pin)
        self._hold(pin, self._stimulus.level(self.power.pin).value)
        self._stimulus.settle()

    def _hold(self, pin: str, supply: float) -> None:
        need = self.holds[pin]
        level = min(supply, need.ceiling, self._bench.voltage_range(self._wiring.sources[pin])[1])
        is_heavy = "generator" not in need.roles
        limit = self.power.current_limit if is_heavy else SIGNAL_LIMIT
        self._stimulus.set_level(pin, level if need.hold == "high" else 0.0, limit)
