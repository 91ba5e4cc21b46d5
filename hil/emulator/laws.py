"""Voltage-current laws, and the voltage at which those on one node balance."""

from bisect import bisect_left
from functools import lru_cache
from itertools import pairwise

# Points of (volts, amps drawn from the node), rising in both. The end segments extend for ever.
Law = tuple[tuple[float, float], ...]
# Seconds from the start of a transition, and the volts reached by then.
Edge = tuple[tuple[float, ...], tuple[float, ...]]

OPEN: Law = ((0.0, 0.0), (1.0, 0.0))
_LEAKAGE = 1e-13  # siemens to ground, so that a floating node has a voltage
_FAR = 1e4
_EDGE_FRACTIONS = (*(step / 24 for step in range(24)), 0.98, 0.992, 0.998, 1.0)


def resistor(ohms: float, to: float = 0.0) -> Law:
    return ((to, 0.0), (to + 1.0, 1.0 / ohms))


def curve(*points: tuple[float, float]) -> Law:
    return tuple(sorted(points))


def source(volts: float, ohms: float, can_source: float, can_sink: float) -> Law:
    """A voltage behind a resistance, which gives and takes only so many amps."""
    low, high = volts - can_source * ohms - 1e-9, volts + can_sink * ohms + 1e-9
    return (
        (low - 1.0, -can_source),
        (low, -can_source),
        (volts, 0.0),
        (high, can_sink),
        (high + 1.0, can_sink),
    )


def current_source(amps: float, floor: float, ceiling: float, knee: float = 0.01) -> Law:
    """Pushes `amps` into the node, or pulls if negative, fading over `knee` volts towards its rail.

    It takes no current beyond the rails, so it can push a node up to `ceiling` and pull it down to `floor`.
    """
    if amps >= 0:
        return ((ceiling - knee - 1.0, -amps), (ceiling - knee, -amps), (ceiling, 0.0), (ceiling + 1.0, 0.0))
    return ((floor - 1.0, 0.0), (floor, 0.0), (floor + knee, -amps), (floor + knee + 1.0, -amps))


def amplifier(amps: float, floor: float, ceiling: float, knee: float = 1e-4) -> Law:
    """An output that pushes `amps` into the node, or pulls if negative, until it rests at the end of its swing."""
    end, most = ceiling if amps >= 0 else floor, abs(amps)
    return ((end - knee - 1.0, -most), (end - knee, -most), (end + knee, most), (end + knee + 1.0, most))


def clamps(floor: float, ceiling: float, ohms: float = 10.0) -> Law:
    """Protection diodes that conduct below `floor` and above `ceiling`."""
    return ((floor - 1.0, -1.0 / ohms), (floor, 0.0), (ceiling, 0.0), (ceiling + 1.0, 1.0 / ohms))


def amps_at(law: Law, volts: float) -> float:
    index = bisect_left(law, (volts,), 1, len(law) - 1)
    (v0, i0), (v1, i1) = law[index - 1], law[index]
    return i0 + (i1 - i0) * (volts - v0) / (v1 - v0) if v1 > v0 else i1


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
def transition(laws: tuple[Law, ...], farads: float, start: float) -> Edge:
    """Integrate C dV/dt from `start` to the balance of `laws`."""
    end = balance(laws)
    volts = tuple(start + (end - start) * fraction for fraction in _EDGE_FRACTIONS)
    times = [0.0]
    for v0, v1 in pairwise(volts):
        amps = abs(total(laws, (v0 + v1) / 2))
        times.append(times[-1] + farads * abs(v1 - v0) / max(amps, 1e-15) + 1e-13)
    return tuple(times), volts
