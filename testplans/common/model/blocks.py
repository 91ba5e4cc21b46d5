"""Circuit blocks that several parts are built from."""

from hil.emulator import NEVER, Pin, PulseTrain, laws
from hil.emulator.laws import Law

SLOW_INPUT = 50.0  # hertz; a logic input follows each edge of a pulse wave up to here
_DIODE = 0.65


def logic_level(pin: Pin) -> tuple[float, float]:
    """Return the voltage that a logic input acts on, and when that next changes by itself."""
    if pin.wave and pin.wave.shape == "pulse" and pin.wave.frequency <= SLOW_INPUT:
        return pin.present(), pin.wave.next_edge(pin.now)
    return pin.volts, NEVER


def peak(pin: Pin) -> float:
    return max(abs(pin.low), abs(pin.high))


def protection(rail: float) -> Law:
    return laws.clamps(-_DIODE, rail + _DIODE)


def consumer(amps: float, working_from: float = 1.0) -> Law:
    """A supply pin that takes a steady current once it has enough volts."""
    amps = max(0.0, amps)  # a supply a millivolt below ground must not turn it into a source
    return ((0.0, 0.0), (working_from, amps), (working_from + 1.0, amps))


def leakage(amps: float, rail: float) -> tuple[Law, Law]:
    """An input that takes `amps` at any level between the rails."""
    return laws.current_source(-amps, -0.2, rail + 0.45), protection(rail)


def regulator(volts: float, ohms: float, most: float) -> tuple[Law, Law]:
    """An output that only sources."""
    return laws.source(volts, ohms, most, 1e-9), laws.resistor(1e7)


def bias_pin(pin: Pin, volts: float, most: float, usual_ohms: float) -> float:
    """Hold the pin whose resistor sets the timing. Returns its current, as a share of that with the usual one."""
    pin.load(laws.source(volts, 0.01, most, 1e-9), laws.resistor(1e9))
    return min(12.0, max(0.1, -pin.amps * usual_ohms / volts)) if volts > 0 else 1.0


def gate_driver(pin: Pin, pulling_up: Law, pulling_down: Law, train: PulseTrain | None, *fixed: Law) -> None:
    """A push-pull output, which is low while there is no train."""
    if train is None or train.high_share <= 0:
        pin.load(pulling_down, *fixed)
    else:
        pin.switch((pulling_up, *fixed), (pulling_down, *fixed), train)


def charging_current(pin: Pin, train: PulseTrain | None, now: float) -> float:
    """Return what a switching output takes from its rail to charge its load."""
    if train is None or train.high_share <= 0:
        return 0.0
    share = train.gate.duty if train.gate else 1.0
    return pin.farads * (pin.high - pin.low) * train.timing.frequency_at(now) * share


def interpolate(x: float, *points: tuple[float, float]) -> float:
    """Follow straight lines between the points, and stay level beyond them."""
    return laws.amps_at(points, min(max(x, points[0][0]), points[-1][0]))
