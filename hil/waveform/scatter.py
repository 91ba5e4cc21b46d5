"""Uncertainty from the scatter of a few values."""

import math

from hil.waveform.record import Floats


def student(freedom: float) -> float:
    """Return about Student's t for 95 %, over k = 2. One degree of freedom gets 3, where the true factor is 6."""
    return 1 + 2 / freedom


def error_of_mean(values: Floats, explained: float = 0.0) -> float:
    """Return the standard uncertainty of the mean of `values`. A deviation of `explained` is known beforehand."""
    if len(values) < 2:
        return 0.0
    variance = float(values.var(ddof=1))
    unexplained = student(len(values) - 1) ** 2 * (variance - explained**2)
    return math.sqrt(max(variance, unexplained) / len(values))
