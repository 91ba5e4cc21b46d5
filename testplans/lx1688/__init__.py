"""The LX1688's plan. Each module of this package registers the procedures of one datasheet block."""

from testplans.lx1688 import (  # noqa: F401
    assembled,
    clocks,
    dimmer,
    faults,
    feedback,
    flag,
    logic,
    outputs,
    power,
    sweeps,
    sync,
    timing,
)
from testplans.lx1688.part import plan

__all__ = ["plan"]
