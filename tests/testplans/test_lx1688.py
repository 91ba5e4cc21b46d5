from typing import ClassVar

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hil.datasheet.results import Verdict
from hil.plan.corners import Corner
from testplans.lx1688.sweeps import count_sweeps
from tests.support import socket
from tests.testplans.every_plan import EveryPlan, agrees


class TestLx1688(EveryPlan):
    part = "LX1688"
    basic_rows = "uvlo*,run_frequency_commercial,run_frequency_industrial,burst_duty,strike_sweeps"
    moved: ClassVar = {"logic_high": 4.7}
    moved_apart = ("isns_threshold_industrial", "run_frequency_industrial")

    def test_a_short_strike_fails_its_count_and_no_row_that_is_measured_in_it(self, emulator):
        results = emulator.insert({"strike_sweeps": 5}).measure_all(
            ["strike_sweeps", "tri_peak", "tri_frequency", "strike_frequency_max", "olsns_threshold"]
        )
        count = results.pop("strike_sweeps")
        assert (count.verdict, count.value) == (Verdict.FAIL, 5)
        assert all(agrees(each, emulator.emulation.true_value(row)) for row, each in results.items())

    @pytest.mark.parametrize("supply", [3.0, 5.5])
    def test_the_high_level_is_judged_against_the_corners_supply(self, emulator, supply):
        for drop, verdict in ((0.35, Verdict.PASS), (0.65, Verdict.FAIL)):
            result = emulator.insert({"logic_high": 5.0 - drop}).measure("logic_high", Corner(25.0, supply))
            assert (result.verdict, result.limits.low) == (verdict, supply - 0.5)
            assert agrees(result, supply - drop)
        assert not emulator.emulation.lab.part.overstress


@pytest.mark.parametrize(
    ("defects", "row", "verdict"),
    [
        ([], "fault_clears_on_enable", "skipped"),
        ([], "fault_clears_on_supply", "pass"),
        (["enable_clears_flag_only"], "fault_clears_on_enable", "fail"),
    ],
)
def test_a_fault_that_only_the_supply_clears(defects, row, verdict):
    with socket("LX1688", rough=["enable_keeps_fault=1"]) as bench:
        assert bench.insert(defects=defects).measure(row).verdict == verdict


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    sweeps=st.integers(5, 130),
    lowest=st.floats(1.5, 3.0),  # cycles between two samples
    ratio=st.floats(2.1, 3.5),
    error=st.floats(-0.015, 0.015),
    last=st.sampled_from([0.55, 1.0]),  # a fault at the last peak, or at the last valley
)
def test_sweeps_are_counted_from_samples_that_miss_the_pulses(sweeps, lowest, ratio, error, last):
    period = 2500
    place = np.arange(round((sweeps - 1 + last) * period)) / period % 1.0
    cycles = np.cumsum(lowest * (1 + (ratio - 1) * (1 - abs(2 * place - 1))))
    assert count_sweeps(cycles % 1.0 < 0.47, period * (1 + error)) == sweeps


@pytest.mark.parametrize("settings", [{"strike_sweeps": 62}, {"strike_sweeps": 189}, {"tri_frequency": 7.0}])
def test_the_strike_is_read_from_aout_where_tri_c_has_no_probe(settings):
    with socket("LX1688", "emulator-basic") as bench:
        results = bench.insert(settings).measure_all(["strike_sweeps", "tri_frequency"])
        assert all(agrees(each, bench.emulation.true_value(row)) for row, each in results.items())
