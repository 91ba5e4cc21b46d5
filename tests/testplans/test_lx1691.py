from typing import ClassVar

import pytest

from benchmarks import fault_campaign
from tests.support import socket
from tests.testplans.every_gen3_plan import SIZING, EveryGen3Plan


class TestLx1691(EveryGen3Plan):
    part = "LX1691"
    basic_rows = "uvlo*,run_frequency,run_frequency_25c,burst_duty*,strike_sweeps"
    moved: ClassVar = {"enable_current_0v": -0.4, "brite_in_current": 0.3, "ea_offset": -12.0}
    moved_apart = ("run_frequency_25c", "uvlo_hysteresis")
    sizing = (
        *SIZING,
        "strike_frequency_ratio",
        "strike_validation_threshold",
        "fault_threshold",
        "o?_*_threshold",
    )


def test_ignite_cycles_where_enables_supply_charges_a_large_capacitor():
    with socket("LX1691", "emulator-basic", rough=["supply_capacitor=1000uF"]) as bench:
        result = bench.measure("ignite_cycles")
    assert (result.verdict, result.value) == ("pass", 4)


def test_the_clock_pins_threshold_with_enable_tied_high_and_a_slow_generator():
    """The strike starts with the supply there, and must not run out before the lamp's signal is on."""
    trial = fault_campaign.run(fault_campaign.Case("mixed", ("dd_clk_high_threshold",), is_bad=False))
    assert [each.value for each in trial.results] == [pytest.approx(1.6, abs=0.01)]
