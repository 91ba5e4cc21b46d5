import pytest

from hil import require_pass, volts


@pytest.mark.datasheet("plan.py")
def test_row(measurement):
    require_pass(measurement)


def test_the_output_holds_up_on_a_weak_battery(bench):
    board = bench.connect(volts("VOUT"), supply=3.6)
    board.power_up()
    assert board.volts("VOUT").nominal_value > 3.2
