"""The bench files of the first release still run the shipped flows. Never change the copies."""

from pathlib import Path

import pytest

from hil.station.flow import load_flow
from tests.station.rig import PARTS
from tests.support import hil, socket

BENCHES = Path(__file__).parent / "released_benches"


def released(part, bench):
    return BENCHES / f"{part.partition('-')[0].lower()}-{bench}.toml"


@pytest.mark.parametrize("part", PARTS)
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
