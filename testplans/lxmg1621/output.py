"""Lamp current, start voltage and frequency."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace

from hil import (
    SWEPT,
    Check,
    Edge,
    Outcome,
    PartFailure,
    Reading,
    Record,
    Uncertain,
    Unmeasurable,
    drive,
    open_lamp,
    waveform,
    within,
)
from hil.methods import trace_plot
from testplans.common import lamp
from testplans.common.doubt import exceeds
from testplans.common.repeatability import WANDER
from testplans.lxmg1621.part import (
    BRITE_AMPS,
    CARRIER,
    FULL,
    HOT,
    LAMPS,
    LEAST_START_SUPPLY,
    SURELY_FULL,
    Lxmg1621,
    plan,
)

_log = logging.getLogger(__name__)

_SLOPE_STEP = 0.025  # volts on BRITE, over which the slope of the duty is taken
_START_DELAY = 0.5  # seconds that the outputs may take to start, once the supplies have settled
_START_RECORD = 0.4  # seconds; each half holds a whole sweep, at half the rate of the maker's controllers
_START_WINDOW = 1e-3  # seconds over which the RMS is taken: a hundredth of such a sweep
_WINDOW_RIPPLE = 0.003  # of that RMS, from a part of a cycle and a stray sample
_START_TRIGGER = 0.1  # of the board's peak
_START_VOLTS = (1500.0, 1800.0)  # RMS: the table's limits
_MUCH_PICKUP = 0.03  # of the sense voltage; from there it outweighs the scope's gain in U
_PICKUP_ADVICE = "; most of U is pickup: use 1 kohm to sense, or state lamp_pickup under [fixture]"


def _full_currents(board: Lxmg1621) -> list[Uncertain]:
    board.light_lamps()
    settling = board.warm_up()
    for volts in (FULL, SURELY_FULL, 4.0):  # where the gaps end is for a row of its own to judge
        board.dim(volts)
        if not board.has_gaps():
            try:
                return [each.in_burst * settling for each in board.lamp_currents()]
            except waveform.NotFound:
                _log.info("a gap of about one cycle shows in some records only", exc_info=True)
    raise PartFailure(f"the lamp current still has gaps with {volts:g} V on BRITE")


@plan.measures("lamp_current_01", "lamp_current_02", "lamp_current_04", needs=LAMPS, supply=12.0)
def full_current(board: Lxmg1621) -> list[Reading]:
    """True RMS of each lamp's current in its sense resistor once it has settled, with BRITE at 2.5 V or as much
    more as ends the gaps."""
    readings = []
    for number, (amps, each) in enumerate(zip(_full_currents(board), board.lamps, strict=True), 1):
        share = board.pickup(each.pin) / each.peak_volts
        advice = _PICKUP_ADVICE if share > _MUCH_PICKUP else ""
        readings.append(Reading(amps, f"lamp {number}{advice}"))
    return readings


def _minimum_current(volts: float) -> Callable[[Lxmg1621], Outcome]:
    def duties_at(board: Lxmg1621, level: float, full: list[Uncertain]) -> list[Uncertain]:
        board.plots.clear()
        board.dim(level)
        try:
            return board.low_duties(full)
        except waveform.NotFound as cause:
            if volts >= 0:
                raise
            raise Unmeasurable(f"{cause}: the datasheet allows restrikes below 0 V on BRITE") from cause

    def measure(board: Lxmg1621) -> list[Reading]:
        """Each lamp's full RMS current, times the duty of its bursts by energy. The RMS of the whole wave is far
        higher."""
        full = _full_currents(board)
        brighter = duties_at(board, volts + _SLOPE_STEP, full)
        above = board.setting("BRITE")
        duties = duties_at(board, volts, full)
        error = board.volts("BRITE", draws=BRITE_AMPS) - volts  # a millivolt is 6 % of the lowest duty
        readings = []
        for number, (amps, duty, higher) in enumerate(zip(full, duties, brighter, strict=True), 1):
            slope = (higher - duty).nominal_value / (above - board.setting("BRITE"))
            readings.append(Reading(amps * (duty - slope * error), f"lamp {number}"))
        return readings

    return measure


plan.measures("lamp_current_min", needs=LAMPS, supply=9.0)(_minimum_current(0.0))
plan.measures("lamp_current_min_extended", needs=[*LAMPS, drive("BRITE", span=(-0.05, FULL))], supply=9.0)(
    _minimum_current(-0.05)
)


def _record_start(board: Lxmg1621, pin: str, reach: float, supply: float | None = None) -> Record:
    """The board goes off as each record ends, so the next one sees a new start."""
    return board.capture_all(
        {pin: (-reach, reach)},
        _START_RECORD,
        1 / CARRIER / 8,
        edge=Edge(pin, _START_TRIGGER * board.high_voltage),
        timeout=_START_DELAY,
        prepare=lambda: board.set("BRITE", FULL),
        fire=lambda: board.power_up(supply),
    )[pin]


def _start_volts(board: Lxmg1621, record: Record, reach: float) -> tuple[Uncertain, Uncertain]:
    """Return the highest RMS of the whole record, and that of its second half."""
    board.plots.append(trace_plot(record, title=f"{record.pin}: a start with the lamps unplugged"))
    power = lamp.envelope(record, _START_WINDOW)
    error = lamp.with_gain_error(record, within(1.0, _WINDOW_RIPPLE), reach)
    return math.sqrt(power.max()) * error, math.sqrt(power[len(power) // 2 :].max()) * error


def _start_voltage(pin: str) -> Callable[[Lxmg1621], Outcome]:
    def measure(board: Lxmg1621) -> list[Reading]:
        """With both lamps unplugged, each output is recorded from its start through a high-voltage probe, in two
        short runs. The highest true RMS over 1 ms is judged, both of the first 0.4 s and of its second half."""
        record = _record_start(board, pin, 1.1 * board.high_voltage)
        reach = lamp.peak(record)
        if reach <= board.high_voltage:  # more than the board is declared to make is not applied again
            record = _record_start(board, pin, reach)  # which fills the screen
        highest, started = _start_volts(board, record, reach)
        return [Reading(highest, pin), Reading(started, f"{pin}, once started")]

    return measure


def _start_over_supply(pin: str) -> Callable[[Lxmg1621], Outcome]:
    def measure(board: Lxmg1621) -> Check:
        """With both lamps unplugged, each output is started once at 11 V and once at 13.8 V. It fails if it is
        outside 1500 to 1800 V by more than U, or if it moves by more than that range allows."""
        least, most = _START_VOLTS
        settled = []
        for supply in (LEAST_START_SUPPLY, board.power.high):
            board.require_lamp_supply(supply)
            record = _record_start(board, pin, 1.1 * board.high_voltage, supply)
            highest, started = _start_volts(board, record, lamp.peak(record))
            for volts in (highest, started):
                if exceeds(least - volts, 0.0) or exceeds(volts, most):  # and it is not started again
                    return Check(False, f"{pin} gives {volts.nominal_value:.0f} V with {supply:g} V on VIN")
            settled.append(started.nominal_value)
        is_steady = max(settled) / min(settled) <= most / least  # the probe's and the scope's errors cancel
        return Check(
            is_steady, f"{pin} gives {settled[0]:.0f} V, and {settled[1]:.0f} V at the higher supply"
        )

    return measure


for _pin in HOT:  # one at a time, so that a single probe moved by hand will do
    plan.measures("lamp_start_voltage", needs=[drive("BRITE"), open_lamp(_pin)], supply=(10.8, 16.0))(
        _start_voltage(_pin)
    )


_OVER_SUPPLY = "start_voltage_over_supply"
for _pin in HOT:
    plan.checks(
        _OVER_SUPPLY,
        "The start voltage of both outputs is regulated against the supply",
        needs=[drive("BRITE"), open_lamp(_pin)],
        supply=SWEPT,
    )(_start_over_supply(_pin))
# It holds only at the temperatures of the row.
plan.rows[_OVER_SUPPLY] = replace(plan.rows[_OVER_SUPPLY], temperatures=(0.0, 40.0))


@plan.measures("run_frequency", needs=LAMPS, supply=12.0)
def run_frequency(board: Lxmg1621) -> list[Reading]:
    """The cycles of each lamp's current are timed, at full brightness."""
    board.light_lamps()
    found = lamp.frequencies(board, board.lamps)
    return [Reading(hertz * within(1.0, WANDER), f"lamp {number}") for number, hertz in enumerate(found, 1)]
