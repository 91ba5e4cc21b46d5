"""A procedure's question to the operator."""

import shutil
from pathlib import Path

import pytest

from hil import drive, open_lamp
from hil.basics.errors import SafetyError
from tests.support import hil, results_in, served, socket

CHECK = """

@plan.checks("led_lights", "The LED is lit")
def led(board):
    board.power_up()
    return Check(board.ask("Is the LED lit?"), "by eye")
"""
ANSWER = """
    def answer(self, question):
        return question == "Is the LED lit?" and self.value["output_voltage"] > 2.5
"""


@pytest.fixture
def plan(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[2] / "examples" / "regulator", tmp_path / "reg")
    with (folder / "plan.py").open("a", encoding="utf-8") as file:
        file.write(CHECK)
    return folder


def verdict_in(folder):
    return results_in(folder / "hil-results")["led_lights"]["verdict"]


@pytest.mark.parametrize(
    ("typed", "verdict", "status"), [("YES\n", "pass", 0), ("\nA001\nn\n", "fail", 1), ("", "error", 3)]
)
def test_a_person_answers_yes_or_no_and_a_replay_asks_nobody(plan, tmp_path, typed, verdict, status):
    with served(plan, tmp_path / "bench.toml"):
        options = ["--bench", "bench.toml", "--rows", "led_lights", "--record"]
        done = hil("run", plan, *options, cwd=tmp_path, stdin=typed)
    assert "Is the LED lit? Type yes or no:" in done.stderr
    assert (verdict_in(tmp_path), done.returncode) == (verdict, status)
    again = hil("run", plan, "--replay", "hil-results", cwd=tmp_path)
    assert (verdict_in(tmp_path), again.returncode) == (verdict, status)


def test_an_emulated_part_answers_for_itself_or_the_row_is_skipped(plan, tmp_path):
    hil("run", plan, cwd=tmp_path)
    assert verdict_in(tmp_path) == "skipped"
    with (plan / "part.py").open("a", encoding="utf-8") as file:
        file.write(ANSWER)
    hil("run", plan, cwd=tmp_path)
    assert verdict_in(tmp_path) == "pass"
    hil("run", plan, "--set", "output_voltage=2", cwd=tmp_path)
    assert verdict_in(tmp_path) == "fail"


def test_nobody_is_asked_while_a_board_runs_with_its_lamps_out():
    with socket("LXMG1621-01", "emulator-board") as bench:
        board = bench.runner.executor.board(bench.plan.needs([drive("BRITE"), open_lamp("LAMP1_HI")]), 12.0)
        board.power_up()
        with pytest.raises(SafetyError, match="open_lamp_limit"):
            board.ask("Does it arc?")
        assert bench.emulation.lab.nodes["VIN"].volts < 0.1
