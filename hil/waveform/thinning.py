"""Long records thinned for plots."""

import numpy as np

from hil.waveform.edges import Edges
from hil.waveform.record import Sampled


def envelope(wave: Sampled, points: int = 2000) -> tuple[list[float], list[float]]:
    """Return at most `points` times and volts: each stretch's extremes, so no pulse is lost."""
    volts = wave.volts
    kept = np.arange(min(len(volts), points))
    if len(volts) > points:
        bounds = np.linspace(0, len(volts), max(1, points // 2) + 1).astype(np.intp)
        stretches = zip(bounds[:-1], np.split(volts, bounds[1:-1]), strict=True)
        kept = np.unique([(first + part.argmin(), first + part.argmax()) for first, part in stretches])
    return (wave.start + wave.interval * kept).tolist(), volts[kept].tolist()


def frequency_profile(edges: Edges, points: int = 1500) -> tuple[list[float], list[float]]:
    """Return at most `points` times and frequencies, each the mean over a run of pulses."""
    periods = len(edges.rising) - 1
    if periods < 1:
        return [], []
    run = -(-periods // max(1, points))
    times = edges.rising[::run]
    return ((times[:-1] + times[1:]) / 2).tolist(), (run / np.diff(times)).tolist()
