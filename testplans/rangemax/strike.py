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
    optional,
    probe,
    wave,
    waveform,
    within,
)
from hil.methods import Search, dc_threshold, edges_of, trace_plot
from testplans.common.falling import falling_threshold
from testplans.rangemax.board import EARLY_TRIP, LIT, R, RangeMax

TRI_FARADS = 83e-9
TRI_CAPACITOR = capacitor("TRI_C", TRI_FARADS, or_fitted=True)
_LOWEST = 0.03  # below any valley, with room for a current sink to work
_LEAST_CURRENT = 2e-6  # of either part's triangle
OLSNS_AMPS = 5e-6  # the most that this input takes
USUAL_SWEEP = 0.1  # seconds for a cycle of TRI_C with the table's components
SLOWEST_SWEEP = 1.5 * USUAL_SWEEP
# Of a sweep. A mean over this keeps 90 % of the triangle, and a fifth of the lamp's aliased pickup.
_SMOOTHING = 0.1
_TRI_MIDDLE, _TRI_BAND = 1.4, 0.6  # volts; well within the smaller triangle, of 0.75 to 2.25 V
_CYCLES_TOGETHER = 50  # of an output, over which jitter and sampling come to under 1 %
SWEPT_BY = 1.3  # the least ratio of frequencies that is a sweep; the tables give 1.5 or more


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

    search = Search("its current reverses", start, end, 0.005, reverses, rearm)
    return dc_threshold(board, pin, search) + within(0.0, EARLY_TRIP)


def smoothed(record: Record, period: float) -> waveform.Samples:
    """Return the running mean of a slow pin, in a strike whose sweeps take about `period` seconds."""
    count = max(1, round(_SMOOTHING * period / record.interval))
    means = np.convolve(record.volts, np.full(count, 1 / count), mode="valid")
    return waveform.Samples(record.start + (count - 1) / 2 * record.interval, record.interval, means)


def triangle_edges(record: Record, period: float = USUAL_SWEEP) -> waveform.Edges:
    edges = waveform.find_edges(smoothed(record, period), _TRI_MIDDLE, _TRI_BAND)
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
        return Reading(
            hertz * within(1 + loading / 2, loading) * board.i_r_error * board.over_fitted("TRI_C")
        )


def frequency_range(record: Record) -> tuple[float, float]:
    """Return the lowest and highest frequency of a switching pin."""
    marks = edges_of(record).rising[::_CYCLES_TOGETHER]
    if len(marks) < 3:
        raise PartFailure(f"{record.pin} stops switching")
    hertz = _CYCLES_TOGETHER / np.diff(marks)
    return float(hertz.min()), float(hertz.max())


def record_sweep(board: RangeMax) -> Record:
    """Record AOUT for as long as one sweep can take."""
    return board.capture("AOUT", SLOWEST_SWEEP, 1 / board.near_frequency / 20)


def add_olsns_threshold(plan: Plan[R], resolution: float, supply: float | None = None) -> None:
    needs = [*plan.board.lamp, wave("OLSNS"), optional(probe("TRI_C")), probe("AOUT")]

    @plan.measures("olsns_threshold", "olsns_hysteresis", needs=needs, supply=supply)
    def threshold(board: R) -> Outcome:
        """Bisection finds the rising level on OLSNS that stops the sweep, and the falling one that starts it.

        The sweep is seen on TRI_C or, if that has no probe or runs on with a lit lamp, in the frequency of AOUT.
        Each falling level is reached by a single pulse, since a generator can dip between two DC levels.
        """
        board.light_lamp()
        shows_sweep = board.can_probe("TRI_C") and not _triangle_runs(board)
        is_sweeping = _triangle_runs if shows_sweep else output_sweeps

        def clear_count() -> None:
            if board.times_out:  # every sweep counts towards the fault
                board.disable()
                board.light_lamp()

        def stops(level: float) -> bool:
            clear_count()
            board.remove_lamp()
            board.set("OLSNS", level)
            return not is_sweeping(board)

        search = Search("the sweep stops", 0.0, LIT, resolution, stops, tuple)
        rising = dc_threshold(board, "OLSNS", search, draws=OLSNS_AMPS)
        falling = falling_threshold(
            board,
            "OLSNS",
            "the sweep starts",
            rising.nominal_value,
            resolution,
            lambda: is_sweeping(board),
            OLSNS_AMPS,
            clear_count,
        )
        early = within(0.0, EARLY_TRIP)
        return {
            "olsns_threshold": Reading(rising + early),
            "olsns_hysteresis": Reading(rising - falling + 2 * early),
        }


def _triangle_runs(board: RangeMax) -> bool:
    record = board.capture("TRI_C", 2 * SLOWEST_SWEEP, 5e-4)
    return len(waveform.find_edges(smoothed(record, USUAL_SWEEP), _TRI_MIDDLE, _TRI_BAND).rising) > 0


def output_sweeps(board: RangeMax) -> bool:
    lowest, highest = frequency_range(record_sweep(board))
    return highest > SWEPT_BY * lowest
