"""Stands in for the lab: instruments on loopback, a relay fixture and a part that is modelled at its pins.

What this package names is public, for a plan's emulated part. The modules within it can change.
"""

from hil.emulator import laws
from hil.emulator.comparator import Comparator
from hil.emulator.part import NEVER, Assembly, Defect, Parameter, Part, Pins
from hil.emulator.pin import STRAY_FARADS, Pin
from hil.emulator.roughness import Imperfection
from hil.emulator.signals import Constant, Glide, Periodic, PulseTrain, Signal
from hil.emulator.situation import Situation
from hil.emulator.solver import transition
from hil.emulator.terminal import VoltageDrive
from hil.emulator.timing import Gate, Steady, Timing

__all__ = [
    "NEVER",
    "STRAY_FARADS",
    "Assembly",
    "Comparator",
    "Constant",
    "Defect",
    "Gate",
    "Glide",
    "Imperfection",
    "Parameter",
    "Part",
    "Periodic",
    "Pin",
    "Pins",
    "PulseTrain",
    "Signal",
    "Situation",
    "Steady",
    "Timing",
    "VoltageDrive",
    "laws",
    "transition",
]
