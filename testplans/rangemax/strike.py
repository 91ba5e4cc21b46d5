"""The strike triangle on TRI_C, and OLSNS, which starts and stops it."""

from collections.abc import Callable, Sequence

import numpy as np

from hil import (
    Need,
    Outcome,
    PartFailure,
    Plan,
    Reading,
    Record,
    Uncertain,
    capacitor,
    current,
    drive,
    probe,
    wave,
    waveform,
    within,
)
from hil.methods import Search, dc_threshold, trace_plot
from testplans.common.components import over_marked
from testplans.rangemax.board import LIT, R, RangeMax

TRI_FARADS = 83e-9
TRI_CAPACITOR = capacitor("TRI_C", TRI_FARADS, or_fitted=True)
_LOWEST = 0.03  # below any valley, with room for a current sink to work
_LEAST_CURRENT = 2e-6  # of either part's triangle


def turning_point(
    board: RangeMax, pin: str, is_peak: bool, restart: Callable[[], object] = tuple
) -> Uncertain:
    """Find the level at which an oscillator reverses the current of its timing pin, which the SMU holds."""
    highest = min(board.supply - 0.05, 3.5)
    start, end = (_LOWEST, highest) if is_peak else (highest, _LOWEST)

    def rearm() -> None:
        restart()
        board.set(pin, start)

    def reverses(level: float) -> bool:
        board.set(pin, level)
        return bool(board.amps(pin).nominal_value > 0) == is_peak

    return dc_threshold(board, pin, Search("its current reverses", start, end, 0.005, reverses, rearm))


def triangle_edges(record: Record) -> waveform.Edges:
    edges = waveform.find_edges(record, level=1.4, hysteresis=0.4)
    if not len(edges.rising):
        raise PartFailure("TRI_C does not sweep, though there is no lamp")
    return edges


def record_strike(board: RangeMax, pins: Sequence[str], duration: float) -> dict[str, Record]:
    """Record slow pins from before the part is enabled."""
    board.start()
    records = board.capture_all(pins, duration, 4e-4, prepare=board.disable, fire=board.start)
    board.plots[:] = [trace_plot(*records.values(), title="A strike with no lamp")]
    return records


def add_triangle(plan: Plan[R], timed: Need) -> None:
    """`timed` is the table's resistor on I_R."""
    no_lamp = plan.board.no_lamp

    def add_level(row: str, is_peak: bool) -> None:
        needs: list[Need] = [*no_lamp, current("TRI_C"), *([drive("ENABLE")] if plan.board.times_out else [])]

        @plan.measures(row, needs=needs)
        def level(board: R) -> Reading:
            """With no lamp, the SMU holds TRI_C, and bisection finds the level at which its current reverses."""

            def restart() -> None:
                board.set("TRI_C", _LOWEST)
                if board.times_out:  # every reversal counts towards the fault
                    board.disable()
                board.start()
                board.wait(board.start_time)

            board.power_up()
            return Reading(turning_point(board, "TRI_C", is_peak, restart))

    add_level("tri_peak", True)
    add_level("tri_valley", False)

    @plan.measures("tri_frequency", needs=[*no_lamp, probe("TRI_C"), TRI_CAPACITOR, timed])
    def frequency(board: R) -> Reading:
        """With no lamp, the scope times the cycles of TRI_C for two seconds."""
        record = record_strike(board, ["TRI_C"], 2.0)["TRI_C"]
        hertz = waveform.frequency(triangle_edges(record)) / record.timebase
        # The probe's current slows one slope and speeds the other, so it counts only by its square.
        loading = (1.5 / board.probe_ohms("TRI_C") / _LEAST_CURRENT) ** 2
        farads = board.capacitance("TRI_C")
        return Reading(hertz * within(1 + loading / 2, loading) * board.i_r_error * over_marked(farads))


def sweeps_after(board: RangeMax, change: Callable[[], object]) -> bool:
    """Make a change to a lit part while the scope records, and tell whether TRI_C then sweeps."""
    record = board.capture_all(["TRI_C"], 0.36, 5e-4, fire=change)["TRI_C"]
    return bool(np.ptp(record.between(0.2, 0.36).volts) > 0.7)


def add_olsns_threshold(plan: Plan[R], resolution: float, supply: float | None = None) -> None:
    needs = [*plan.board.lamp, wave("OLSNS"), probe("TRI_C")]

    @plan.measures("olsns_threshold", "olsns_hysteresis", needs=needs, supply=supply)
    def threshold(board: R) -> Outcome:
        """Bisection finds the rising level on OLSNS that stops TRI_C's sweep, and the falling one that starts it."""

        def sweeps(*levels: float) -> bool:
            if board.times_out:
                board.disable()
            board.light_lamp()
            return sweeps_after(board, lambda: [board.set("OLSNS", each) for each in levels])

        board.light_lamp()
        searches = (
            Search("TRI_C stops sweeping", 0.0, LIT, resolution, lambda level: not sweeps(0.0, level), tuple),
            Search("TRI_C starts sweeping", LIT, 0.0, resolution, sweeps, tuple),
        )
        rising, falling = (dc_threshold(board, "OLSNS", search, draws=5e-6) for search in searches)
        return {"olsns_threshold": Reading(rising), "olsns_hysteresis": Reading(rising - falling)}
