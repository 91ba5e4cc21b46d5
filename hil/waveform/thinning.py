"""Long records thinned for plots."""

import numpy as np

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
