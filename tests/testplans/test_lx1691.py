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


@pytest.mark.parametrize("row", ["dd_clk_high_threshold", "run_check_interval"])
def test_a_slow_generator_with_enable_tied_high(row):
    """The strike starts with the supply there, and the lamp's signal comes and goes late."""
    with socket("LX1691") as bench:
        true = bench.emulation.true_value(row)
    (result,) = fault_campaign.run(fault_campaign.Case("mixed", (row,), is_bad=False)).results
    assert result.value == pytest.approx(true, abs=result.uncertainty)
