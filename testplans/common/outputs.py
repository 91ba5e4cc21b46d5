"""The two gate drivers."""

from collections.abc import Callable

import numpy as np

from hil import Check, Plan, Reading, capacitor, methods, probe, waveform
from testplans.common.controller import OUTPUTS as OUTPUTS
from testplans.common.controller import C
from testplans.common.slew import drive_current

# Slow enough for a 50 MHz scope at 100 mA, and within the gate charge of 20 nC that the datasheets allow.
_SLEW_LOAD = 3.3e-9


def add_drive_current(
    plan: Plan[C],
    row: str,
    stretch: Callable[[float], tuple[float, float]],
    *,
    supply: float | None = None,
    pull_down: float = float("inf"),
) -> None:
    """`stretch` takes the outputs' high level, and gives the voltages between which the edge is fitted."""

    def add(pin: str) -> None:
        @plan.measures(row, needs=[*plan.board.lamp, probe(pin), capacitor(pin, _SLEW_LOAD)], supply=supply)
        def output_current(board: C) -> Reading:
            """C dV/dt into 3.3 nF on each output, fitted to the part of the edge nearest the row's voltage."""
            board.light_lamp()
            return Reading(drive_current(board, pin, *stretch(board.logic_high), pull_down), pin)

    for pin in OUTPUTS:
        add(pin)


def add_overlap_check(plan: Plan[C]) -> None:
    @plan.checks(
        "outputs_never_overlap",
        "AOUT and BOUT are never high together",
        needs=[*plan.board.lamp, *map(probe, OUTPUTS)],
    )
    def never_overlap(board: C) -> Check:
        """Both outputs are recorded together at their widest pulses, at 20 ns a sample."""
        board.light_lamp()
        first, second = board.capture_all(OUTPUTS, 6 / board.near_frequency, 20e-9).values()
        for record in (first, second):
            methods.edges_of(record)
        lower = np.minimum(waveform.despike(first).volts, waveform.despike(second).volts)
        together = np.count_nonzero(lower > 0.3 * board.logic_high)
        if together:
            return Check(False, f"both are high for {together * first.interval * 1e6:.2f} us of the record")
        return Check(True, "they take turns")
