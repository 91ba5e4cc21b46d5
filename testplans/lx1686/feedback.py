"""The two error amplifiers, and the soft start."""

from hil import Check, Edge, Reading, capacitor, current, drive, high, probe, volts
from hil.methods import trace_plot
from testplans.common.slew import slope
from testplans.lx1686.part import FED_ANALOG, FED_BRITES, ISNS_DIVIDER, Lx1686, plan
from testplans.rangemax import amplifiers, loops
from testplans.rangemax.amplifiers import IAMP, OVERDRIVE, VAMP, Loop
from testplans.rangemax.board import LOCKED_OUT
from testplans.rangemax.delays import add_delays_to_icomp
from testplans.rangemax.power import add_input_checks

FROM_RAIL = 0.25  # the table gives no tolerance for an output's swing
_AROUND_NULL = 0.1
_DIM = 0.9  # volts on BRITE
_OFF_BRITE = 0.15  # volts by which the table lets BRT differ from BRITE, at both ends of its range

amplifiers.add_vsns_threshold(plan)
amplifiers.add_transconductance(plan, "vamp_transconductance", VAMP, step=0.04)
amplifiers.add_transconductance(plan, "iamp_transconductance", IAMP, step=0.04, brites=(0.5, 2.6))
for way in ("source", "sink"):
    amplifiers.add_current_limit(plan, f"vamp_{way}_current", VAMP, way == "sink", at=1.5)
    amplifiers.add_current_limit(plan, f"iamp_{way}_current", IAMP, way == "sink", at=1.5, supply=3.0)
amplifiers.add_vcomp_discharge(plan, supply=3.0)
amplifiers.add_voltage_loop_check(plan)
add_delays_to_icomp(plan)
loops.add_current_loop_check(plan, {_DIM: (_DIM - _OFF_BRITE, _DIM + _OFF_BRITE)})
loops.add_current_loop_fallback(plan, ISNS_DIVIDER, FED_BRITES, FED_ANALOG, Lx1686.lower_dig_dim)
loops.add_voltage_loop_checks(plan)
loops.add_soft_start_check(plan)
for amplifier in (VAMP, IAMP):
    loops.add_pulse_width_check(plan, amplifier.output)
    amplifiers.add_output_leak_check(plan, amplifier)
add_input_checks(plan, "BRITE", "OLSNS", "ISNS", "VSNS")


def add_output_range(row: str, amplifier: Loop) -> None:
    pin = amplifier.output

    @plan.measures(row, needs=[*amplifier.needs(Lx1686), volts(pin)])
    def output_range(board: Lx1686) -> list[Check]:
        """With its input overdriven each way, the amplifier's output must come within 0.25 V of each rail."""
        board.run_at(1.5)
        checks = []
        for level, rail in ((0.0, board.volts("VDD").nominal_value), (OVERDRIVE, 0.0)):
            board.set(amplifier.sense, level)
            board.settle_loops()
            found = board.volts(pin).nominal_value
            checks.append(
                Check(abs(found - rail) < FROM_RAIL, f"{pin} gets to {found:.2f} V, for {rail:.2f} V")
            )
        return checks


add_output_range("vamp_output_range", VAMP)
add_output_range("iamp_output_range", IAMP)


@plan.measures(
    "isns_range",
    needs=[
        *Lx1686.lamp,
        high("DIG_DIM", or_open=True),
        drive("BRT"),
        drive("ISNS", span=(-0.2, 2.7)),
        current("ICOMP"),
    ],
)
def isns_range(board: Lx1686) -> list[Check]:
    """With BRT forced to 0 and 2.5 V, ICOMP's current must change sign as ISNS passes within 0.1 V of it."""
    board.light_lamp()
    board.set("ICOMP", 1.25)
    checks = []
    for end in (0.0, 2.5):
        level = board.trim("BRT", end).nominal_value
        below, above = (IAMP.amps(board, level + sign * _AROUND_NULL).nominal_value for sign in (-1, 1))
        works = below < 0 < above
        checks.append(
            Check(works, "" if works else f"the current loop does not balance near {end:g} V on ISNS")
        )
    return checks


@plan.measures("soft_start_time", needs=[*Lx1686.lamp, capacitor("VCOMP", 1e-6), probe("VCOMP")])
def soft_start(board: Lx1686) -> Reading:
    """With 1 uF on VCOMP, its rise after a lockout is recorded, and the slope gives the time that 2 V take."""
    board.light_lamp()

    def discharge() -> None:
        board.power_up(LOCKED_OUT)
        board.wait(0.05)

    edge = Edge("VCOMP", 1.1, before=0.15)
    record = board.capture_all(
        ["VCOMP"], 0.6, 5e-5, edge=edge, timeout=board.start_time, prepare=discharge, fire=board.power_up
    )["VCOMP"]
    board.plots.append(trace_plot(record, title="VCOMP after a lockout"))
    return Reading(2.0 / slope(record, 0.3, 2.0) / board.over_fitted("VCOMP"))
