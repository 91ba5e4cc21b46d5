"""A controller on an assembled inverter, where a real lamp closes the loops and pulses can be narrow."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from itertools import count
from typing import ClassVar, TypeVar

import numpy as np

from hil import (
    Check,
    Need,
    PartFailure,
    Plan,
    Reading,
    Record,
    Uncertain,
    drive,
    methods,
    open_lamp,
    optional,
    probe,
    volts,
    waveform,
    within,
)
from hil.methods import Search, dc_threshold, trace_plot
from testplans.common import lamp
from testplans.common.controller import Controller
from testplans.common.repeatability import WANDER
from testplans.common.startup import UVLO_SEARCH, add_uvlo_rows

OPEN_LAMP = open_lamp("LAMP_HI")
_LONGEST_BURST_PERIOD = 0.02
_LONGEST_STRIKE = 7.0  # for which a lamp that is hard to strike is waited for
_SUPPLY_STEP = 0.5  # seconds for a supply to have arrived
_LOCKED_OUT_AMPS = 0.02  # the most that a board takes before its outputs start
_APPROACH = 0.9  # of the way to a level, so that a supply's overshoot stays below it
_BLOCK = 100  # cycles, over which jitter and a lost edge move the frequency by 1 % at most
_SWEEPING = 0.05  # of the frequency, from one such block to another


class OnBoard(Controller):
    """List it before the controller's own class."""

    brite_pin: ClassVar[str]
    half_bright: ClassVar[float]  # volts that light the lamp in either polarity
    points_a_cycle = 50

    @abstractmethod
    def start(self, supply: float | None = None) -> None: ...

    @property
    @abstractmethod
    def lighting_time(self) -> float:
        """After this, a steady frequency can only be that of run mode."""

    @property
    def sweep_period(self) -> float:
        """How long the outputs must be watched for to see whether they sweep."""
        return 0.0

    def as_in_table(self, hertz: Uncertain) -> Uncertain:
        """Turn AOUT's frequency into the row's, as it would be if the timing components had no tolerance."""
        return hertz * self.i_r_error

    def switch_on(self, supply: float | None = None) -> None:
        """Power up and enable, at half brightness unless the procedure has set another."""
        self.power_up(supply)
        if self.can_drive(self.brite_pin) and not self.is_on(self.brite_pin):
            self.set(self.brite_pin, self.half_bright)
        self.start(supply)

    def light_lamp(self, supply: float | None = None) -> None:
        self.run_mode(supply)

    def run_mode(self, supply: float | None = None) -> Record:
        """Light the lamp, and return a record of AOUT at its run frequency."""
        self.require_lamp_supply(supply or self.supply)
        self.switch_on(supply)
        deadline = self.now() + _LONGEST_STRIKE
        self.wait(self.lighting_time)
        while True:
            length = max(2 * _LONGEST_BURST_PERIOD, 1.2 * self.sweep_period)
            record = self.capture("AOUT", length, 1 / self.near_frequency / self.points_a_cycle)
            if not methods.has_pulses(record):
                raise PartFailure(
                    "AOUT is not switching: the lamp is open or did not strike, or the controller is dead"
                )
            if not _sweeps(record):
                return record
            if self.now() > deadline:
                raise PartFailure("AOUT goes on sweeping: the lamp is open or does not strike")

    def pulses_within(self, seconds: float, fire: Callable[[], object], undo: Callable[[], object]) -> bool:
        """Watch for any pulse at all, since a strike on a low supply soon ends and bursts have gaps.

        `undo` brings back the state before `fire`, if the record must be taken again.
        """
        attempts = count()

        def prepare() -> None:
            if next(attempts):
                undo()

        records = self.capture_all(["AOUT"], seconds, seconds / 10_000, prepare=prepare, fire=fire)
        return not methods.is_low(records["AOUT"])

    def is_switching(self, pin: str = "AOUT") -> bool:
        return not methods.is_low(self.capture(pin, _LONGEST_BURST_PERIOD, 2e-6))


