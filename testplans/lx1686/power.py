"""Supply range and currents, undervoltage lockout, ENABLE, bias and the output buffers."""

from hil import Check, Outcome, Reading, wave
from testplans.common.controller import OUTPUT_PROBES, add_supply_range
from testplans.common.outputs import add_overlap_check
from testplans.common.startup import add_uvlo
from testplans.lx1686.part import RAMP_TIMED, TIMED, Lx1686, plan
from testplans.rangemax import power

add_supply_range(plan, "supply_range", "buffer_supply_range")
add_uvlo(plan, locked_out=2.35)  # the least threshold, less twice the typical hysteresis
add_overlap_check(plan)
power.add_supply_currents(plan, RAMP_TIMED)
power.add_bias(plan, TIMED)
power.add_output_current(plan, "output_sink_current_3v", 3.0, lambda high: (high - 0.15, high - 1.05))
power.add_output_current(plan, "output_sink_current_1v", 3.0, power.falling_through_1v)
power.add_output_current(plan, "output_source_current_0v", 3.0, lambda high: (0.15, 1.05))
power.add_output_current(plan, "output_source_current_2v", 3.0, power.rising_to_1v_below)

_NEEDS = (*Lx1686.lamp, *power.ENABLE_SEARCH)
_OFF_PROPORTION = 0.4  # volts per volt by which the table lets the threshold depart from following VDD


@plan.measures("enable_threshold_3v", "enable_hysteresis_3v", needs=_NEEDS, supply=3.0)
def enable_at_3v(board: Lx1686) -> Outcome:
    """Bisection finds the rising level on ENABLE that starts AOUT, and the falling one that stops it."""
    rising = power.enable_rising(board)
    return {
        "enable_hysteresis_3v": Reading(power.enable_hysteresis(board, rising)),
        "enable_threshold_3v": Reading(board.at_nominal_supply(rising) + board.supply_error(_OFF_PROPORTION)),
    }


@plan.measures("enable_threshold_5v5", needs=_NEEDS, supply=5.5)
def enable_at_5v5(board: Lx1686) -> Reading:
    """Bisection finds the rising level on ENABLE that starts AOUT, which is referred to a supply of just 5.5 V."""
    return Reading(board.at_nominal_supply(power.enable_rising(board)) + board.supply_error(_OFF_PROPORTION))


@plan.checks(
    "open_enable_runs",
    "ENABLE's own pull-up turns the part on",
    needs=[*Lx1686.lamp, wave("ENABLE"), *OUTPUT_PROBES],  # a generator that is off is open
)
def open_enable(board: Lx1686) -> list[Check]:
    """ENABLE is taken to 0 V, where the outputs must stop. It is then left open, and they must run."""
    board.light_lamp()
    board.disable()
    stops = board.stays_low(board.start_time, 0.005, "with ENABLE at 0 V")
    board.release("ENABLE")
    board.wait(board.start_time)
    return [stops, board.runs("with ENABLE open")]
