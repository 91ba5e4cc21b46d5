"""The LX1686's plan. Each module of this package registers the procedures of one datasheet block."""

from testplans.lx1686 import assembled, comparators, compensation, dimmer, feedback, outputs, pll, power, ramp  # noqa: F401
from testplans.lx1686.part import plan

__all__ = ["plan"]
