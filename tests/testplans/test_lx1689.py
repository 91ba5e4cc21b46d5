from typing import ClassVar

import pytest

from hil import drive
from hil.basics.errors import SafetyError
from hil.datasheet.results import Verdict
from tests.testplans.every_gen3_plan import EveryGen3Plan
from tests.testplans.every_plan import agrees


class TestLx1689(EveryGen3Plan):
    part = "LX1689"
    basic_rows = "uvlo*,run_frequency,run_frequency_25c,burst_duty*,strike_sweeps"
    moved: ClassVar = {"enable_current_0v": -0.4, "brite_in_current": 0.3, "ea_offset": -12.0}
    moved_apart = (
        *("run_frequency_25c", "uvlo_hysteresis", "output_rise_time", "output_fall_time"),
        *("brite_out_conventional_max_25c", "brite_out_reverse_max_25c"),
    )
    coarse: ClassVar = {
        "fault_threshold": "the generator's amplitude is known to 3 %, and the ground's offset adds to that"
    }

    @pytest.mark.parametrize("row", ["output_rise_time", "output_fall_time"])
    @pytest.mark.parametrize("nanoseconds", [10.0, 25.0, 220.0, 600.0])
    def test_an_edge_is_timed_from_the_scopes_own_rise_to_far_past_the_limit(
        self, emulator, row, nanoseconds
    ):
        result = emulator.insert({row: nanoseconds}).measure(row)
        assert agrees(result, nanoseconds)
        assert result.verdict is (Verdict.PASS if nanoseconds < 200 else Verdict.FAIL)

    def test_the_ratings_of_enable_and_the_analog_pins_are_kept(self, emulator):
        board = emulator.runner.executor.board(emulator.plan.needs([drive("ENABLE"), drive("EA_OUT")]), 12.0)
        board.power_up()
        with pytest.raises(SafetyError, match="ENABLE"):
            board.set("ENABLE", 8.0)
        with pytest.raises(SafetyError, match="EA_OUT"):
            board.set("EA_OUT", 1.25)
        board.set("ENABLE", 3.3)
        board.set("EA_OUT", 1.25)
        with pytest.raises(SafetyError, match="EA_OUT"):
            board.set("ENABLE", 0.0)
        board.power_down()
        assert not emulator.emulation.lab.part.overstress

    def test_a_strike_that_outlasts_the_scopes_memory_is_never_skipped(self, emulator):
        assert emulator.insert({"strike_sweeps": 21}).measure("strike_sweeps").value == 21
        assert emulator.insert({"strike_sweeps": 60}).measure("strike_sweeps").verdict is Verdict.FAIL
