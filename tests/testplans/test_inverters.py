from itertools import cycle

import numpy as np
import pytest

from hil import Unmeasurable, optional, probe, waveform
from hil.basics.errors import UsageError
from hil.bench.needs import drive, open_lamp
from hil.datasheet.results import Verdict
from hil.methods import pulses
from hil.plan.corners import Corner
from testplans.gen3.assembled import frozen_count
from tests.support import socket
from tests.testplans.every_plan import VALUED, agrees, show

HEADLINES = {
    "LX1691": "uvlo*,run_frequency,run_frequency_25c,burst_duty*,strike_sweeps",
    "LX1689": "uvlo*,run_frequency,run_frequency_25c,burst_duty*,strike_sweeps",
    "LX1688": "uvlo*,run_frequency_commercial,run_frequency_industrial,burst_duty,strike_sweeps",
    "LX1686": "uvlo*,ramp_frequency,burst_duty*",
}
FREQUENCY = {
    "LX1691": "run_frequency",
    "LX1689": "run_frequency",
    "LX1688": "run_frequency_commercial",
    "LX1686": "ramp_frequency",
}


@pytest.mark.parametrize("part", HEADLINES)
def test_the_headline_families_read_true_on_a_drawn_board_and_other_rows_are_skipped(part):
    with socket(part, "emulator-board", seed=2) as bench:
        results = bench.measure_all()
        for row in bench.plan.select(HEADLINES[part]):
            result = results.pop(row.id)
            assert result.verdict in (Verdict.PASS, Verdict.INFO), show(result, "passing")
            if row.kind in VALUED:
                assert agrees(result, truth := bench.emulation.true_value(row.id)), show(result, truth)
        assert not bench.emulation.lab.part.overstress
    assert all(each.verdict is Verdict.SKIPPED and each.reason for each in results.values())


@pytest.mark.parametrize("part", HEADLINES)
def test_a_bad_controller_or_lamp_fails(part):
    row = FREQUENCY[part]
    with socket(part, "emulator-board") as bench:
        for name, value in ((row, 120.0 if part == "LX1686" else 72.0), ("uvlo_rising", 3.0)):
            result = bench.insert({name: value}).measure(name)
            assert result.verdict is Verdict.FAIL and agrees(result, value), show(result, value)
        for defect, reason in (("lamp_open", "lamp is open"), ("lamp_shorted", "shorted"), ("dead", "dead")):
            result = bench.insert(defects=[defect]).measure(row)
            assert result.verdict is Verdict.FAIL and reason in result.reason, show(result, defect)
        assert bench.insert(defects=["lamp_cold"]).measure(row).verdict is Verdict.PASS


def test_a_lamp_that_is_hard_to_strike_fails_only_when_cold():
    with socket("LX1691", "emulator-board") as bench:
        bench.emulation.lab.set_temperature(0.0)
        assert bench.insert().measure("run_frequency", Corner(0, 5)).verdict is Verdict.PASS
        assert (
            bench.insert(defects=["lamp_cold"]).measure("run_frequency", Corner(0, 5)).verdict is Verdict.FAIL
        )


@pytest.mark.parametrize(("part", "rough"), [("LX1688", []), ("LX1689", ["rectifier_bandwidth=500e3"])])
def test_a_slow_strike_is_waited_for(part, rough):
    with socket(part, "emulator-board", rough=["slow_strike=3", *rough]) as bench:
        result = bench.measure(FREQUENCY[part])
        truth = bench.emulation.true_value(FREQUENCY[part])
        assert result.verdict is Verdict.PASS and agrees(result, truth), show(result, truth)


def test_a_meter_on_the_supply_pin_takes_the_leads_out_of_uvlo(bench_file):
    meter = '[instruments.meter]\nmodel = "34461A"\n\n[[leads]]\ninstrument = "meter"\npin = "VDDP"\n\n'
    widths = []
    for bench_name in (
        "emulator-board",
        bench_file("LX1691", ("[instruments.scope]", meter + "[instruments.scope]")),
    ):
        with socket("LX1691", bench_name, rough=["lead_resistance=2"]) as bench:
            result = bench.measure("uvlo_falling")
            assert result.verdict is Verdict.PASS and agrees(result, 2.35), show(result, 2.35)
            widths.append(result.uncertainty)
    assert widths[0] > 0.075 and widths[1] < 0.02  # half of 0.1 ohm at 1.5 A, and the search alone


def test_a_record_of_a_start_that_is_taken_again_sees_a_new_start(monkeypatch):
    answers = cycle([True, False])  # every first record is clipped
    with socket("LX1691", "emulator-board") as bench:
        assert bench.measure("run_frequency").verdict is Verdict.PASS
        monkeypatch.setattr("hil.bench.records._has_clipped_level", lambda *_: next(answers))
        result = bench.measure("uvlo_hysteresis")
        assert agrees(result, 200.0), show(result, 200.0)


