"""Three instruments find a part that takes far too much current, and leave the table's rows to an SMU."""

import pytest

from tests.support import socket

CHECK = "supply_current_not_excessive"
MOST_MILLIAMPS = {
    "LX1686": {"operating_current": 7, "buffer_current": 10},
    "LX1688": {"operating_current": 8, "buffer_current": 4},
    "LX1689": {"static_current": 9, "dynamic_current": 17},
    "LX1691": {"operating_current": 15},
}


@pytest.mark.parametrize("part", MOST_MILLIAMPS)
@pytest.mark.parametrize(("name", "rough"), [("emulator-basic", 1), ("emulator-basic", 2), ("emulator", 3)])
def test_a_part_at_its_limits_passes_and_a_leaky_one_fails(part, name, rough):
    with socket(part, name, rough=[rough]) as bench:
        assert bench.insert(MOST_MILLIAMPS[part]).measure(CHECK).verdict == "pass"
        result = bench.insert(defects=["supply_leak"]).measure(CHECK)
    assert result.verdict == "fail"
    assert "this bench fails a part above" in result.reason


@pytest.mark.parametrize(("name", "milliamps"), [("emulator-basic", 30), ("emulator", 20)])
def test_the_buffers_current_counts_by_a_wire_or_by_a_source_of_its_own(name, milliamps):
    with socket("LX1688", name) as bench:
        assert bench.insert({"buffer_current": milliamps}).measure(CHECK).verdict == "fail"


def test_a_row_that_read_back_cannot_resolve_is_skipped():
    with socket("LX1691", "emulator-basic") as bench:
        for row in ("operating_current", "sleep_current"):
            assert "an SMU on VDDP" in bench.measure(row).reason
