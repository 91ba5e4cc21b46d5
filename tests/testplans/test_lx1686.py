from typing import ClassVar

import pytest

from hil.plan.corners import Corner
from tests.testplans.every_plan import EveryPlan, agrees


class TestLx1686(EveryPlan):
    part = "LX1686"
    basic_rows = "uvlo*,ramp_frequency,ramp_frequency_max,burst_duty_conventional"
    moved: ClassVar = {"vcmp_offset": -4.0, "icmp_offset": 7.0}
    moved_apart = ("tri_frequency", "soft_start_time")

    @pytest.mark.parametrize("supply", [3.0, 5.5])
    def test_logic_thresholds_follow_the_corners_supply(self, emulator, supply):
        for row in ("fvert_threshold", "brt_pos_threshold", "dig_dim_threshold"):
            result = emulator.measure(row, Corner(25.0, supply))
            assert result.limits.nominal == supply / 2
            assert agrees(result, supply / 2), row
        assert not emulator.emulation.lab.part.overstress
