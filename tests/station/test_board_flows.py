import pytest

from tests.support import hil


@pytest.mark.parametrize("part", ["LX1686", "LX1688", "LX1689", "LX1691"])
def test_a_good_inverter_gets_go(tmp_path, part):
    done = hil("station", part, "--bench", "emulator-board", "--flow", "board", stdin="A1\n", cwd=tmp_path)
    assert (done.stdout, done.returncode) == ("A1 GO\n", 0)
