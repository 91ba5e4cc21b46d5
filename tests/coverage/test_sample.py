"""A seeded sample of benchmarks/defect_coverage.py, and the defects that the first release let through."""

from itertools import cycle

import pytest

from benchmarks.defect_coverage import WAYS, campaign
from benchmarks.rough_worlds import PARTS
from reports.coverage import Fate
from tests.station.rig import rig


@pytest.mark.parametrize(("part", "way"), list(zip(PARTS, cycle(WAYS), strict=False)))
def test_a_sample_of_the_defects_is_caught(part, way):
    found = campaign(part, way, jobs=1, sample=8, seed=1).total
    missed = found.having(Fate.ESCAPED) + found.having(Fate.ERROR)
    assert found.having(Fate.CAUGHT)
    assert len(missed) <= (way == "production"), missed
    assert not [each.name for each in missed if each.danger]


def test_what_the_first_release_gave_go_gets_no_go(tmp_path):
    defects = (
        *("BOUT_stuck_high_in_fault", "BOUT_stuck_high_in_sleep", "BOUT_narrow", "BOUT_runs_on_in_burst_gap"),
        *("oc_never_times_out", "AOUT_short_swing", "loop_open", "OV_SNS_open", "supply_leak"),
    )
    with rig(tmp_path) as station:
        assert not [name for name in defects if station.test(defects=[name]).outcome != "NO-GO"]
