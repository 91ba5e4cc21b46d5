"""The output buffers."""

from hil import Reading, capacitor, probe
from hil.methods import transition_time
from testplans.common.outputs import OUTPUTS, add_drive_current
from testplans.lx1689.part import Lx1689, plan

_LOAD = 1000e-12

add_drive_current(plan, "output_source_current", lambda high: (0.1 * high, 0.5 * high), pull_down=10e3)
add_drive_current(plan, "output_sink_current", lambda high: (0.9 * high, 0.5 * high), pull_down=10e3)


def _add_edge_time(row: str, pin: str, rising: bool) -> None:
    @plan.measures(row, needs=[*Lx1689.lamp, probe(pin), capacitor(pin, _LOAD)])
    def edge_time(board: Lx1689) -> Reading:
        """From 10 to 90 % of each output's swing, less the scope's own rise, and scaled to exactly 1000 pF."""
        board.light_lamp()
        return Reading(transition_time(board, pin, rising, 3e-6) * _LOAD / board.capacitance(pin), pin)


for _pin in OUTPUTS:
    _add_edge_time("output_rise_time", _pin, True)
    _add_edge_time("output_fall_time", _pin, False)
