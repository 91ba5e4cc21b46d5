"""Voltage-current laws, of which a part builds its pins."""

from bisect import bisect_left

# Points of (volts, amps drawn from the node), rising in both. The end segments extend for ever.
Law = tuple[tuple[float, float], ...]

OPEN: Law = ((0.0, 0.0), (1.0, 0.0))


def resistor(ohms: float, to: float = 0.0) -> Law:
    """Return the law of a resistor of `ohms`, from the pin to a fixed level of `to` volts."""
    return ((to, 0.0), (to + 1.0, 1.0 / ohms))


def curve(*points: tuple[float, float]) -> Law:
    """Return a law through `points`, each a pair of volts and the amps into the pin. Both must rise together."""
    return tuple(sorted(points))


def source(volts: float, ohms: float, can_source: float, can_sink: float) -> Law:
    """Return the law of an output.

    Args:
        volts: Its level with no load.
        ohms: Its resistance.
        can_source: The most amps that it gives.
        can_sink: The most amps that it takes.
    """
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
    """Return the law of a transconductance amplifier's output.

    Args:
        amps: What it pushes into the node, or pulls if negative, until it rests at the end of its swing.
        floor: The lower end of its swing, in volts.
        ceiling: The upper end of its swing, in volts.
        knee: The volts from that end within which its current fades.
    """
    end, most = ceiling if amps >= 0 else floor, abs(amps)
    return ((end - knee - 1.0, -most), (end - knee, -most), (end + knee, most), (end + knee + 1.0, most))


def clamps(floor: float, ceiling: float, ohms: float = 10.0) -> Law:
    """Return the law of protection diodes that conduct, through `ohms`, below `floor` and above `ceiling` volts."""
    return ((floor - 1.0, -1.0 / ohms), (floor, 0.0), (ceiling, 0.0), (ceiling + 1.0, 1.0 / ohms))


def amps_at(law: Law, volts: float) -> float:
    """Return the amps of a `law` at `volts`. It serves to interpolate any other rising curve too."""
    index = bisect_left(law, (volts,), 1, len(law) - 1)
    (v0, i0), (v1, i1) = law[index - 1], law[index]
    return i0 + (i1 - i0) * (volts - v0) / (v1 - v0) if v1 > v0 else i1
