"""What the generated defects do to the pins, as a scope and a meter see it."""

from collections import Counter

import numpy as np
import pytest

from hil import Verdict, capacitor, drive, probe, volts, waveform
from hil.plan.loading import load_target
from hil.runner.emulation import generated_defects, part_class
from tests.support import hil, socket


@pytest.fixture(scope="module")
def bench():
    with socket("LX1691", rough=["none"]) as opened:
        yield opened


def on_board(bench, defect, needs, action, supply=5.0):
    bench.insert(defects=[defect] if defect else [])
    board = bench.runner.executor.board(bench.plan.needs(needs), supply)
    try:
        return action(board)
    finally:
        board.power_down()


def outputs(bench, defect, supply=5.0, brightness=None, asleep=False):
    """Return the records of AOUT and BOUT."""

    def record(board):
        board.light_lamp()
        if brightness:
            board.set("BRITE_IN", brightness)
        if asleep:
            board.disable()
        return board.capture_all(["AOUT", "BOUT"], 16e-3 if brightness else 2e-3, 50e-9).values()

    kind = bench.plan.board
    needs = [*kind.lamp, *kind.digital, drive("ENABLE"), probe("AOUT"), probe("BOUT")]
    loads = [capacitor(pin, 1e-9) for pin in ("AOUT", "BOUT")]
    return on_board(
        bench, defect, [*needs, *loads, *([drive("BRITE_IN")] if brightness else [])], record, supply
    )


def high_share(record):
    return float(np.mean(record.volts > 1.5))


def test_every_pin_pair_output_mode_and_parameter_has_its_defects():
    target = load_target("LX1691")
    model = part_class(target)
    pins = len(model.pins)
    assert Counter(each.family for each in generated_defects(target).values()) == {
        "open": pins,
        "short": pins + pins * (pins - 1) // 2,
        "leak": 2 * pins,
        "output": 2 * 8 * (1 + 6 + 3),
        "parameter": 2 * len(model.parameters),
        "behaviour": 3 + len(model.defects),
    }


@pytest.mark.parametrize(
    ("kind", "share"),
    [("stuck_high", 1 / 0.47), ("stuck_low", 0), ("narrow", 0.7), ("wide", 1.3), ("loses_pulses", 15 / 16)],
)
def test_one_output_alone_is_high_for_another_share_of_the_time(bench, kind, share):
    first, second = outputs(bench, f"BOUT_{kind}")
    assert high_share(first) == pytest.approx(0.47, abs=0.01)
    assert high_share(second) / high_share(first) == pytest.approx(share, abs=0.03)


def test_a_short_swing_and_a_weak_driver(bench):
    first, second = outputs(bench, "BOUT_short_swing")
    assert np.percentile(second.volts, 90) / np.percentile(first.volts, 90) == pytest.approx(0.7, abs=0.04)
    on_edges = [np.mean((each.volts > 1) & (each.volts < 4)) for each in outputs(bench, "BOUT_weak")]
    assert on_edges[1] / on_edges[0] == pytest.approx(1 / 0.3, rel=0.25)


def test_a_defect_acts_in_its_own_mode_and_part_of_the_supply_only(bench):
    assert high_share([*outputs(bench, "BOUT_stuck_high_in_sleep")][1]) < 0.5
    assert [*map(high_share, outputs(bench, "BOUT_stuck_high_in_sleep", asleep=True))] == [0, 1]
    shares = [high_share([*outputs(bench, "BOUT_stuck_low_at_middle_supply", v)][1]) for v in (3.3, 4.4, 5.5)]
    assert [share > 0.4 for share in shares] == [True, False, True]


@pytest.mark.parametrize(("kind", "in_gaps"), [("stuck_high", 1.0), ("runs_on", 0.47)])
def test_a_defect_of_the_burst_gaps_leaves_the_bursts_alone(bench, kind, in_gaps):
    first, second = outputs(bench, f"BOUT_{kind}_in_burst_gap", brightness=1.0)
    in_bursts = high_share(first) / 0.47
    assert 0.3 < in_bursts < 0.7
    assert high_share(second) == pytest.approx(0.47 * in_bursts + in_gaps * (1 - in_bursts), abs=0.02)
    assert waveform.find_edges(second).rising.size > 300


@pytest.mark.parametrize(
    ("defect", "pin", "expected"),
    [
        ("", "DIM_MODE", 1.35),
        ("DIM_MODE_open", "DIM_MODE", 0.0),
        ("DIM_MODE_leak_100k", "DIM_MODE", 1.35 * 100 / 154),  # behind 1.35 V over 25 uA
        ("DIM_MODE_short_to_GND", "DIM_MODE", 0.0),
        ("dim_mode_short_to_vddp", "DIM_MODE", 5.0),
        ("DIM_MODE_short_to_VDDA", "DIM_MODE", 3.0),
        ("vdda_x0.3", "VDDA", 0.9),
    ],
)
def test_a_meter_reads_what_a_defect_does_to_a_pin(bench, defect, pin, expected):
    def read(board):
        board.power_up()
        return board.volts(pin).nominal_value

    assert on_board(bench, defect, [volts(pin)], read) == pytest.approx(expected, abs=0.02)


def test_a_destroyed_part_fails_by_its_readings_and_not_by_the_emulators_word():
    with socket("LX1689") as bench:
        result = bench.insert(defects=["DIV_248_short_to_V_BATT"]).measure("run_frequency")
        assert bench.emulation.lab.part.is_broken
        assert (result.verdict, "overstress" in result.reason) == (Verdict.FAIL, False)


def test_the_command_line_takes_a_generated_name_and_helps_with_a_wrong_one(tmp_path):
    run = ("run", "LX1691", "--rows", "run_frequency", "--defect")
    assert hil(*run, "I_R_leak_100k", cwd=tmp_path).returncode == 1
    done = hil(*run, "BOUT_stuck_hihg", cwd=tmp_path)
    assert (done.returncode, "'BOUT_stuck_high'" in done.stderr) == (2, True)
    assert "OUTPUT_KIND_in_MODE" in hil("plan", "LX1691", "--rows", "vdda").stdout
