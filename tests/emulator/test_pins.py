"""What the components outside a part do to its pins."""

import pytest

from hil.emulator import Periodic, Pin, laws
from hil.emulator.pin import Tie
from hil.emulator.terminal import VoltageDrive


@pytest.mark.parametrize(("farads", "low", "high"), [(8e-12, 0.0, 2.0), (100e-9, 1.0, 1.0)])
def test_a_wave_passes_a_divider_unless_a_capacitor_filters_it(farads, low, high):
    source, fed = Pin("A"), Pin("B")
    source.board_drive = VoltageDrive(Periodic("pulse", 100e3, 0.0, 4.0), 0.01)
    fed.ties, fed.siemens, fed.farads = [Tie(source, 1e3)], 1e-3, farads
    for pin in (source, fed):
        pin.load(laws.OPEN)
    assert (fed.low, fed.high) == pytest.approx((low, high), abs=1e-3)
