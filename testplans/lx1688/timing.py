"""The strike and ramp generators, and the power-on reset."""

from collections.abc import Mapping

import numpy as np

from hil import (
    SWEPT,
    Check,
    Edge,
    PartFailure,
    Reading,
    Record,
    Unmeasurable,
    capacitor,
    methods,
    power,
    probe,
    wave,
    waveform,
    within,
)
from hil.methods import trace_plot
from testplans.common.controller import all_low
from testplans.common.plots import frequency_plot
from testplans.common.repeatability import WANDER
from testplans.lx1688.part import DESIGN_CONSTANT, POR_CAPACITOR, TIMED, Lx1688, plan
from testplans.rangemax.board import LOCKED_OUT
from testplans.rangemax.strike import (
    add_olsns_threshold,
    add_triangle,
    record_strike,
    smoothed,
    triangle_edges,
)
from testplans.rangemax.sweeps import add_triangle_fallback

_RUN_ROWS = ("run_frequency_commercial", "run_frequency_industrial")
_MOST_REGULATION = 0.07  # per volt
_TOP_CYCLES = 100  # that are timed together at the top of a sweep
SWEEPS = 63  # in a strike
_UNSEEN_CYCLES = 4  # of a soft start, whose pulses can be too short to reach the trigger's level
_LEAST_RESET = 0.012  # seconds, with the table's capacitor
_LEAST_UVLO = 2.6  # volts
_NO_RESET = 0.003  # of the start time: a thirtieth of the table's reset

add_triangle(plan, TIMED)
add_triangle_fallback(plan, TIMED)
add_olsns_threshold(plan, resolution=0.004)
for row in _RUN_ROWS:
    plan.formulas[row] = lambda board: board.near_frequency


@plan.measures(*_RUN_ROWS, needs=[*Lx1688.lamp, probe("AOUT"), TIMED], supply=5.0)
def run_frequency(board: Lx1688) -> Reading:
    """A level on OLSNS stands for the lit lamp, and the scope times 150 cycles of AOUT."""
    board.light_lamp()
    return Reading(board.run_frequency() * within(1.0, WANDER) * (1 + board.supply_error(_MOST_REGULATION)))


@plan.measures(
    "run_frequency_regulation", needs=[*Lx1688.lamp, probe("AOUT"), power("VDD", up_to=5.5)], supply=SWEPT
)
def regulation(board: Lx1688) -> Reading:
    """The slope of the run frequency between the ends of the supply range, over its value midway.

    The low end is measured before and after the high one, which shows how far the oscillator drifts.
    """
    points = []
    for supply in (board.power.low, board.power.high, board.power.low):
        board.light_lamp(supply)
        points.append((board.volts("VDD", draws=0.0), board.run_frequency(cycles=600)))
    (v0, before), (v1, f1), (_, after) = points
    f0 = (before + after) / 2 + within(0.0, abs((after - before).nominal_value))
    slope = (f1 - f0) / (v1 - v0)
    return Reading(slope / (f0 + slope * ((board.power.low + board.power.high) / 2 - v0)))


@plan.measures("strike_sweeps", needs=[*Lx1688.no_lamp, probe("TRI_C"), probe("FAULT")])
def strike_sweeps(board: Lx1688) -> Reading:
    """With no lamp, the whole strike is recorded, and the cycles of TRI_C are counted until FAULT rises."""
    for length in (1.3, 6.0):
        records = record_strike(board, ["TRI_C", "FAULT"], board.start_time + length * board.strike_time)
        sweeps, has_faulted = sweeps_until_fault(board, records)
        if has_faulted:
            return Reading(len(sweeps))
    raise PartFailure(f"FAULT has not risen after {len(sweeps)} sweeps")


def sweeps_until_fault(board: Lx1688, records: Mapping[str, Record]) -> tuple[list[float], bool]:
    """Return when each cycle of TRI_C rose, and whether FAULT ended them."""
    period = board.strike_time / SWEEPS
    sweeps = triangle_edges(records["TRI_C"], period).rising
    fault = smoothed(records["FAULT"], period)
    faults = waveform.find_edges(fault, board.logic_high / 2, hysteresis=board.logic_high / 5).rising
    faults = faults[faults > sweeps[0]]
    return sweeps[sweeps < np.min(faults, initial=np.inf)].tolist(), len(faults) > 0