def _sweeps(record: Record) -> bool:
    periods = np.diff(methods.edges_of(record).rising)
    periods = periods[periods < 2 * np.median(periods)]  # without the gaps between bursts
    means = [block.mean() for block in np.array_split(periods, max(1, len(periods) // _BLOCK))]
    return bool(np.ptp(means) > _SWEEPING * np.mean(means))


A = TypeVar("A", bound=OnBoard)


def running(plan: Plan[A]) -> list[Need]:
    return [optional(drive(plan.board.brite_pin)), probe("AOUT")]


def add_lamp_check(plan: Plan[A]) -> None:
    @plan.proves_contact(needs=[*running(plan), optional(probe("LAMP_HI"))])
    def contact(board: A) -> Check:
        board.light_lamp(board.usual_supply)
        if board.can_probe("LAMP_HI"):
            lamp.require_no_short(board, "LAMP_HI", _LONGEST_BURST_PERIOD, board.near_frequency)
        return Check(True, "the lamp is lit")


def add_lamp_frequency(
    plan: Plan[A], *rows: str, needs: Sequence[Need], supply: float | None = None, per_volt: float = 0.0
) -> None:
    """`needs` are the components that set it, and `per_volt` the most that it moves with the supply."""
    for row in rows:
        plan.formulas[row] = lambda board: board.as_in_table(within(board.near_frequency, 0.0)).nominal_value

    @plan.measures(*rows, needs=[*running(plan), *needs], supply=supply)
    def run_frequency(board: A) -> Reading:
        """With the lamp lit, the scope times the cycles of AOUT."""
        record = board.run_mode()
        edges = methods.edges_of(record)
        first = float(edges.rising[len(edges.rising) // 2])
        board.plots.append(trace_plot(record.between(first, first + 8 / board.near_frequency)))
        unknown = 2 * board.volts(board.power.pin, draws=board.power.current_limit).std_dev
        hertz = waveform.frequency(edges) / record.timebase * within(1.0, per_volt * unknown)
        return Reading(board.as_in_table(hertz * within(1.0, WANDER)))


def _uvlo_rising(board: OnBoard) -> Uncertain:
    pin, (off, highest) = board.power.pin, UVLO_SEARCH

    def starts(level: float) -> bool:
        before = board.setting(pin)

        def undo() -> None:
            for step in (off, off + _APPROACH * (before - off), before):
                board.set(pin, step)

        return board.pulses_within(_SUPPLY_STEP + board.start_time, lambda: board.set(pin, level), undo)

    board.switch_on(off)
    highest = min(highest, board.supply_range[1])
    search = Search("AOUT starts switching", off, highest, 0.01, starts, lambda: board.set(pin, off))
    return dc_threshold(board, pin, search, draws=_LOCKED_OUT_AMPS)


def _uvlo_falling(board: OnBoard) -> Uncertain:
    pin, (off, highest), usual = board.power.pin, UVLO_SEARCH, board.usual_supply

    def run() -> None:
        board.set(pin, off)
        board.switch_on(usual)
        board.wait(board.start_time)

    def locks_out(level: float) -> bool:
        def dip_again() -> None:
            run()
            board.set(pin, level)

        board.set(pin, level)
        if board.is_switching():
            return False
        # The lamp goes out first, and the fault that follows stops AOUT too. Only lockout clears it.
        restarts = board.pulses_within(
            _SUPPLY_STEP + board.start_time, lambda: board.set(pin, usual), dip_again
        )
        if not restarts:
            run()
        return restarts

    search = Search("it locks out", min(highest, usual), off, 0.01, locks_out, run)
    # The lamp's current may flow through the leads until the moment of lockout.
    return dc_threshold(board, pin, search, draws=board.power.current_limit)


def add_board_uvlo(plan: Plan[A]) -> None:
    pin = plan.power.pin
    up = f"{pin} is stepped up from lockout; bisection finds the least level at which AOUT gives any pulse."
    down = f"{pin} dips from run mode; bisection finds where AOUT stops, and starts anew when the dip ends."
    needs = [*running(plan), optional(volts(pin))]  # a meter reads the pin itself, past leads and filters
    add_uvlo_rows(plan, needs, (_uvlo_rising, up), (_uvlo_falling, down))
