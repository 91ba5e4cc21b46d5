"""The error amplifiers as a scope sees them on VCOMP and ICOMP, for a bench with no SMU and no meter."""

import numpy as np

from hil import Check, Edge, Outcome, Reading, capacitor, drive, probe
from hil.methods import trace_plot
from testplans.common.doubt import doubt
from testplans.common.slew import slope
from testplans.lx1686.feedback import FROM_RAIL
from testplans.lx1686.part import FED_ANALOG, FED_BRITES, ISNS_DIVIDER, Lx1686, plan
from testplans.rangemax.board import LOCKED_OUT
from testplans.rangemax.loops import VSNS_DIVIDER, feed_vsns

_BRIGHT = 2.75  # volts on BRITE: no gap is left, and it is within its rating in lockout
_OVER_VOLTAGE = 1.48  # on VSNS: 0.1 V above its threshold's limit
_RISE_TIME = 4e-3  # seconds; twice what the weakest amplifier takes to bring 10 nF to 2 V


def add_source_current(row: str, pin: str, brite: float) -> None:
    """`brite` leaves the amplifier's input far below its reference."""
    needs = [*Lx1686.lamp, drive("BRITE"), probe(pin), capacitor(pin, 10e-9)]

    @plan.measures(row, needs=needs, supply=3.0, fallback=True)
    def source_current(board: Lx1686) -> Reading:
        """C dV/dt into 10 nF, fitted from 1 to 2 V as the amplifier's output rises after a lockout."""

        def discharge() -> None:
            board.set("BRITE", 0.0)
            board.power_up(LOCKED_OUT)
            board.set("BRITE", brite)

        board.light_lamp()
        edge = Edge(pin, 1.5, before=_RISE_TIME / 2)
        record = board.capture_all(
            [pin], _RISE_TIME, 1e-6, edge=edge, prepare=discharge, fire=board.power_up
        )[pin]
        board.plots.append(trace_plot(record, title=f"{pin} after a lockout"))
        return Reading(-board.capacitance(pin) * slope(record, 1.0, 2.0), pin)


add_source_current("vamp_source_current", "VCOMP", 0.0)
add_source_current("iamp_source_current", "ICOMP", _BRIGHT)


def _at_rails(board: Lx1686, rails: dict[str, float], when: str) -> dict[str, Check]:
    board.settle_loops()
    checks = {}
    for pin, record in board.capture_all(list(rails), 1e-3, 1e-6).items():
        level = record.level(float(np.median(record.volts)))
        is_near = abs(level.nominal_value - rails[pin]) < FROM_RAIL + doubt(level)
        checks[pin] = Check(
            is_near, f"{pin} gets to {level.nominal_value:.2f} V {when}, for {rails[pin]:g} V"
        )
    return checks


@plan.measures(
    "vamp_output_range",
    "iamp_output_range",
    needs=[
        *Lx1686.lamp,
        *FED_ANALOG,
        *ISNS_DIVIDER.needs,
        *VSNS_DIVIDER.needs,
        drive("BRITE"),
        *map(probe, ("VCOMP", "ICOMP")),
    ],
    supply=5.0,
    fallback=True,
)
def output_ranges(board: Lx1686) -> Outcome:
    """Dividers take each amplifier's input above its reference in turn. The scope must show that one's output at
    ground and the other's at the supply, within 0.25 V and U."""
    board.light_lamp()
    feed_vsns(board, _OVER_VOLTAGE, or_more=True)
    first = _at_rails(board, {"VCOMP": 0.0, "ICOMP": board.supply}, "with too much lamp voltage")
    board.set("BRITE", FED_BRITES[0])
    board.lower_dig_dim()
    second = _at_rails(board, {"VCOMP": board.supply, "ICOMP": 0.0}, "with too much lamp current")
    return {f"{pin[0].lower()}amp_output_range": [first[pin], second[pin]] for pin in first}
