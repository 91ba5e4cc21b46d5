"""A station's verdicts, in this process."""

import math
from dataclasses import replace

import pytest

from hil import Check
from hil.basics.errors import BenchError, Unmeasurable
from hil.basics.uncertain import within
from hil.datasheet.readings import Reading
from hil.datasheet.results import Verdict
from hil.datasheet.rows import Limits
from hil.emulator.faults import Injector
from hil.results.store import StoreError
from hil.station.flow_runner import load_quick_checks
from tests.station.rig import flow_file, rig

FAST = {"run_frequency": 70.0}


@pytest.fixture
def short(tmp_path):
    with rig(tmp_path, flow=flow_file(tmp_path, "run_frequency", "uvlo_falling")) as opened:
        yield opened


@pytest.mark.parametrize(
    ("defect", "line"),
    [("missing", "1 NO-GO 2 contact"), ("dead", "1 NO-GO 2 contact"), ("shorted", "1 NO-GO 3 shorts")],
)
def test_contact_and_shorts_come_first(short, defect, line):
    assert str(short.test(defects=[defect])) == line
    assert len(short.results) == 1
    assert short.is_off


def test_the_first_failure_ends_the_test_and_has_a_value(short):
    assert str(short.test(FAST)) == "1 NO-GO 10 run_frequency"
    assert list(short.results) == ["shorts", "contact", "run_frequency"]
    assert short.results["run_frequency"].value == pytest.approx(70.0, abs=0.1)
    assert short.is_off


def test_a_flow_can_go_on_after_a_failure(tmp_path):
    flow = flow_file(tmp_path, "run_frequency", "uvlo_*", top="stop_at_first_failure = false")
    with rig(tmp_path, flow=flow) as station:
        assert str(station.test(FAST | {"uvlo_falling": 2.0})) == "1 NO-GO 10 run_frequency"
        assert [each.verdict for each in station.results.values()] == ["pass", "pass", "fail", "pass", "fail"]


def test_a_marginal_unit_gets_no_go(short):
    assert short.test({"run_frequency": 68.97}).outcome == "NO-GO"
    assert short.results["run_frequency"].verdict is Verdict.MARGINAL
    assert short.test({"uvlo_falling": 2.11}).outcome == "NO-GO"
    assert short.results["uvlo_falling"].verdict is Verdict.MARGINAL


def test_a_guard_band_holds_for_a_value_and_for_a_threshold_and_is_kept(tmp_path):
    flow = flow_file(tmp_path, "run_frequency", "uvlo_rising", top='guard = ["1 kHz", "0.1 V"]')
    with rig(tmp_path, flow=flow) as station:
        assert station.test({"run_frequency": 67.9, "uvlo_rising": 2.67}).outcome == "GO"
        assert station.results["run_frequency"].limits == Limits(62, 65, 68)
        assert station.results["uvlo_rising"].limits == Limits(None, 2.55, 2.7)
        assert station.results["uvlo_rising"].value is None  # it was tried, not measured
        assert station.test({"run_frequency": 68.1}).row == "run_frequency"
        assert station.test({"uvlo_rising": 2.73}).row == "uvlo_rising"


def test_a_multiple_of_u_holds_for_a_threshold(tmp_path):
    with rig(tmp_path, flow=flow_file(tmp_path, "uvlo_rising", top='guard = "4U"')) as station:
        assert station.test({"uvlo_rising": 2.74}).outcome == "NO-GO"
        assert station.test({"uvlo_rising": 2.64}).outcome == "GO"


def test_a_row_that_finds_the_part_shut_down_by_the_last_one_does_not_fail_it(tmp_path):
    with rig(tmp_path, flow=flow_file(tmp_path, "strike_sweeps", "uvlo_falling", "run_frequency")) as station:
        assert station.test().outcome == "GO"
        assert station.test({"uvlo_falling": 2.05}).row == "uvlo_falling"  # nor pass it for one that stops


def _unjudged(board):
    board.unmet.append("the load is not fitted")
    return Reading(within(0.05, 1e-3))


