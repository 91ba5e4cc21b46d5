"""The rate of the strike's sweeps as AOUT shows it, for a bench that has no probe on TRI_C."""

import numpy as np

from hil import Need, PartFailure, Plan, Reading, Uncertain, methods, probe, waveform, within
from testplans.common.plots import frequency_plot
from testplans.rangemax.board import R, RangeMax
from testplans.rangemax.strike import SWEPT_BY, TRI_CAPACITOR, TRI_FARADS, USUAL_SWEEP

_SHORT_RECORD = 4.2  # usual sweeps, which hold two whole ones of half the typical rate
_SAMPLES_A_CYCLE = 14  # of the run frequency, which leaves two in a pulse at the top of a sweep
_CYCLES_TOGETHER = 50  # over which jitter and sampling come to under 1 %
PERIOD_ERROR = 0.015  # of one or two sweeps: noise at the triangle's turns, and the steps of those cycles


def sweep_rate(board: RangeMax) -> Uncertain:
    """Time the sweeps in a record that resolves every pulse."""
    board.power_up()
    board.disable()
    board.start()
    board.wait(board.start_time)
    duration = _SHORT_RECORD * USUAL_SWEEP * board.capacitance("TRI_C").nominal_value / TRI_FARADS
    record = board.capture("AOUT", duration, 1 / board.near_frequency / _SAMPLES_A_CYCLE)
    edges = methods.edges_of(record)
    board.plots.append(frequency_plot("Strike: frequency of AOUT", "AOUT", edges))
    marks = edges.rising[::_CYCLES_TOGETHER]
    hertz = _CYCLES_TOGETHER / np.diff(marks)
    if len(hertz) < 2 or hertz.max() < SWEPT_BY * hertz.min():
        raise PartFailure("AOUT does not sweep, though there is no lamp")
    times = np.linspace(marks[1], marks[-1], len(marks))
    profile = np.interp(times, marks[1:], hertz).astype(np.float32)
    lowest, highest = float(hertz.min()), float(hertz.max())
    samples = waveform.Samples(float(times[0]), float(times[1] - times[0]), profile)
    rises = waveform.find_edges(samples, (lowest + highest) / 2, (highest - lowest) / 4).rising
    if len(rises) < 2:
        raise PartFailure(f"AOUT does not sweep twice in {duration:.2f} s")
    return (len(rises) - 1) / float(rises[-1] - rises[0]) * within(1.0, PERIOD_ERROR) / record.timebase


def add_triangle_fallback(plan: Plan[R], timed: Need) -> None:
    needs = [*plan.board.no_lamp, probe("AOUT"), TRI_CAPACITOR, timed]

    @plan.measures("tri_frequency", needs=needs, fallback=True)
    def frequency(board: R) -> Reading:
        """With no lamp, the scope times the sweeps of AOUT's frequency."""
        return Reading(sweep_rate(board) * board.i_r_error * board.over_fitted("TRI_C"))
