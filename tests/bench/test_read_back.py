"""A supply's own current reading stands in for an SMU, where a procedure allows it and the driver has one."""

import math

import pytest

from hil import Unmeasurable, current, optional
from hil.bench.loading import stated_wiring
from instruments.drivers.rigol_dp800 import RigolDp800
from instruments.roles import Supply
from tests.support import socket

SUPPLY_CURRENT = current("VDDP", or_supply=True)
TWO_RAILS = """
instruments = { supply = { model = "DP832" } }
leads = [{ instrument = "supply", pin = "VDD" }, { instrument = "supply", channel = 2, pin = "VDD_P" }]
"""


def powered(bench, *needs):
    board = bench.runner.executor.board(bench.plan.needs(needs), 5.0)
    board.power_up()
    return board


def test_a_supply_gives_the_current_with_its_accuracy():
    """A DP832 reads to 0.15 % + 5 mA, in steps of 1 mA."""
    with socket("LX1691", "emulator-basic") as bench:
        board = powered(bench, SUPPLY_CURRENT)
        amps = board.amps("VDDP")
        truth = bench.emulation.server.lab.terminal("supply", 1).amps
        assert board.can_read_amps("VDDP")
        assert not board.can_read_amps("AOUT")
    bound = 0.0015 * amps.nominal_value + 0.0055
    assert amps.nominal_value == pytest.approx(truth, abs=bound)
    assert amps.std_dev == pytest.approx(bound / math.sqrt(3), rel=1e-3)


def test_an_smu_is_taken_where_there_is_one():
    with socket("LX1691") as bench:
        assert powered(bench, SUPPLY_CURRENT).amps("VDDP").std_dev < 1e-5


def test_a_supply_does_not_meet_a_need_for_an_smu():
    with socket("LX1691", "emulator-basic") as bench, pytest.raises(Unmeasurable, match="an SMU on VDDP"):
        powered(bench, current("VDDP"))


def test_a_second_rail_is_read_afresh_after_each_change_of_its_load(tmp_path):
    (tmp_path / "bench.toml").write_text(TWO_RAILS, encoding="utf-8")
    with socket("LX1688", tmp_path / "bench.toml", rough=["supply_meter_period=0.5"]) as bench:
        needs = [current("VDD", or_supply=True), current("VDD_P", follows_supply=True, or_supply=True)]
        board, lab = bench.runner.executor.board(needs, 5.0), bench.emulation.lab
        board.power_up()
        for load in (0.02, 0.06, 0.02, 0.06):
            lab.nodes["VDD_P"].siemens = load / 5.0
            lab.solve()
            assert board.amps("VDD_P").nominal_value == pytest.approx(load, abs=0.007)


@pytest.fixture
def no_read_back(monkeypatch):
    """The DP832's driver has only what the role gives to one that does not know of read-back."""
    monkeypatch.setattr(RigolDp800, "can_read_current", Supply.can_read_current)
    monkeypatch.setattr(RigolDp800, "read_current", Supply.read_current)
    with socket("LX1691", "emulator-basic") as bench:
        yield bench


def test_a_driver_without_read_back_is_named_before_anything_is_powered(no_read_back):
    reason = r"current read-back on VDDP \(the driver of supply has no read-back\)"
    needs = no_read_back.plan.needs([SUPPLY_CURRENT])
    with pytest.raises(Unmeasurable, match=reason):
        stated_wiring(no_read_back.runner.executor.bench.file)(needs)
    with pytest.raises(Unmeasurable, match=reason):
        no_read_back.runner.executor.board(needs, 5.0)


def test_a_driver_without_read_back_still_powers_the_part(no_read_back):
    board = powered(no_read_back, optional(SUPPLY_CURRENT))
    assert board.is_on("VDDP")
    assert not board.can_read_amps("VDDP")
    with pytest.raises(Unmeasurable, match="no read-back"):
        board.amps("VDDP")
