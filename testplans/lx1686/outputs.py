"""Both outputs in each mode. The LX1686 has no fault mode."""

from hil import Check, capacitor, drive, probe
from testplans.common.controller import OUTPUTS
from testplans.common.pair import outputs_in
from testplans.lx1686.part import Lx1686, plan
from testplans.rangemax.outputs import add_output_checks

_HALF_BRIGHT = 1.5  # volts on BRITE
_CYCLES, _INTERVAL = 20, 4e-9  # the quickest good edge then has four samples
_DRIVE_AMPS = (16e-3, 100e-3)  # the widest limits of the table, and 20 % for the load and the scope


def _halve(board: Lx1686) -> float:
    board.set("BRITE", _HALF_BRIGHT)
    return board.burst_rate


add_output_checks(plan, [drive("BRITE")], _halve)


@plan.checks(
    "outputs_drive_plausible",
    "The outputs' current is not far from the table's 20 to 80 mA",
    needs=[*Lx1686.lamp, *map(probe, OUTPUTS), *(capacitor(pin, 1000e-12) for pin in OUTPUTS)],
    supply=3.0,
)
def drive_plausible(board: Lx1686) -> list[Check]:
    """C dV/dt into 1000 pF, through the middle of each edge, must be from 16 to 100 mA. It is for a bench that has
    no 10 nF to measure the table's rows with."""
    board.light_lamp()
    records = board.capture_all(OUTPUTS, _CYCLES / board.near_frequency, _INTERVAL)
    checks = []
    for output in outputs_in(records, "at 3 V"):
        for rising in (True, False):
            amps = output.edge_current(board.capacitance(output.pin), rising).nominal_value
            seen = f"{output.pin} {'sources' if rising else 'sinks'} about {amps * 1e3:.0f} mA"
            checks.append(Check(_DRIVE_AMPS[0] <= amps <= _DRIVE_AMPS[1], seen))
    return checks
