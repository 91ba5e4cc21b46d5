"""Functional checks: a master's two clocks keep their shape in every mode, and over the supply range."""

from collections.abc import Mapping
from dataclasses import dataclass

from hil import SWEPT, Check, capacitor, methods, optional, power, probe, waveform
from hil.methods import trace_plot
from testplans.common.controller import all_of
from testplans.common.doubt import exceeds
from testplans.common.pair import Output
from testplans.lx1688.part import CLOCK_LOAD, CLOCKS, DIMMABLE, SEES_FAULT, Lx1688, plan

_PROBES = (*map(probe, CLOCKS), *(optional(capacitor(pin, CLOCK_LOAD)) for pin in CLOCKS))
_CYCLES, _INTERVAL = 24, 10e-9  # of the lamp frequency; enough to show one lost pulse in 16
_MOST_DROP, _HIGHEST_LOW = 0.5, 1.0  # volts: the table's limits
# The table's least duties, less what a load's slow edges can take. It has no most: these are ours.
_DUTIES = {"PHA_SYNC": (0.45, 0.55), "RMP_RST": (0.08, 0.5)}
_SAME_DUTY = 0.15  # of it. RMP_RST's pulse is so short that the load's edges move it by a third of this.
_SAME_FREQUENCY = 0.01
_LEAST_LOAD = 220e-12  # with less, an edge tells more of the probe than of the driver
_LEAST_AMPS = 8e-3  # the table's 10 mA, which is not promised in the middle of the swing


@dataclass(frozen=True)
class _Timing:
    hertz: float
    duty: float


def _has_levels(clock: Output, supply: float, when: str) -> Check:
    low, high = (clock.record.level(volts) for volts in (clock.levels.low, clock.levels.high))
    is_off = exceeds(supply - high, _MOST_DROP) or exceeds(low, _HIGHEST_LOW)
    return Check(
        not is_off, f"{clock.pin} swings from {low.nominal_value:.2f} to {high.nominal_value:.2f} V {when}"
    )


def _is_strong(board: Lx1688, clock: Output, when: str) -> Check:
    amps = clock.edge_current(board.capacitance(clock.pin), rising=True)
    is_weak = exceeds(_LEAST_AMPS - amps, 0.0)
    return Check(not is_weak, f"{clock.pin} gives about {amps.nominal_value * 1e3:.1f} mA {when}")


def _look(board: Lx1688, supply: float, when: str) -> tuple[list[Check], dict[str, _Timing]]:
    """Judge what one record shows by itself, and return each clock's timing too."""
    records = board.capture_all(list(CLOCKS), _CYCLES / board.near_frequency, _INTERVAL)
    checks, timings = [], {}
    for pin, record in records.items():
        methods.edges_of(record)  # which fails a pin that does not switch
        clock = Output(record)
        if not waveform.is_steady(clock.edges):
            checks.append(Check(False, f"{pin} loses pulses {when}"))
        duty = waveform.duty(clock.edges).nominal_value
        timings[pin] = _Timing(waveform.frequency(clock.edges).nominal_value, duty)
        checks.append(_has_levels(clock, supply, when))
        checks.append(Check(_DUTIES[pin][0] < duty < _DUTIES[pin][1], f"its duty is {duty:.1%} {when}"))
        if board.capacitance(pin, strays=False).nominal_value >= _LEAST_LOAD:
            checks.append(_is_strong(board, clock, when))
    if not all(check.passed for check in checks):
        board.plots.append(trace_plot(*records.values(), title=f"The clocks {when}"))
    return checks, timings


def _compared(
    found: Mapping[str, _Timing], usual: Mapping[str, _Timing], when: str, *, same_supply: bool = True
) -> list[Check]:
    """Only the frequency goes with the supply."""
    checks = []
    for pin, timing in found.items():
        is_alike = abs(timing.duty / usual[pin].duty - 1) < _SAME_DUTY
        if same_supply:
            is_alike &= abs(timing.hertz / usual[pin].hertz - 1) < _SAME_FREQUENCY
        seen = [f"{each.hertz / 1e3:.1f} kHz and {each.duty:.1%}" for each in (timing, usual[pin])]
        checks.append(Check(is_alike, f"{pin} has {seen[0]} {when}, and {seen[1]} in run mode"))
    return checks


def _verdict(checks: list[Check], when: str) -> Check:
    joined = all_of(checks)
    return Check(True, f"PHA_SYNC and RMP_RST keep their shape {when}") if joined.passed else joined


def _in_run_mode(board: Lx1688) -> tuple[list[Check], dict[str, _Timing]]:
    board.light_lamp()
    return _look(board, board.supply, "in run mode")


@plan.checks(
    "master_clocks_in_run",
    "A master gives both clocks at any supply and any brightness",
    needs=[*Lx1688.lamp, DIMMABLE, *_PROBES, power("VDD", up_to=plan.power.high)],
    supply=SWEPT,
)
def clocks_in_run(board: Lx1688) -> Check:
    """Both clocks are recorded at 5 V, in darkness, and at the ends and the middle of the supply range. Each must have
    the table's levels within U, lose no pulse, keep its duty within 15 % and, into a capacitor, give 8 mA."""
    checks, usual = _in_run_mode(board)
    board.set("BRITE", 0.0)
    own, dark = _look(board, board.supply, "in darkness")
    checks += own + _compared(dark, usual, "in darkness")
    board.restore("BRITE")
    for supply in board.supply_thirds:
        when = f"at a supply of {supply:g} V"
        board.power_up(supply)
        own, found = _look(board, supply, when)
        checks += own + _compared(found, usual, when, same_supply=False)
    return _verdict(checks, "in run mode")


@plan.checks(
    "master_clocks_in_strike",
    "A master's clocks keep the run frequency while it strikes",
    needs=[*Lx1688.switched_lamp, *_PROBES],
)
def clocks_in_strike(board: Lx1688) -> Check:
    """When a master loses its lamp, each clock must stay within 1 % of its frequency in run mode, and keep its shape
    as for `master_clocks_in_run`."""
    when = "in the strike"
    checks, usual = _in_run_mode(board)
    board.remove_lamp()
    own, found = _look(board, board.supply, when)
    return _verdict(checks + own + _compared(found, usual, when), when)


@plan.checks(
    "master_clocks_in_fault",
    "A master's clocks go on during a fault",
    needs=[*Lx1688.switched_lamp, *SEES_FAULT, *_PROBES],
)
def clocks_in_fault(board: Lx1688) -> Check:
    """After a strike has run out, each clock must be within 1 % of its frequency in run mode, and keep its shape as
    for `master_clocks_in_run`."""
    when = "in a fault"
    board.strike_out()
    checks, found = _look(board, board.supply, when)
    board.cycle_supply()
    own, usual = _in_run_mode(board)
    return _verdict(checks + own + _compared(found, usual, when), when)