def _unmeasurable(board):
    raise Unmeasurable("the scope is too slow")


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (_unjudged, "not judged"),
        (_unmeasurable, "too slow"),
        (lambda board: 1 / 0, "ZeroDivisionError"),
        (lambda board: Reading(within(0.05, 0.03)), "leaves no window"),
    ],
)
def test_a_row_that_is_not_judged_gives_error_and_spares_the_yield(tmp_path, monkeypatch, function, words):
    row = "burst_duty_reverse_min"  # whose own procedure shares the power-up
    with rig(tmp_path, flow=flow_file(tmp_path, row)) as station:
        plan = station.station._runner.runner.plan
        (procedure,) = plan.procedures(plan.rows[row])
        monkeypatch.setitem(plan._procedures, row, [replace(procedure, function=function)])
        tested = station.test()
        assert str(tested).startswith(f"1 ERROR {row}: ")
        assert words in tested.reason
        assert station.station.tally.units == 0
        assert station.is_off


@pytest.mark.parametrize(("falling", "outcome"), [(2.0, "NO-GO"), (2.35, "GO")])
def test_a_supply_that_trips_during_a_shared_power_up_changes_no_verdict(tmp_path, falling, outcome):
    """ENABLE drops out as the supply is lowered. That stops AOUT, just as a good undervoltage lockout would."""
    with rig(tmp_path, flow=flow_file(tmp_path, "run_frequency", "uvlo_falling")) as station:
        server, tripped = station.emulation.server, []

        def trip_once():
            if 2.0 < server.lab.nodes["VDDP"].volts < 2.2 and not tripped:
                tripped.append(server.twins["supply"].trip(2))

        Injector(server).on_reply = trip_once
        assert station.test({"uvlo_falling": falling}).outcome == outcome
        assert tripped
        assert list(station.results) == ["shorts", "contact", "run_frequency", "uvlo_falling"]
        assert station.results["uvlo_falling"].value == pytest.approx(falling, abs=0.03)


def test_a_supply_that_is_lost_stops_the_station_and_the_unit_is_not_called_safe(tmp_path):
    with pytest.raises(BenchError), rig(tmp_path, flow=flow_file(tmp_path, "run_frequency")) as station:
        server = station.emulation.server
        supply = server.twins["supply"]
        Injector(server).on_reply = lambda: supply.outputs_on() and server.disconnect(supply, math.inf)
        tested = station.test()
    assert (tested.outcome, tested.is_safe, station.station.tally.units) == ("ERROR", False, 0)
    assert "MAY STILL BE ON" in tested.stops


def test_a_go_that_cannot_be_recorded_is_not_shown(short, monkeypatch):
    def full(run):
        raise StoreError("database or disk is full")

    monkeypatch.setattr(short.store, "finish", full)
    tested = short.test()
    assert str(tested) == "1 ERROR not recorded: database or disk is full"
    assert tested.stops
    assert short.is_off


def test_three_units_that_fail_alike_raise_a_warning_and_one_bad_unit_does_not(tmp_path):
    with rig(tmp_path, flow=flow_file(tmp_path, "run_frequency")) as station:
        warned = [bool(station.test(FAST, serial=serial).warning) for serial in "AAABC"]
        assert warned == [False, False, False, False, True]
        assert not station.test(serial="A").warning
        assert not station.test(FAST, serial="D").warning
        assert str(station.station.tally) == "Yield 25.0% (1 of 4), first pass 0.0%"


def test_a_pass_from_a_power_up_that_was_never_verified_is_not_used_later(tmp_path, monkeypatch):
    """The two UVLO rows share one trial. The first does not pass it, so nothing is held when the bench fails."""
    with rig(
        tmp_path, flow=flow_file(tmp_path, "vdda", "uvlo_rising", "uvlo_falling"), bench="emulator"
    ) as station:
        bench, trials = station.station.session.bench, []
        verify = bench.verify

        def fail_once():
            monkeypatch.setattr(bench, "verify", verify)
            raise BenchError("the supply has tripped")

        def trial(board, windows):
            trials.append(windows)
            board.light_lamp()
            if len(trials) == 1:
                monkeypatch.setattr(bench, "verify", fail_once)
            return {"uvlo_rising": Check(False, ""), "uvlo_falling": Check(len(trials) == 1, "")}

        quick = load_quick_checks(station.station.session.target)
        for row in ("uvlo_rising", "uvlo_falling"):
            monkeypatch.setitem(quick.trials, row, trial)
        assert str(station.test({"uvlo_falling": 2.0})) == "1 NO-GO 12 uvlo_falling"
