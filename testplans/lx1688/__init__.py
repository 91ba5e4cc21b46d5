"""The LX1688's plan. Each module of this package registers the procedures of one datasheet block."""

from testplans.lx1688 import assembled, dimmer, faults, feedback, logic, outputs, power, sync, timing  # noqa: F401
from testplans.lx1688.part import plan

__all__ = ["plan"]
