"""The LX1689 on an assembled inverter."""

from hil import high, low
from testplans.gen3.assembled import Gen3OnBoard, add_headlines
from testplans.lx1689 import part
from testplans.lx1689.dimmer import add_burst_duties


class Lx1689OnBoard(Gen3OnBoard, part.Lx1689):
    lamp = ()
    digital = (low("DIM_MODE"),)


plan = part.plan.assembled(Lx1689OnBoard, defaults=[high("ENABLE", ceiling=4.0)])
add_headlines(plan)
add_burst_duties(plan)
