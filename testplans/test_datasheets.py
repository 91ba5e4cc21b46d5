"""One test for each datasheet row and functional check: `pytest testplans --part LX1691 --bench my.toml`."""

import pytest

from hil import Result, require_pass


@pytest.mark.datasheet("LX1686", "LX1688", "LX1689", "LX1691", "LXMG1621")
def test_row(measurement: Result) -> None:
    require_pass(measurement)
