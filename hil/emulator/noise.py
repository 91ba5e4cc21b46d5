"""Noise that is a function of time, so that every instrument that looks at one moment sees the same."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_LENGTH = 1 << 18
_WALK_STEP = 1e-6  # seconds; shorter than any oscillator's cycle here
# The walk is drawn back with this time constant, or pulses would stray from the counters that start and stop them.
_WALK_MEMORY = 1e-3


@cache
def _white() -> Array:
    return np.random.default_rng(1).standard_normal(_LENGTH)


@cache
def _walk() -> Array:
    kept = np.exp(-_WALK_STEP / _WALK_MEMORY)
    delay = np.exp(-2j * np.pi * np.fft.rfftfreq(_LENGTH))
    return np.asarray(np.fft.irfft(np.fft.rfft(_white()) / (1 - kept * delay)) * np.sqrt(_WALK_STEP))


def white(numbers: Array) -> Array:
    """Return noise of RMS 1 that is independent for each whole number, with straight lines between."""
    return _between(_white(), numbers)


def random_walk(times: Array) -> Array:
    """Return a walk whose change over a short time has a variance equal to that time."""
    return _between(_walk(), times / _WALK_STEP)


def _between(table: Array, places: Array) -> Array:
    whole = np.floor(places)
    index = whole.astype(np.int64)
    before, after = table[index & (_LENGTH - 1)], table[(index + 1) & (_LENGTH - 1)]
    return np.asarray(before + (places - whole) * (after - before))
