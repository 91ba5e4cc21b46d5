"""The LXMG1621's plan. Each module of this package registers the procedures of one datasheet block."""

from testplans.lxmg1621 import brite, coarse, output, sleep, supply, vsync  # noqa: F401
from testplans.lxmg1621.part import plan

__all__ = ["plan"]
