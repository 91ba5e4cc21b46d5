"""`hil new`, and the PWM controller that it starts from."""

from pathlib import Path

import pytest

from hil import Verdict
from tests.support import hil, results_in, socket

EXAMPLE = Path(__file__).parents[2] / "examples" / "pwm15"


def texts_in(folder):
    files = (path for path in folder.rglob("*.*") if "__pycache__" not in path.parts)
    return {path.relative_to(folder): path.read_text(encoding="utf-8") for path in files}


def test_the_example_is_what_the_command_writes_and_is_short(tmp_path):
    assert hil("new", "pwm15", cwd=tmp_path).returncode == 0
    assert texts_in(tmp_path / "pwm15") == texts_in(EXAMPLE)
    assert sum(text.count("\n") for text in texts_in(EXAMPLE).values()) < 150


@pytest.mark.parametrize("name", ["UC3843", "LX1691B"])
def test_a_new_plan_runs_at_once_by_the_command_that_is_printed(tmp_path, name):
    command = hil("new", name, cwd=tmp_path).stdout.splitlines()[0].partition(": hil ")[2]
    done = hil(*command.split(), cwd=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    lines = results_in(tmp_path / "hil-results")
    assert [(line["part"], line["verdict"]) for line in lines.values()] == [(name, "pass")] * 8
    station = hil("station", f"./{name}", cwd=tmp_path, stdin="A1\n")
    assert station.stdout == "A1 GO\n"


@pytest.mark.parametrize(
    ("name", "words"), [("mine", "exists already"), ('my "part"', "cannot be a part's name")]
)
def test_a_name_that_is_taken_or_unusable_is_refused(tmp_path, name, words):
    (tmp_path / "mine").mkdir()
    done = hil("new", name, cwd=tmp_path)
    assert (done.returncode, words in done.stderr) == (2, True)
    assert list(tmp_path.rglob("*")) == [tmp_path / "mine"]


def test_every_row_follows_the_part_and_fails_past_its_limit():
    with socket(EXAMPLE) as bench:
        for row in bench.plan.rows.values():
            value = 1.05 * row.limits(20.0).high
            result = bench.insert({row.id: value}).measure(row.id)
            assert result.verdict is Verdict.FAIL, result
            assert result.value == pytest.approx(value, abs=result.uncertainty), row.id


def test_a_bench_file_for_it_can_be_written_and_rehearsed(tmp_path):
    assert hil("init", EXAMPLE, cwd=tmp_path).returncode == 0
    assert hil("run", EXAMPLE, "--bench", "bench.toml", "--emulate", cwd=tmp_path).returncode == 0
