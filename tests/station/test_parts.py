"""Each part's own flows: a bad part never gets GO, and a good one does, in one power-up."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.station import rows_out_of_limits, run_lot
from hil.basics.errors import PartFailure
from hil.datasheet.rows import Kind
from hil.datasheet.verdicts import effective_limits
from hil.station.flow import load_flow
from testplans.gen3.quick import count_aliased_sweeps
from tests.station.rig import PARTS, rig
from tests.support import socket
from tests.testplans.every_plan import defects_for

# On the basic bench, the LX1689 has no probe to time a start from, and the LX1691's ENABLE falls with its supply.
UNSEEN = {"LX1689": "no_power_on_delay", "LX1691": "supply_keeps_fault"}


@pytest.fixture(scope="module", params=PARTS)
def station(request, tmp_path_factory):
    with rig(tmp_path_factory.mktemp("station"), request.param) as opened:
        yield opened


def just_past(step):
    limits = effective_limits(step.limits, step.row.unit)
    for limit, outward in ((limits.low, -1), (limits.high, 1)):
        if limit is not None:
            is_full_duty = step.row.unit == "%" and limit == 100  # less shows only as a missing pulse
            yield limit + outward * (1 if step.row.kind is Kind.COUNT or is_full_duty else abs(limit) / 1000)


def test_the_typical_part_gets_go_in_one_power_up(station, monkeypatch):
    bench, wirings = station.station.session.bench, []
    monkeypatch.setattr(
        bench, "apply", lambda wiring, apply=bench.apply: apply(wirings.append(wiring) or wiring)
    )
    assert station.test().outcome == "GO"
    assert len(wirings) == 1
    assert station.is_off


def test_each_row_just_past_each_limit_gets_no_go(station):
    valued = [step for step in station.flow.steps if step.row.kind in (Kind.LIMIT, Kind.COUNT)]
    for step in valued:
        for value in just_past(step):
            if (step.row.id, step.limits.high) == ("max_duty", 50) and value > 50:
                continue  # no part can have that
            tested = station.test({step.row.id: value})
            assert tested.outcome == "NO-GO", (step.row.id, value, tested)
            if not step.row.limits_from:  # so far from typical, a check before it may fail too
                assert tested.row in rows_out_of_limits(station.emulation, station.flow), (value, tested)


def test_each_check_of_the_flow_catches_a_defect(station):
    checks = [step.row.id for step in station.flow.steps if step.row.kind in (Kind.CHECK, Kind.RANGE)]
    target = station.station.session.target
    defects = {defects_for(target, row)[0] for row in checks} - {UNSEEN.get(target.name)}
    assert not [name for name in sorted(defects) if station.test(defects=[name]).outcome != "NO-GO"]


@pytest.mark.parametrize("model", ["33512B", "DG1022Z"])
def test_a_generators_dip_does_not_pass_for_a_shutdown(tmp_path, bench_file, model):
    on_supply = 'instrument = "supply"\nchannel = 2\npin = "ENABLE"'
    on_generator = 'instrument = "second"\npin = "ENABLE"'
    second = f'[instruments.second]\nrole = "generator"\nmodel = "{model}"\n\n[instruments.supply]'
    changes = (on_supply, on_generator), ("[instruments.supply]", second)
    with rig(tmp_path, "LX1689", bench=bench_file("LX1689", *changes, like="emulator-basic")) as station:
        assert station.test().outcome == "GO"
        tested = station.test({"enable_shutdown_threshold": 0.3})
    assert (tested.outcome, tested.row) == ("NO-GO", "enable_shutdown_threshold")


@pytest.mark.parametrize("part", PARTS)
def test_the_full_flow_has_every_judged_row_and_the_whole_bench_can_run_it(part):
    with socket(part) as bench:
        flow = load_flow(bench.target, "full")
        assert not [step.row.id for step in flow.steps if bench.runner.missing_for(step.row)]
    assert {step.row.id for step in flow.steps} > {step.row.id for step in load_flow(bench.target).steps}


def test_no_bad_unit_of_a_wide_lot_gets_go():
    lot = run_lot(15, spread=5)
    assert (lot.escapes, lot.errors) == (0, 0)
    assert lot.bad >= 3 <= len(lot.go_seconds)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.integers(1, 16), st.floats(0.02, 0.42), st.floats(2.0, 6.0), st.floats(0.1, 0.5))
def test_an_aliased_strike_is_counted_rightly_or_not_at_all(sweeps, cycles_a_sample, ratio, duty):
    frequency = np.tile(np.geomspace(1, ratio, 13_000) * cycles_a_sample, sweeps)
    is_high = np.pad(np.cumsum(frequency) % 1 < duty, 2000)
    try:
        counted = count_aliased_sweeps(is_high, 130)
    except PartFailure:
        return
    assert counted in (sweeps, 1)  # 1 where the sampling rate hides the restarts
