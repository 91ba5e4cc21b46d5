"""Propagation delays, from a generator's edge on one pin to a falling edge on another."""

from collections.abc import Sequence

import numpy as np

from hil import Board, Edge, PartFailure, Record, Uncertain, Wave, waveform, within
from hil.methods import trace_plot

# Slow enough for any pin to settle between steps, and in step with neither the mains nor a round clock.
_STEP_RATE = 47.3
_BEFORE, _AFTER, _INTERVAL = 1e-6, 10e-6, 4e-9
_MOST_STEPS = 16
_HIGH, _STILL_HIGH = 0.4, 0.3  # of the logic level: above any crosstalk, and below the least step
_FEWEST_HIGH = 10  # samples; fewer are strays


def delay_to_fall(board: Board, pin: str, high: float, rising: bool, outputs: Sequence[str]) -> Uncertain:
    """Step `pin` between 0 V and `high`, and time the start of the last fall on any of `outputs`.

    A switching output may have been about to fall anyway, so steps are timed until the longest two agree.
    """
    board.set_wave(pin, Wave("pulse", _STEP_RATE, 0.0, high))
    board.wait(2 / _STEP_RATE)
    edge, found = Edge(pin, high / 2, rising, _BEFORE), []
    not_down = f"a step on {pin} does not bring {' and '.join(outputs)} down within {_AFTER * 1e6:g} us"
    for _ in range(_MOST_STEPS):
        records = board.capture_all([pin, *outputs], _BEFORE + _AFTER, _INTERVAL, edge=edge)
        board.plots[:] = [trace_plot(*records.values(), title=f"A step on {pin}")]
        step = records.pop(pin)
        edges = waveform.find_edges(step, high / 2)
        stepped = min(edges.rising if rising else edges.falling, key=abs, default=0.0)
        falls = [_last_fall(record, board.logic_high) for record in records.values()]
        if any(np.median(record.volts[-20:]) > _STILL_HIGH * board.logic_high for record in records.values()):
            raise PartFailure(not_down)
        # The step's own edge, the two channels' skew and the sampling.
        blur = 2 * step.rise_time + step.interval
        found += [
            within(time - half - stepped, half + blur) for time, half in filter(None, falls) if time > stepped
        ]
        found.sort(key=lambda each: -each.nominal_value)
        if len(found) > 1 and found[0].nominal_value - found[1].nominal_value < blur:
            return found[0]
    if found:
        raise waveform.Undersampled(f"no two of {len(found)} delays from {pin} agree")
    raise PartFailure(not_down)


def _last_fall(record: Record, logic_high: float) -> tuple[float, float] | None:
    """Return when the last fall is halfway down, and how long half of it takes."""
    clean = waveform.despike(record)
    highs = clean.volts[clean.volts > _HIGH * logic_high]
    if len(highs) < _FEWEST_HIGH:
        return None
    top = float(np.median(highs))
    falls = waveform.find_edges(clean, top / 2, hysteresis=top / 2).falling
    if not len(falls):
        return None
    # Outwards from the middle, since ringing passes the same levels again further out.
    middle = int((falls[-1] - clean.start) / clean.interval)
    before = np.argmax(clean.volts[middle::-1] > 0.75 * top)
    after = np.argmax(clean.volts[middle:] < 0.25 * top)
    return float(falls[-1]), max(1, int(before + after) - 1) * clean.interval
