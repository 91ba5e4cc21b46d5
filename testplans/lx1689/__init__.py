"""The LX1689's plan. Each module of this package registers the procedures of one datasheet block."""

from testplans.lx1689 import assembled, checks, dimmer, feedback, inputs, outputs, power, timing  # noqa: F401
from testplans.lx1689.part import plan

__all__ = ["plan"]
