"""Voltage-current laws, of which a part builds its pins."""

# Points of (volts, amps drawn from the node), rising in both. The end segments extend for ever.
Law = tuple[tuple[float, float], ...]

OPEN: Law = ((0.0, 0.0), (1.0, 0.0))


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
