"""A circuit that the datasheet describes, in which a model can be watched with no instrument and no procedure."""

from collections.abc import Mapping
from dataclasses import dataclass

from hil.emulator.signals import Periodic


@dataclass(frozen=True)
class Situation:
    """What is on a part's pins for a while. `Part.situations` lists them, and one unit goes through them in order.

    Attributes:
        name: What the part does there, such as "strike".
        levels: The volts or the wave of each pin that has a source. A signal comes through 1 kohm, as on a board.
        ohms: The resistor to ground, of each pin that has one and no source.
        farads: The capacitor to ground, of each pin that has one.
        seconds: How long it lasts. The pins are looked at when it ends.
        currents: Pairs of a row's id and the pin whose current it gives here. That pin's source has no resistance.
            Where the row has no limits in amps, any rise of the current counts against a defect.
        unspecified: The pins about which the datasheet says nothing here.
    """

    name: str
    levels: Mapping[str, float | Periodic]
    ohms: Mapping[str, float]
    farads: Mapping[str, float]
    seconds: float = 0.1
    currents: tuple[tuple[str, str], ...] = ()
    unspecified: tuple[str, ...] = ()