def test_a_lamp_defect_is_refused_for_a_part_in_a_socket():
    with socket("LX1691", "emulator-basic") as bench, pytest.raises(UsageError, match="no such defect"):
        bench.insert(defects=["lamp_open"])


def test_a_lamp_that_goes_out_first_is_not_taken_for_lockout():
    with socket("LX1689", "emulator-board") as bench:
        board = bench.runner.executor.board(bench.runner.plan.needs([drive("BRITE_IN"), probe("AOUT")]), 12.0)
        board.light_lamp()
        board.power_up(4.0)
        board.wait(0.5)
        assert not board.is_switching()  # far above lockout
        board.power_down()
        result = bench.insert({"uvlo_falling": 2.0}).measure("uvlo_falling")
        assert result.verdict is Verdict.FAIL and agrees(result, 2.0), show(result, 2.0)


@pytest.mark.parametrize("part", ["LX1691", "LX1689"])
def test_another_timing_resistor_is_shown_with_its_design_value_but_not_judged(bench_file, part):
    with socket(part, bench_file(part, ('"80.6k"', '"52.3k"'))) as bench:
        result = bench.measure("run_frequency")
        assert result.verdict is Verdict.INFO and result.value == pytest.approx(100.2, rel=0.04)
        assert "52.3 k" in result.reason and "the design formula gives 100.2 kHz" in result.reason
        assert bench.measure("strike_sweeps").verdict is Verdict.PASS


def test_a_supply_that_the_board_is_not_built_for_is_skipped():
    with socket("LX1689", "emulator-board") as bench:
        for supply, reason in ((3.3, "needs at least 9 V"), (28.0, "takes at most 16 V")):
            result = bench.measure("run_frequency", Corner(25, supply))
            assert result.verdict is Verdict.SKIPPED and reason in result.reason


def test_a_pin_that_the_board_drives_is_never_given_a_source():
    with socket("LX1691", "emulator-board") as bench:
        with pytest.raises(Unmeasurable, match="the board drives it"):
            bench.runner.executor.board(bench.plan.needs([drive("I_SNS")]), 5.0)
        assert not bench.runner.executor.board(bench.plan.needs([optional(drive("I_SNS"))]), 5.0).can_drive(
            "I_SNS"
        )


@pytest.mark.parametrize("part", HEADLINES)
def test_the_loops_hold_the_open_voltage_and_narrow_the_pulses_as_the_supply_rises(part):
    with socket(part, "emulator-board") as bench:
        plan = bench.runner.plan
        needs = [drive(plan.board.brite_pin), probe("AOUT")]
        board = bench.runner.executor.board(plan.needs(needs), plan.power.usual)
        duties = []
        for supply in board.supply_range:
            duties.append(supply * waveform.duty(pulses.edges_of(board.run_mode(supply))).nominal_value)
        assert duties[0] == pytest.approx(duties[1], rel=0.05)
        board.power_down()

        board = bench.runner.executor.board(plan.needs([*needs, open_lamp("LAMP_HI")]), plan.power.usual)
        record = board.capture_all({"LAMP_HI": (-4e3, 4e3)}, 0.9, 3.1e-6, fire=board.switch_on)["LAMP_HI"]
        assert 1900 < np.abs(record.volts).max() < 2400  # resonance alone would give over 4 kV


@pytest.mark.parametrize(("part", "count"), [("LX1691", 5), ("LX1691", 7), ("LX1689", 14), ("LX1688", 64)])
def test_the_strike_count_follows_the_part(part, count):
    with socket(part, "emulator-board") as bench:
        result = bench.insert({"strike_sweeps": count}).measure("strike_sweeps")
        assert (result.verdict, result.value) == (Verdict.FAIL, count), result.reason
        assert ("froze" in result.reason) == (part == "LX1691")


@pytest.mark.parametrize(
    "settings",
    [
        {"strike_sweeps": 12, "strike_steps": 256},
        {"strike_sweeps": 4, "strike_steps": 768},
        {"strike_sweeps": 8, "strike_pulses_per_step": 12},
        {"strike_steps": 511},
    ],
)
def test_a_frozen_strike_of_other_sweeps_gives_no_count(settings):
    with socket("LX1691", "emulator-board") as bench:
        result = bench.insert(settings).measure("strike_sweeps")
        assert result.verdict is Verdict.SKIPPED and "froze" in result.reason, show(result, "skipped")


def test_a_frozen_lx1689_could_have_made_16_sweeps_so_it_is_not_passed():
    hertz = np.minimum(65e3 * (1 + 4 * np.arange(15 * 16384) / 16384), 130e3)
    with pytest.raises(Unmeasurable, match=r"could be .*15 or 16"):
        frozen_count(np.cumsum(1 / hertz), 16384, (4.0, 6.0), 15)
