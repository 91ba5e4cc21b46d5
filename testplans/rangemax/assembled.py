"""The LX1686 or LX1688 on an assembled inverter."""

from typing import ClassVar

from hil import Need
from testplans.common.assembled import OnBoard
from testplans.rangemax.board import RangeMax
from testplans.rangemax.strike import TRI_FARADS


class RangeMaxOnBoard(OnBoard, RangeMax):
    lamp: ClassVar[tuple[Need, ...]] = ()
    brite_pin = "BRITE"
    half_bright = 1.5

    def start(self, supply: float | None = None) -> None:
        RangeMax.start(self, supply)

    @property
    def lighting_time(self) -> float:
        return self.start_time + 2 * self.sweep_period

    @property
    def sweep_period(self) -> float:
        """Of the slowest good part."""
        return 0.15 * max(1.0, float(self.capacitance("TRI_C").nominal_value) / TRI_FARADS)
