"""The LX1691 on an assembled inverter."""

from hil import high, low
from testplans.gen3.assembled import Gen3OnBoard, add_headlines
from testplans.lx1691 import part
from testplans.lx1691.dimmer import add_burst_duties


class Lx1691OnBoard(Gen3OnBoard, part.Lx1691):
    lamp = ()
    digital = (low("DIM_MODE"),)


plan = part.plan.assembled(Lx1691OnBoard, defaults=[high("ENABLE")])
add_headlines(plan)
add_burst_duties(plan)