@plan.measures("strike_frequency_max", needs=[*Lx1688.no_lamp, probe("AOUT"), TIMED])
def strike_frequency(board: Lx1688) -> Reading:
    """With no lamp, the first sweeps of AOUT are recorded, and its quickest 100 cycles are timed."""
    board.start()
    record = board.capture_all(
        ["AOUT"],
        board.strike_time / 32,
        board.resistance("I_R").nominal_value / DESIGN_CONSTANT / 50,
        edge=Edge("AOUT", board.supply / 2),
        timeout=3 * board.start_time,
        prepare=board.disable,
        fire=board.start,
    )["AOUT"]
    edges = methods.edges_of(record)
    board.plots.append(frequency_plot("Strike: frequency of AOUT", "AOUT", edges))
    spans = edges.rising[_TOP_CYCLES:] - edges.rising[:-_TOP_CYCLES]
    if len(spans) <= 2 * _TOP_CYCLES:
        raise PartFailure("AOUT stops before it has swept")
    top = _TOP_CYCLES + int(spans[_TOP_CYCLES:-_TOP_CYCLES].argmin())
    # The mean over the apex lies below it, by less than the cycles to either side lie below that mean.
    drop = max(spans[top - _TOP_CYCLES], spans[top + _TOP_CYCLES]) - spans[top]
    span = within(spans[top] - drop / 4, abs(drop) / 2 + 2 * record.interval) * record.timebase
    return Reading(_TOP_CYCLES / span * board.i_r_error * (1 + board.supply_error(_MOST_REGULATION)))


@plan.measures(
    "power_on_reset",
    needs=[
        *Lx1688.lamp,
        POR_CAPACITOR,
        wave("ENABLE"),
        *map(probe, ("ENABLE", "AOUT")),
        *(capacitor(pin, None) for pin in ("VCOMP", "ICOMP")),
    ],
)
def power_on_reset(board: Lx1688) -> Reading:
    """With no capacitor on VCOMP and ICOMP, the scope times AOUT's first pulse from the rising edge of ENABLE."""
    board.light_lamp()

    def reset() -> None:
        board.disable()
        board.wait(board.start_time)  # for CPOR to discharge

    for before in (0.2 * board.start_time, 3 * board.start_time):
        # The trigger is on AOUT, since it sees the first narrow pulses of a soft start, and samples do not.
        edge = Edge("AOUT", board.supply / 2, before=before)
        records = board.capture_all(
            ["ENABLE", "AOUT"],
            1.1 * before,
            2e-6,
            edge=edge,
            timeout=3 * board.start_time,
            prepare=reset,
            fire=board.start,
        )
        board.plots[:] = [trace_plot(*records.values())]
        if len(enabled := waveform.find_edges(records["ENABLE"], 1.7).rising):
            break
    else:
        raise PartFailure(f"AOUT does not start within {before:.2f} s after ENABLE rises")
    delay = -float(enabled[-1])
    if delay < _NO_RESET * board.start_time:
        raise Unmeasurable("ENABLE does not restart the power-on reset, so AOUT starts at once")
    unseen = _UNSEEN_CYCLES / board.near_frequency
    seconds = within(delay - unseen / 2, unseen) * records["AOUT"].timebase
    return Reading(seconds / board.over_fitted("CPOR"))


@plan.checks(
    "reset_delays_start",
    "After a lockout, the outputs wait for the power-on reset",
    needs=[*Lx1688.lamp, POR_CAPACITOR, probe("VDD"), probe("AOUT")],
    supply=5.0,
)
def reset_delays_start(board: Lx1688) -> Check:
    """The supply rises from lockout. From its passing 2.6 V, AOUT must stay low for 12 ms with 0.1 uF on CPOR. That
    is 40 % of the typical reset, and a limit of ours."""
    least = _LEAST_RESET * board.capacitance("CPOR", strays=False).nominal_value / 100e-9

    def lock_out() -> None:
        board.power_up(LOCKED_OUT)
        board.wait(board.start_time)  # for CPOR to discharge

    board.light_lamp()
    record = board.capture_all(
        ["VDD", "AOUT"], least, 2e-6, edge=Edge("VDD", _LEAST_UVLO), prepare=lock_out, fire=board.power_up
    )["AOUT"]
    return all_low({"AOUT": record.between(0.0, least)}, f"in the first {least * 1e3:.0f} ms after a lockout")
