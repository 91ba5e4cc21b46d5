"""The plot of a strike."""

import numpy as np

from hil import Plot, Series
from hil.waveform import Edges


def frequency_profile(edges: Edges, points: int = 1500) -> tuple[list[float], list[float]]:
    """Return at most `points` times and frequencies, each the mean over a run of pulses."""
    periods = len(edges.rising) - 1
    if periods < 1:
        return [], []
    run = -(-periods // max(1, points))
    times = edges.rising[::run]
    return ((times[:-1] + times[1:]) / 2).tolist(), (run / np.diff(times)).tolist()


def frequency_plot(title: str, pin: str, edges: Edges) -> Plot:
    return Plot(title, "time", "s", "frequency", "Hz", [Series(pin, *frequency_profile(edges))])
