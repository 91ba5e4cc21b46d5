"""Each imperfection of the lab is there at the size that was asked for, as an instrument sees it."""

from pathlib import Path

import numpy as np
import pytest

from hil import drive, probe, volts, waveform
from hil.emulator.roughness import OF_THE_LAB, World
from tests.support import hil, results_in, socket

PWM15 = Path(__file__).parents[2] / "examples" / "pwm15"


def only(*sizes):
    return ["none", *sizes]


def lit(bench, *needs):
    plan = bench.runner.plan
    board = bench.runner.executor.board(plan.needs([*plan.board.lamp, probe("AOUT"), *needs]), 5.0)
    board.light_lamp()
    return board


def record_of(size, duration, interval, pin="AOUT"):
    with socket("LX1691", "emulator-basic", rough=only(size)) as bench:
        return lit(bench, probe("BOUT")).capture(pin, duration, interval, window=(-3.0, 8.0))


def test_a_seed_draws_each_size_between_the_usual_and_the_roughest_and_always_the_same():
    for name, kind in OF_THE_LAB.items():
        sizes = [World(seed).size(name, kind) for seed in range(50)]
        low, high = sorted((kind.usual, kind.roughest))
        assert low <= min(sizes) and max(sizes) <= high
        assert min(abs(size / kind.roughest - 1) for size in sizes) < 0.1
        assert sizes == [World(seed).size(name, kind) for seed in range(50)]


def test_ringing():
    assert 6.4 < record_of("ringing=40%", 30e-6, 2e-9).volts.max() < 7.2
    assert record_of("ringing=0%", 30e-6, 2e-9).volts.max() < 5.3


def test_crosstalk_shows_on_the_output_that_rests():
    assert -0.9 < record_of("crosstalk=15%", 30e-6, 2e-9).volts.min() < -0.55


def test_stray_samples():
    samples = record_of("stray_samples=40%", 20e-3, 1e-7).volts
    outside = np.count_nonzero((samples < -0.7) | (samples > 5.7))  # half of them point outwards
    assert outside / len(samples) == pytest.approx(0.5 / 2000, rel=0.4)
    assert samples.max() < 7.3


def test_cycle_jitter_adds_up():
    rising = waveform.find_edges(record_of("cycle_jitter=0.5%", 10e-3, 1e-8)).rising
    period = np.diff(rising).mean()
    assert np.diff(rising).std() / period == pytest.approx(0.005, rel=0.15)
    assert (rising[9:] - rising[:-9]).std() / period == pytest.approx(0.015, rel=0.3)


def test_hum():
    with socket("LX1691", "emulator-basic", rough=only("hum=30mV")) as bench:
        board = bench.runner.executor.board(bench.plan.needs([probe("AOUT")]), 5.0)
        record = board.capture("AOUT", 0.1, 1e-4, window=(-0.1, 0.1))
    assert record.volts.std() == pytest.approx(0.03 / 2**0.5, rel=0.1)


def test_a_lamp_puts_its_wave_on_a_probe():
    with socket("LX1691", "emulator-board", rough=only("lamp_pickup=0.7V")) as bench:
        plan = bench.runner.plan
        board = bench.runner.executor.board(plan.needs([drive("BRITE_IN"), probe("AOUT")]), 5.0)
        assert -0.9 < board.run_mode().volts.min() < -0.5


def test_a_pins_leakage_and_a_leads_resistance_and_ground_offset():
    sizes = only("pin_leakage=1Gohm", "lead_resistance=2ohm", "ground_offset=3mV")
    with socket("LX1691", rough=sizes) as bench:
        lab = bench.emulation.lab
        board = lit(bench, volts("VDDP"))
        supply, pin = lab.terminal("supply", 1), lab.nodes["VDDP"]
        assert pin.volts == pytest.approx(
            supply.drive.level - 2 * supply.amps - supply.ground_offset, abs=1e-4
        )
        offset = lab.terminal("meter", 1).ground_offset
        assert 0 < abs(offset) <= 3e-3
        assert board.volts("VDDP").nominal_value == pytest.approx(pin.volts + offset, abs=3e-4)
        assert lab.nodes["AOUT"].siemens - 1e-7 == pytest.approx(1e-9, rel=0.01)


def test_a_frequency_wanders_within_its_drift():
    with socket("LX1691", "emulator-basic", rough=only("drift=0.3%")) as bench:
        readings = []
        for _ in range(8):
            bench.runner.forget()
            readings.append(bench.measure("run_frequency").value)
    assert 0.0005 < np.ptp(readings) / np.mean(readings) < 0.0061


@pytest.mark.parametrize(("stated", "is_right"), [("", True), ('[fixture]\ncapacitance = "0 pF"\n', False)])
def test_the_emulator_states_its_capacitance_only_where_the_file_does_not(bench_file, stated, is_right):
    path = bench_file(
        "LX1691", ("[instruments.scope]", f"{stated}[instruments.scope]"), like="emulator-basic"
    )
    with socket("LX1691", path, rough=only("pin_capacitance=200pF")) as bench:
        known = lit(bench).capacitance("AOUT")
        truth = bench.emulation.lab.nodes["AOUT"].farads
    assert (abs(known.nominal_value - truth) < 2 * known.std_dev) == is_right


def test_a_world_is_the_same_each_time_and_in_a_replay(tmp_path):
    def values(*options):
        done = hil("run", PWM15, "--rows", "rise_time,reference", *options, cwd=tmp_path)
        assert done.returncode == 0, done.stdout + done.stderr
        return [line["value"] for line in results_in(tmp_path / "hil-results").values()]

    first = values("--rough", 5, "--record")
    assert values("--replay", "hil-results") == first
    assert values("--rough", 6) != first


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (["ringnig=5%"], "The nearest valid name is 'ringing'"),
        (["ringing=0.2"], "write it as a percentage"),
        (["ringing"], "NAME=SIZE"),
        (["hum=3 mA"], "not a value in V"),
        (["hum=-3mV"], "0 or more"),
        (["pin_leakage=0"], "above 0"),
        (["hum=30"], "only up to 10 times"),
        (["1", "2"], "one seed only"),
    ],
)
def test_a_wrong_size_is_refused(tmp_path, given, words):
    done = hil("run", PWM15, *(f"--rough={each}" for each in given), cwd=tmp_path)
    assert (done.returncode, words in done.stderr) == (2, True), done.stderr


def test_the_plan_lists_the_names():
    listing = hil("plan", "LX1691").stdout
    assert all(f" {name} " in listing for name in OF_THE_LAB)
