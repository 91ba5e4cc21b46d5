"""The slope of an output's edge, and from it the current that charged the output's load."""

import numpy as np

from hil import BenchError, Board, PartFailure, Record, Uncertain, waveform, with_deviation, within
from hil.methods import capture_edge


def slope(record: Record, first: float, last: float) -> Uncertain:
    """Fit dV/dt where the edge at time 0 passes from one voltage to another."""
    times = record.start + record.interval * np.arange(len(record.volts))
    clean = waveform.despike(record)
    begin, end = (_passing(record.pin, clean, volts, last > first) for volts in (first, last))
    if times[end] - times[begin] < 2 * record.rise_time or end - begin < 8:
        raise BenchError(f"the edge of {record.pin} is too fast for this scope")  # a skip would let it by
    (gradient, _), covariance = np.polyfit(times[begin:end], clean.volts[begin:end], 1, cov=True)
    # The gain error is stated for the full screen, and a part of the swing has its share of it.
    base, top = _rails(record)
    swing = top - base
    return with_deviation(gradient, np.sqrt(covariance[0, 0])) * record.span(swing) / swing / record.timebase


def _passing(pin: str, wave: waveform.Samples, volts: float, rising: bool) -> int:
    """Return the first sample beyond a level, on the edge that is nearest time 0."""
    is_beyond = wave.volts > volts if rising else wave.volts < volts
    firsts = np.flatnonzero(~is_beyond[:-1] & is_beyond[1:]) + 1
    if not len(firsts):
        raise PartFailure(f"the edge of {pin} does not pass {volts:.2f} V")
    return int(firsts[np.argmin(np.abs(wave.start + firsts * wave.interval))])


def _rails(record: Record) -> tuple[float, float]:
    """Return the levels between which an edge runs, without its overshoot."""
    levels = waveform.levels(record)
    return levels.low, levels.high


def drive_current(board: Board, pin: str, first: float, last: float, pull_down: float) -> Uncertain:
    """Return the current into a switching output as C dV/dt, while its load goes from `first` to `last` volts.

    `pull_down` is the output's own resistor to ground, in ohms, which is not counted as drive.
    """
    record = capture_edge(board, pin, last > first, 1e-6)
    resistor = (first + last) / 2 / pull_down
    return -board.capacitance(pin) * slope(record, first, last) - within(resistor, resistor / 2)


def drive_current_near_rail(board: Board, pin: str, first: float, last: float, duration: float) -> Uncertain:
    """Return C dV/dt of a stretch near a rail, where a driver's current depends on just where the stretch lies.

    It is placed from the level at which the record shows that rail, which takes out the scope's error.
    """
    record = capture_edge(board, pin, last > first, duration)
    base, top = _rails(record)
    shift = float(top - board.logic_high if first + last > board.logic_high else base)
    return -board.capacitance(pin) * slope(record, first + shift, last + shift)
