import io
from contextlib import contextmanager

import pytest

from hil import Edge, drive, probe
from hil.basics.errors import SafetyError, UsageError
from hil.bench.bench import Bench
from hil.bench.needs import open_lamp
from hil.bench.operator import ConsoleOperator, NoOperator
from hil.datasheet.results import Verdict
from hil.plan.benches import load_bench
from hil.plan.corners import default_corner
from hil.plan.loading import load_target
from hil.runner.emulation import Emulation, UnitOptions
from hil.runner.runner import Runner
from tests.support import hil, results_in, served, socket

MODULE = "LXMG1621-01"
BOARD = '[board]\nhigh_voltage = "2.6 kV"\ndischarge = "5 s"\n'


class Witness(ConsoleOperator):
    """Answers from a script, and notes for how long the emulated board had been off at each request."""

    def __init__(self, lab):
        self.requests = []
        self.spans = []  # [on, off] of each time that the supply was up
        self._lab, solve = lab, lab.solve

        def watched_solve():
            solve()
            is_on, was_on = lab.nodes[lab.part.supply_pin].volts > 1, self.spans and self.spans[-1][1] is None
            if is_on and not was_on:
                self.spans.append([lab.now, None, lab.part.lamps_plugged])
            elif was_on and not is_on:
                self.spans[-1][1] = lab.now

        lab.solve = watched_solve

    def ask(self, request):
        self.requests.append((request, self._lab.now - self.spans[-1][1] if self.spans else None))
        return super().ask(request)


@contextmanager
def attended(path, monkeypatch, typed):
    """A bench that is driven as one in another process is, so that the operator is asked."""
    monkeypatch.setattr("sys.stdin", io.StringIO(typed))
    target = load_target(MODULE)
    with Emulation(target, load_bench(target.plan, str(path)).file, UnitOptions()) as emulation:
        witness = Witness(emulation.lab)
        bench = Bench(emulation.file, target.pin_ranks(emulation.file), witness)
        runner = Runner(target, bench)
        with bench:
            yield witness, runner, lambda row: runner.measure(target.plan.rows[row], default_corner(target))
        assert not emulation.lab.part.overstress


@pytest.mark.parametrize("typed", ["", "\n", "no\n", "ok\n", "yes please\n"])
def test_only_a_yes_powers_the_board(bench_file, monkeypatch, typed):
    with attended(bench_file(MODULE), monkeypatch, typed) as (witness, runner, measure):
        result = measure("run_frequency")
        assert result.verdict is Verdict.ERROR
        assert "left unpowered" in result.reason and "high voltage" in result.reason
        assert isinstance(runner.lost, NoOperator)
        assert measure("lamp_current_01").verdict is Verdict.ERROR
    assert len(witness.requests) == 1 and not witness.spans


def test_a_bench_file_cannot_leave_out_or_lower_the_modules_high_voltage(bench_file):
    plan = load_target(MODULE).plan
    for board in ("", "[board]\nhigh_voltage = false\n", '[board]\nhigh_voltage = "50 V"\n'):
        assert load_bench(plan, str(bench_file(MODULE, (BOARD, board)))).file.board.high_voltage == 2600


def test_hands_come_near_only_after_discharge_and_open_lamps_run_briefly(bench_file, monkeypatch):
    one_probe = bench_file(
        MODULE,
        ('pin = "LAMP1_HI"', 'by_hand = ["LAMP1_HI", "LAMP2_HI"]'),
        ('pin = "LAMP2_HI"\nprobe = 1000\ntolerance = "2%"\nrated = "4 kV"', 'pin = "VIN"\nprobe = 10'),
    )
    with attended(one_probe, monkeypatch, "YES\n" * 20) as (witness, _, measure):
        assert [measure(row).verdict for row in ("lamp_start_voltage", "run_frequency")] == [Verdict.PASS] * 2
    requests = " ".join(text for text, _ in witness.requests)
    assert requests.count("Type yes") == requests.count("Unplug") == requests.count("Plug every") == 1
    assert "on LAMP2_HI" in requests
    assert all(off_for is None or off_for >= 5 for _, off_for in witness.requests)
    open_runs = [off - on for on, off, is_plugged in witness.spans if not is_plugged]
    assert len(open_runs) == 4 and max(open_runs) < 2.5


def test_another_unit_is_confirmed_anew(bench_file, monkeypatch):
    with attended(bench_file(MODULE), monkeypatch, "yes\nno\n") as (_, runner, measure):
        assert measure("run_frequency").verdict is Verdict.PASS
        runner.next_unit()
        assert measure("run_frequency").verdict is Verdict.ERROR


def test_nobody_to_unplug_the_lamp_ends_the_run_with_the_board_off(bench_file, monkeypatch):
    with attended(bench_file(MODULE), monkeypatch, "yes\n") as (witness, runner, measure):
        assert "nobody answered" in measure("lamp_start_voltage").reason
        assert runner.lost and witness.spans[-1][1] is not None


def test_the_command_asks_across_processes_unless_there_is_an_enclosure(tmp_path):
    run = ("run", MODULE, "--bench", "bench.toml", "--rows", "run_frequency")
    with served(MODULE, tmp_path / "bench.toml", "--bench", "emulator-board"):
        refused = hil(*run, cwd=tmp_path)
        assert refused.returncode == 3
        assert "nobody answered" in " ".join((refused.stdout + refused.stderr).split())
        path = tmp_path / "bench.toml"
        text = path.read_text(encoding="utf-8").replace("[board]", "[board]\nenclosure = true")
        path.write_text(text, encoding="utf-8")
        assert hil(*run, cwd=tmp_path).returncode == 0
    assert results_in(tmp_path / "hil-results")["run_frequency"]["verdict"] == "pass"


