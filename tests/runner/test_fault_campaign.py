"""A slice of the fault campaign. A slow machine only adds time-outs, which must do no harm either."""

import pytest

from benchmarks import fault_campaign as faults
from benchmarks.fault_campaign import Case
from hil.bench.bench import Bench
from hil.bench.switching_off import SwitchingOff
from hil.emulator.faults import Fault

THRESHOLD = ("uvlo_rising", "run_frequency")
CASES = [
    Case("full", ("vdda", "operating_current", "ir_voltage"), is_bad=True),
    Case("mixed", THRESHOLD, is_bad=False),
    Case("basic", ("run_frequency", "outputs_low_in_uvlo"), is_bad=True),
]


def test_each_kind_of_fault_ends_in_the_right_value_or_in_an_error():
    assert all(map(faults.is_usable, CASES))
    trials = list(faults.campaign(2 * len(faults.ALL_KINDS), cases=CASES))
    assert [str(trial) for trial in trials if trial.problems] == []
    assert {trial.fault.kind for trial in trials} == set(faults.ALL_KINDS)


@pytest.fixture
def patient(monkeypatch):
    """For faults that cause no time-out, so that the ending does not depend on the machine's load."""
    monkeypatch.setattr(faults, "TIMEOUT", 30.0)


def problems(case, fault, seed=0):
    trial = faults.run(case, fault, seed)
    assert fault.victim
    return trial, list(faults.problems_of(trial, fault))


def test_a_dropped_link_costs_nothing_but_a_second_try(patient):
    trial, found = problems(CASES[0], Fault("drop", "smu", 30))
    assert (trial.ending, found) == ("right", [])


def test_the_campaign_sees_a_bench_that_does_not_verify(patient, monkeypatch):
    case = Case("full", THRESHOLD, is_bad=False)
    faults.reference(case)
    monkeypatch.setattr(Bench, "verify", lambda self: None)
    assert problems(case, Fault("trip", "generator"))[1][0].startswith("verdict")


def test_the_campaign_sees_a_supply_that_goes_off_before_the_signals_have_fallen(patient, monkeypatch):
    faults.reference(CASES[2])
    run = SwitchingOff.run
    monkeypatch.setattr(SwitchingOff, "run", lambda self, ranks: run(self, lambda lead: [-max(ranks(lead))]))
    assert problems(CASES[2], Fault("drop", "scope", 25))[1][0].startswith("overstress")
