"""The bench files of the first release still run the shipped flows. Never change the copies."""

from pathlib import Path

import pytest

from hil.station.flow import load_flow
from tests.station.rig import PARTS
from tests.support import hil, socket

BENCHES = Path(__file__).parent / "released_benches"


def released(part, bench):
    return BENCHES / f"{part.partition('-')[0].lower()}-{bench}.toml"


def test_the_modules_small_sense_resistors_give_go_only_with_the_pickup_stated(tmp_path):
    file = tmp_path / "bench.toml"
    text = released("LXMG1621", "emulator-basic").read_text("utf-8")
    for added, line, words in (
        ("", "A NO-GO 16 lamp_current_01\n", "state lamp_pickup"),
        ('\n[fixture]\nlamp_pickup = "10 mV"\n', "A GO\n", "Not tested on this bench: "),
    ):
        file.write_text(text + added, "utf-8")
        done = hil("station", "LXMG1621-01", "--bench", file, "--emulate", cwd=tmp_path, stdin="A\n")
        assert done.stdout == line, done.stderr
        assert words in done.stderr


@pytest.mark.parametrize("part", [part for part in PARTS if part != "LXMG1621-01"])
def test_a_good_part_gets_go_and_what_is_left_out_is_said(tmp_path, part):
    done = hil(
        "station", part, "--bench", released(part, "emulator-basic"), "--emulate", cwd=tmp_path, stdin="A\n"
    )
    assert (done.returncode, done.stdout) == (0, "A GO\n"), done.stderr
    assert "Not tested on this bench: " in done.stderr


@pytest.mark.parametrize("part", PARTS)
def test_the_whole_bench_reaches_every_step_that_the_full_flow_insists_on(part):
    with socket(part, released(part, "emulator")) as bench:
        steps = load_flow(bench.target, "full").steps
        assert not [
            step.row.id for step in steps if bench.runner.missing_for(step.row) and not step.is_optional
        ]