@pytest.mark.parametrize(
    "overstay",
    [
        lambda board: board.wait(11),
        lambda board: board.capture("LAMP1_HI", 11, 1e-3, window=(-3e3, 3e3)),
        lambda board: board.capture_all(
            {"LAMP1_HI": (-3e3, 3e3)}, 1e-3, 1e-6, edge=Edge("LAMP1_HI", 0), timeout=11
        ),
        lambda board: [board.set("BRITE", step % 2) or board.wait(0.5) for step in range(30)],
    ],
)
def test_an_open_lamp_is_turned_off_at_its_time_limit(overstay):
    with socket(MODULE, "emulator-board") as bench:
        witness = Witness(bench.emulation.lab)
        board = bench.runner.executor.board(bench.plan.needs([drive("BRITE"), open_lamp("LAMP1_HI")]), 12.0)
        board.power_up()
        with pytest.raises(SafetyError, match="lamp open for more than 10 s"):
            overstay(board)
        ((on, off, _),) = witness.spans
        assert off - on < 10.1


def test_the_emulator_catches_a_hand_on_a_live_board():
    with socket(MODULE, "emulator-board") as bench:
        bench.runner.executor.board(bench.plan.needs([probe("LAMP1_LO")]), 12.0).power_up()
        bench.emulation.plug_lamps(False)
        assert "a hand was on the board" in bench.emulation.new_overstress()[0]


def test_without_a_high_voltage_probe_the_lamp_is_never_unplugged():
    with socket(MODULE, "emulator-basic") as bench:
        result = bench.measure("lamp_start_voltage")
        assert result.verdict is Verdict.SKIPPED and "rated high-voltage probe" in result.reason


def test_an_unrated_probe_stops_the_command_before_anything_is_opened(bench_file, tmp_path):
    path = bench_file(MODULE, ('rated = "4 kV"', 'rated = "600 V"'))
    done = hil("run", MODULE, "--bench", path, "--emulate", "--rows", "run_frequency", cwd=tmp_path)
    assert done.returncode == 2 and not (tmp_path / "hil-results").exists()
    assert "rated for 600 V" in done.stderr and "stays unpowered" in done.stderr


RELAYS = '[instruments.relays]\nrole = "switch"\nmodel = "Numato16"\n\n[instruments.scope]'


@pytest.mark.parametrize(
    ("part", "changes", "cause"),
    [
        (MODULE, [('rated = "4 kV"\n', "")], "states no 'rated' voltage"),
        (MODULE, [('"2.6 kV"', '"5 kV"')], "reaches 5000 V peak"),
        (MODULE, [("probe = 1000\n", "")], "would put 2600 V"),
        (
            MODULE,
            [("[instruments.scope]", RELAYS), ('pin = "LAMP1_HI"', 'relays = { LAMP1_HI = "relays:0" }')],
            "never goes through a relay",
        ),
        (
            MODULE,
            [("[instruments.scope]", RELAYS), ('pin = "LAMP1_LO"', 'relays = { LAMP1_LO = "relays:0" }')],
            "never goes through a relay",
        ),
        (
            MODULE,
            [
                ("[instruments.scope]", RELAYS),
                ('"LAMP1_LO"\nresistance', '"LAMP1_LO"\nrelay = "relays:0"\nresistance'),
            ],
            "never goes through a relay",
        ),
        (MODULE, [('resistance = "1k"\n', 'resistance = "100k"\n')], "unless a sense resistor"),
        (
            MODULE,
            [('"LAMP2_LO"\nresistance', '"LAMP2_HI"\nto = "BRITE"\nresistance')],
            "would carry high voltage",
        ),
        (MODULE, [('pin = "VSYNC"', 'pin = "LAMP1_LO"')], "the board drives LAMP1_LO"),
        (MODULE, [('discharge = "5 s"', "discharge = 0")], "board, discharge"),
        (MODULE, [('discharge = "5 s"', 'open_lamp_limit = "5 ks"')], "board, open_lamp_limit"),
        (MODULE, [('discharge = "5 s"', 'enclosure = "no"')], "board, enclosure"),
        (MODULE, [('"2.6 kV"', "true")], "give the peak voltage"),
        ("LX1691", [('high_voltage = "2.6 kV"\n', "")], "high_voltage: is missing"),
        ("LX1691", [('"2.6 kV"', "false")], "must give its peak"),
        (
            "LX1691",
            [('pin = "DD_CLK"', 'pin = "I_SNS"'), ('"DD_CLK",', '"I_SNS",')],
            "the board drives I_SNS",
        ),
        ("LX1691", [('pin = "BOUT"', 'pin = "I_R"')], "not among the board's reachable pins"),
        ("LX1691", [('"OC_SNS"', '"OC_SENS"')], "nearest valid name is 'OC_SNS'"),
        ("LX1691", [('"4.5 V"', '"6 V"')], "above max_supply"),
    ],
)
def test_an_unsafe_bench_file_is_refused_with_its_cause(bench_file, part, changes, cause):
    with pytest.raises(UsageError, match=cause):
        load_bench(load_target(part).plan, str(bench_file(part, *changes)))
