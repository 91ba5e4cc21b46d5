"""What every CCFL controller can be asked to do on the bench."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar, TypeVar

import numpy as np

from hil import (
    SWEPT,
    Board,
    Check,
    Need,
    PartFailure,
    Plan,
    Record,
    Uncertain,
    methods,
    optional,
    power,
    probe,
    waveform,
    within,
)
from testplans.common.components import over_marked

_SUPPLY_AMPS = 0.02  # near its lockout, with its outputs loaded: no table allows a part more at 3 V
_INPUT_AMPS = 100e-6
# A look at whether the outputs run: longer than a burst's period at 250 Hz, and fine enough for their widest pulses.
_LOOK_CYCLES, _LOOK_SAMPLES = 400, 7

OUTPUTS = ("AOUT", "BOUT")
OUTPUT_PROBES = (probe("AOUT"), optional(probe("BOUT")))  # for `watch`, and all that uses it


def all_of(checks: Sequence[Check]) -> Check:
    """Join checks into one. It tells of those that failed, or else of them all."""
    failed = [check for check in checks if not check.passed]
    return Check(not failed, "; ".join(check.detail for check in failed or checks))


def _unseen(records: Mapping[str, Record]) -> str:
    return "".join(f" ({pin} has no probe, and was not looked at)" for pin in OUTPUTS if pin not in records)


def activity(record: Record) -> str:
    """Say in words what an output does."""
    if methods.is_low(record):
        return "stays low"
    level = float(np.median(record.volts))
    if methods.has_pulses(record) or level < float(np.ptp(record.volts)) / 2:
        return "still switches"
    return f"is held high ({level:.2f} V)"


def all_low(records: Mapping[str, Record], when: str) -> Check:
    """Judge the records of outputs that must be off."""
    wrong = [f"{pin} {activity(record)}" for pin, record in records.items() if not methods.is_low(record)]
    if wrong:
        return Check(False, f"{' and '.join(wrong)} {when}")
    stay = "stay" if len(records) > 1 else "stays"
    return Check(True, f"{' and '.join(records)} {stay} low {when}{_unseen(records)}")


def all_run(records: Mapping[str, Record], when: str, *, steadily: bool = False) -> Check:
    """Judge the records of outputs that must switch; `steadily`, with no gap."""
    for pin, record in records.items():
        if not methods.has_pulses(record):
            return Check(False, f"{pin} does not run {when}: it {activity(record)}")
        if steadily and not waveform.is_steady(waveform.find_edges(record)):
            return Check(False, f"{pin} does not run without a gap {when}")
    run = ("run" if len(records) > 1 else "runs") + (" without a gap" if steadily else "")
    return Check(True, f"{' and '.join(records)} {run} {when}{_unseen(records)}")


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

    def output_rail(self, supply: float) -> float:
        """Return the volts that the outputs swing to, at a supply."""
        return supply

    def watch(self, duration: float, interval: float) -> dict[str, Record]:
        """Record both outputs, or AOUT alone if BOUT has no probe. It needs OUTPUT_PROBES."""
        return self.capture_all([pin for pin in OUTPUTS if self.can_probe(pin)], duration, interval)

    def look(self) -> dict[str, Record]:
        """Watch the outputs just long enough to see whether they run at full brightness."""
        return self.watch(_LOOK_CYCLES / self.near_frequency, 1 / self.near_frequency / _LOOK_SAMPLES)

    def stays_low(self, after: float, watch: float, when: str) -> Check:
        """Wait, then watch the outputs, which must be off. It needs OUTPUT_PROBES."""
        self.wait(after)
        return all_low(self.watch(watch, watch / 10_000), when)

    def runs(self, when: str) -> Check:
        """The outputs must be switching. It needs OUTPUT_PROBES."""
        return all_run(self.watch(12 / self.near_frequency, 1 / self.near_frequency / 60), when)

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
