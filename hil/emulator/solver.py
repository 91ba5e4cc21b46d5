"""The voltage at which the laws on one node balance, and how it gets there."""

from functools import lru_cache
from itertools import pairwise

from hil.emulator.laws import Law, amps_at

# Seconds from the start of a transition, and the volts reached by then.
Transition = tuple[tuple[float, ...], tuple[float, ...]]


_LEAKAGE = 1e-13  # siemens to ground, so that a floating node has a voltage
_FAR = 1e4
_EDGE_FRACTIONS = (*(step / 24 for step in range(24)), 0.98, 0.992, 0.998, 1.0)


def total(laws: tuple[Law, ...], volts: float) -> float:
    amps = _LEAKAGE * volts
    for law in laws:
        amps += amps_at(law, volts)
    return amps


@lru_cache(maxsize=4096)
def balance(laws: tuple[Law, ...]) -> float:
    """Return the voltage at which the currents add up to nothing."""
    corners = [-_FAR, *sorted({volts for law in laws for volts, _ in law}), _FAR]
    below, above = 0, len(corners) - 1
    while above - below > 1:
        middle = (below + above) // 2
        if total(laws, corners[middle]) < 0:
            below = middle
        else:
            above = middle
    v0, v1 = corners[below], corners[above]
    i0, i1 = total(laws, v0), total(laws, v1)
    return v1 if i1 <= i0 else min(v1, max(v0, v1 - i1 * (v1 - v0) / (i1 - i0)))


@lru_cache(maxsize=1024)
def transition(laws: tuple[Law, ...], farads: float, start: float) -> Transition:
    """Return how a pin settles: the seconds from its start, and the volts that are reached by each of those.

    Args:
        laws: All that drives and loads it, in parallel.
        farads: Its capacitance.
        start: The volts that it starts from.
    """
    end = balance(laws)
    volts = tuple(start + (end - start) * fraction for fraction in _EDGE_FRACTIONS)
    times = [0.0]
    for v0, v1 in pairwise(volts):
        amps = abs(total(laws, (v0 + v1) / 2))
        times.append(times[-1] + farads * abs(v1 - v0) / max(amps, 1e-15) + 1e-13)
    return tuple(times), volts
