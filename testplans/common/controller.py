"""What every CCFL controller can be asked to do on the bench."""

from abc import ABC, abstractmethod
from typing import ClassVar, TypeVar

from hil import (
    SWEPT,
    Board,
    Check,
    Need,
    PartFailure,
    Plan,
    Uncertain,
    methods,
    power,
    probe,
    waveform,
    within,
)
from testplans.common.components import over_marked

_SUPPLY_AMPS = 0.02  # near its lockout, with its outputs loaded: no table allows a part more at 3 V
_INPUT_AMPS = 100e-6


class Controller(Board, ABC):
    lamp: ClassVar[tuple[Need, ...]]  # what `light_lamp` needs
    no_lamp: ClassVar[tuple[Need, ...]]  # what leaves the part striking
    points_a_cycle: ClassVar[int] = 16  # that its narrowest pulses in run mode need

    @property
    @abstractmethod
    def near_frequency(self) -> float:
        """About what AOUT should run at with the components that are fitted."""

    @property
    @abstractmethod
    def start_time(self) -> float:
        """Long enough after power-up for any working part to have started."""

    @abstractmethod
    def light_lamp(self, supply: float | None = None) -> None:
        """Power up, feeding the sense pins what a lit lamp would, and wait for continuous run mode."""

    def most_amps(self, pin: str) -> float:
        """Return the most that a pin takes, for the drop in its lead."""
        return _SUPPLY_AMPS if pin == self.power.pin else _INPUT_AMPS

    def is_switching(self, pin: str = "AOUT") -> bool:
        return methods.is_switching(self, pin, self.near_frequency)

    def require_running(self) -> None:
        if not self.is_switching():
            raise PartFailure("AOUT is not switching, though the part is enabled and its lamp is lit")

    def running_current(self, pin: str) -> Uncertain:
        """Light the lamp and read a supply pin's current. It needs a probe on AOUT."""
        self.light_lamp()
        amps = self.amps(pin)
        self.require_running()  # a part that has stopped takes less
        return amps

    def stays_low(self, after: float, watch: float, when: str, pin: str = "AOUT") -> Check:
        """Wait, then watch an output that must be off."""
        self.wait(after)
        is_low = methods.is_low(self.capture(pin, watch, watch / 10_000))
        return Check(is_low, f"{pin} {'stays low' if is_low else 'still switches'} {when}")

    def run_frequency(self, cycles: float = 150) -> Uncertain:
        """Measure AOUT's frequency, as it would be if the I_R resistor had no tolerance."""
        return methods.frequency(self, "AOUT", self.near_frequency, cycles) * self.i_r_error

    @property
    def i_r_error(self) -> Uncertain:
        """The fitted I_R resistor over its marked value. Every frequency goes with its inverse."""
        fitted = self.resistance("I_R")
        return over_marked(fitted)

    def gate_load_error(self, volts: float, frequency: float) -> Uncertain:
        """Return the supply current that goes into the outputs' capacitance beyond the table's 1000 pF."""
        excess = self.capacitance("AOUT") + self.capacitance("BOUT") - 2 * 1000e-12
        return excess * volts * within(frequency, 0.1 * frequency)


C = TypeVar("C", bound=Controller)


def add_contact_check(plan: Plan[C]) -> None:
    @plan.proves_contact(needs=[*plan.board.lamp, probe("AOUT")])
    def contact(board: C) -> Check:
        board.light_lamp()
        board.wait(2 * board.start_time)  # a slow part is for its own row to judge
        return Check(board.is_switching(), "AOUT does not switch after power-up: the part is dead or missing")


def add_supply_range(plan: Plan[C], *rows: str) -> None:
    ends = plan.rows[rows[0]].limits(plan.power.usual)
    needs = [*plan.board.lamp, probe("AOUT"), probe("BOUT"), power(plan.power.pin, up_to=ends.high or 0.0)]

    @plan.measures(*rows, needs=needs, supply=SWEPT)
    def supply_range(board: C) -> list[Check]:
        """The part is started at each end. Both outputs must run without a gap, within 20 % of the design frequency."""
        checks = []
        for supply in filter(None, (ends.low, ends.high)):
            board.light_lamp(supply)
            window = (-0.15 * supply, 1.15 * supply)
            records = board.capture_all({"AOUT": window, "BOUT": window}, 0.01, 1 / board.near_frequency / 16)
            for pin, record in records.items():
                edges = waveform.find_edges(record)
                is_steady = methods.has_pulses(record) and waveform.is_steady(edges)
                works = (
                    is_steady
                    and abs(waveform.frequency(edges).nominal_value / board.near_frequency - 1) < 0.2
                )
                checks.append(
                    Check(works, "" if works else f"{pin} does not run as it should at {supply:g} V")
                )
            board.remove_supply()
        return checks
