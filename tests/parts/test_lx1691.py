from typing import ClassVar

from tests.parts.proofs import PartProofs


class TestLx1691(PartProofs):
    part = "LX1691"
    basic_rows = "uvlo*,run_frequency,run_frequency_25c,burst_duty*,strike_sweeps"
    moved: ClassVar = {"enable_current_0v": -0.4, "brite_in_current": 0.3, "ea_offset": -12.0}
    moved_apart = ("run_frequency_25c", "uvlo_hysteresis")
