from typing import ClassVar

from tests.testplans.every_plan import EveryPlan

_SCOPE_GAIN = "the scope's gain is good to 3 % of its screen, and the meter's driver reads only DC"


class TestLxmg1621(EveryPlan):
    part = "LXMG1621-01"
    basic_rows = "lamp_current*,run_frequency,burst_*"
    moved: ClassVar = {"brite_for_2pct_duty": 0.03, "brite_for_half_pct_duty": -80.0}
    moved_apart = ("lamp_current_min", "lamp_current_min_extended")
    coarse: ClassVar = {"lamp_current_01": _SCOPE_GAIN, "lamp_start_voltage": _SCOPE_GAIN}
