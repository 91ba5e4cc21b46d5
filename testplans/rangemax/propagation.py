"""Propagation delays, from a generator's edge on one pin to a falling edge on another."""

from collections.abc import Sequence

from hil import Board, Edge, PartFailure, Record, Uncertain, Wave, within
from hil.methods import trace_plot

# Slow enough for any pin to settle between steps, and in step with neither the mains nor a round clock.
_STEP_RATE = 47.3
_BEFORE, _AFTER, _INTERVAL = 1e-6, 10e-6, 4e-9
_MOST_STEPS = 16


def delay_to_fall(board: Board, pin: str, high: float, rising: bool, outputs: Sequence[str]) -> Uncertain:
    """Step `pin` between 0 V and `high`, and time the start of the last fall on any of `outputs`.

    A switching output may have been about to fall anyway, so steps are timed until the longest two agree.
    """
    board.set_wave(pin, Wave("pulse", _STEP_RATE, 0.0, high))
    board.wait(2 / _STEP_RATE)
    edge, found = Edge(pin, high / 2, rising, _BEFORE), []
    for _ in range(_MOST_STEPS):
        records = board.capture_all([pin, *outputs], _BEFORE + _AFTER, _INTERVAL, edge=edge)
        board.plots[:] = [trace_plot(*records.values(), title=f"A step on {pin}")]
        step = records.pop(pin)
        stepped = min(step.crossings(high / 2, rising), key=abs, default=0.0)
        falls = [_last_fall(record, board.logic_high) for record in records.values()]
        if any(record.volts[-20:].mean() > 0.3 * board.logic_high for record in records.values()):
            break
        # The step's own edge, the two channels' skew and the sampling.
        blur = 2 * step.rise_time + step.interval
        found += [
            within(time - half - stepped, half + blur) for time, half in filter(None, falls) if time > stepped
        ]
        found.sort(key=lambda each: -each.nominal_value)
        if len(found) > 1 and found[0].nominal_value - found[1].nominal_value < blur:
            return found[0]
    raise PartFailure(
        f"a step on {pin} does not bring {' and '.join(outputs)} down within {_AFTER * 1e6:g} us"
    )


def _last_fall(record: Record, logic_high: float) -> tuple[float, float] | None:
    """Return when the last fall is halfway down, and how long half of it takes."""
    top = float(record.volts.max())
    passes = [record.crossings(share * top, False) for share in (0.75, 0.5, 0.25)]
    if top < 0.4 * logic_high or not all(map(len, passes)):
        return None
    return float(passes[1][-1]), abs(float(passes[2][-1] - passes[0][-1]))
