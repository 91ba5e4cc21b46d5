"""Propagation delays. The compensation capacitor is switched out, or it would be all that was timed."""

from hil import Plan, Reading, Unmeasurable, capacitor, drive, methods, probe, wave
from testplans.common.outputs import OUTPUTS
from testplans.rangemax.board import FULL_BRIGHTNESS, LIT, R
from testplans.rangemax.propagation import delay_to_fall

COMP_HIGH = 2.9  # above the ramp's peak


def add_delays_to_icomp(plan: Plan[R]) -> None:
    needs = [*plan.board.lamp, probe("ICOMP"), capacitor("ICOMP", None)]

    @plan.measures("brite_to_icomp_delay", needs=[*needs, wave("BRITE"), probe("BRITE")])
    def from_brite(board: R) -> Reading:
        """BRITE steps from full brightness to darkness, and the scope times the start of ICOMP's fall."""
        board.light_lamp()
        return Reading(delay_to_fall(board, "BRITE", FULL_BRIGHTNESS, False, ["ICOMP"]))

    @plan.measures("olsns_to_icomp_delay", needs=[*needs, drive("BRITE"), wave("OLSNS"), probe("OLSNS")])
    def from_olsns(board: R) -> Reading:
        """With BRITE dark, OLSNS steps up to end the strike, and the scope times the start of ICOMP's fall."""
        board.run_at(0.0)
        board.remove_lamp()
        board.settle_loops()
        if methods.is_low(board.capture("ICOMP", 1e-3, 1e-6)):
            raise Unmeasurable(
                "a strike does not override a dark BRITE, so OLSNS gives ICOMP no step to time"
            )
        return Reading(delay_to_fall(board, "OLSNS", LIT, True, ["ICOMP"]))


def add_delay_to_output(plan: Plan[R], row: str, pin: str, supply: float | None = None) -> None:
    needs = [*plan.board.lamp, wave(pin), capacitor(pin, None), *map(probe, (pin, *OUTPUTS))]
    method = (
        f"{pin} is stepped below the ramp, and the scope times the end of the pulse that this cuts short."
    )

    @plan.measures(row, needs=needs, supply=supply, method=method)
    def to_output(board: R) -> Reading:
        board.light_lamp()
        return Reading(delay_to_fall(board, pin, COMP_HIGH, False, OUTPUTS))
