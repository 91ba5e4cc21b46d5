"""The LX1691's plan. Each module of this package registers the procedures of one datasheet block."""

from testplans.lx1691 import assembled, checks, dimmer, feedback, inputs, power, timing  # noqa: F401
from testplans.lx1691.part import plan

__all__ = ["plan"]
