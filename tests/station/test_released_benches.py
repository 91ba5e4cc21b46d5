"""The bench files of the first release still run the shipped flows. Never change the copies."""

from pathlib import Path

import pytest

from tests.station.rig import PARTS
from tests.support import hil

BENCHES = Path(__file__).parent / "released_benches"


@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize(("bench", "flow"), [("emulator-basic", "production"), ("emulator", "full")])
def test_a_good_part_gets_go_and_what_is_left_out_is_said(tmp_path, part, bench, flow):
    file = BENCHES / f"{part.partition('-')[0].lower()}-{bench}.toml"
    done = hil("station", part, "--bench", file, "--emulate", "--flow", flow, cwd=tmp_path, stdin="A\n")
    assert (done.returncode, done.stdout) == (0, "A GO\n"), done.stderr
    assert "Not tested on this bench: " in done.stderr
