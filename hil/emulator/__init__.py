"""Stands in for the lab: instruments on loopback, a relay fixture and pin-level parts.

What it names here is public, for a plan's own emulated part.
"""

from hil.emulator import laws
from hil.emulator.part import NEVER, Defect, Parameter, Part, Pins

__all__ = ["NEVER", "Defect", "Parameter", "Part", "Pins", "laws"]
