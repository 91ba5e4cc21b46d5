"""Supply currents, sleep, VDDSW, undervoltage lockout, bias and the output buffers."""

from collections.abc import Sequence

from hil import (
    Check,
    Need,
    Outcome,
    Reading,
    capacitor,
    current,
    drive,
    floating,
    high,
    low,
    optional,
    volts,
)
from testplans.common.controller import OUTPUT_PROBES
from testplans.common.outputs import add_overlap_check
from testplans.common.startup import add_uvlo
from testplans.lx1688.part import CLOCK_LOAD, CLOCKS, SURELY_LOCKED_OUT, TIMED, Lx1688, plan
from testplans.rangemax import power
from testplans.rangemax.board import apart
from testplans.rangemax.dimming import brite_for

_SWITCH_DROP = 0.2
_MOST_INPUT_AMPS = 3e-3  # three digits of a supply's read-back
_SLOW_CLOCKS = [optional(capacitor(pin, CLOCK_LOAD)) for pin in CLOCKS]

add_uvlo(plan, locked_out=SURELY_LOCKED_OUT)
add_overlap_check(plan)
power.add_supply_currents(plan, [TIMED], pulled=[apart("BEPOL")])
power.add_bias(plan, TIMED)
power.add_input_checks(plan, "ENABLE", "BEPOL", "SLAVE", "BRITE", "OLSNS", "ISNS", "VSNS")
power.add_input_checks(plan, *CLOCKS, needs=[high("SLAVE")])
for suffix, supply in (("3v", 3.0), ("5v5", 5.5)):
    power.add_output_current(
        plan, f"output_sink_current_{suffix}", supply, power.falling_through_1v, _SLOW_CLOCKS
    )
    power.add_output_current(
        plan, f"output_source_current_{suffix}", supply, power.rising_to_1v_below, _SLOW_CLOCKS
    )


@plan.measures("enable_threshold", "enable_hysteresis", needs=[*Lx1688.lamp, *power.ENABLE_SEARCH])
def enable_threshold(board: Lx1688) -> Outcome:
    """Bisection finds the rising level on ENABLE that starts AOUT, and the falling one that stops it."""
    rising = power.enable_rising(board)
    return {
        "enable_threshold": Reading(rising),
        "enable_hysteresis": Reading(power.enable_hysteresis(board, rising)),
    }


def sleep(board: Lx1688, enable: float) -> None:
    board.power_up()
    board.trim("ENABLE", enable)
    board.wait(0.2)  # for the decoupling capacitors' own current to die away


def add_sleep_currents(mode: str, enable: float, bepol: Need, point: str) -> None:
    def add(row: str, pin: str, needs: Sequence[Need]) -> None:
        method = f"The SMU powers {pin} alone and reads the current, with ENABLE at {enable:g} V."

        @plan.measures(
            row, needs=[*Lx1688.no_lamp, low("BRITE"), bepol, drive("ENABLE"), *needs], method=method
        )
        def sleep_current(board: Lx1688) -> Reading:
            sleep(board, enable)
            return Reading(board.amps(pin), point)

    add(f"sleep_current_active_{mode}", "VDD", [current("VDD"), apart("VDD_P", heavy=True)])
    add(f"vddp_leakage_active_{mode}", "VDD_P", [current("VDD_P", follows_supply=True)])


add_sleep_currents("high", 0.8, apart("BEPOL"), "BEPOL high")
add_sleep_currents("high", 0.8, floating("BEPOL"), "BEPOL open")
add_sleep_currents("low", 2.5, low("BEPOL"), "")


@plan.measures("vddsw_current", needs=[*Lx1688.lamp, current("VDDSW"), volts("VDD"), volts("VDDSW")])
def vddsw_current(board: Lx1688) -> Reading:
    """The SMU holds VDDSW 0.2 V below VDD and reads the current, scaled to the drop that the meter finds."""
    board.light_lamp()
    board.set("VDDSW", board.volts("VDD").nominal_value - _SWITCH_DROP, limit=0.08)
    drop = board.volts("VDD") - board.volts("VDDSW")
    return Reading(board.amps("VDDSW") * _SWITCH_DROP / drop * (1 + board.supply_error(0.3)))


@plan.measures("vddsw_off_current", needs=[*Lx1688.no_lamp, drive("ENABLE"), current("VDDSW")])
def vddsw_off_current(board: Lx1688) -> Reading:
    """With ENABLE at 0.8 V, the SMU holds VDDSW at 0 V and reads the current."""
    sleep(board, 0.8)
    board.set("VDDSW", 0.0)
    return Reading(board.amps("VDDSW"))


def add_polarity(state: str, bepol: Need, is_active_high: bool) -> None:
    needs = [*Lx1688.lamp, bepol, drive("ENABLE"), drive("BRITE"), *OUTPUT_PROBES]
    promise = f"BEPOL {state}: ENABLE is active {'high' if is_active_high else 'low'}"

    @plan.checks(f"enable_polarity_bepol_{state}", promise, needs=needs)
    def polarity(board: Lx1688) -> list[Check]:
        """At three quarters of full brightness, the outputs must run with ENABLE at its active level, and stay low
        at the other. They must stay low in darkness too."""
        is_conventional = state == "high"
        board.run_at(brite_for(2.0, is_conventional))
        on, off = (2.8, 0.0) if is_active_high else (0.0, 2.8)
        board.set("ENABLE", off)
        stops = board.stays_low(board.start_time, 0.015, f"with ENABLE at {off:g} V")
        board.set("ENABLE", on)
        board.wait(board.start_time)
        runs = board.runs_steadily(f"with ENABLE at {on:g} V")
        dark = brite_for(0.2, is_conventional)
        board.set("BRITE", dark)
        board.settle_loops()
        return [stops, runs, board.stays_low(0.0, 0.015, f"with BRITE at {dark:g} V")]


add_polarity("high", high("BEPOL"), True)
add_polarity("open", floating("BEPOL"), True)
add_polarity("low", low("BEPOL"), False)


def add_coarse_leak_check(pin: str) -> None:
    @plan.checks(
        f"{pin.lower()}_current_not_excessive",
        f"{pin} takes no milliamps (our limit: 3 mA at 5 V)",
        needs=[*Lx1688.lamp, current(pin, or_supply=True)],
        supply=5.0,
    )
    def not_excessive(board: Lx1688) -> Check:
        """The pin's source reads its current at 0 V and at 5 V. A supply's offset is the same in both, and cancels."""
        board.power_up()
        amps = []
        for level in (0.0, 5.0):
            board.set(pin, level)
            amps.append(board.amps(pin).nominal_value)
        return Check(amps[1] - amps[0] < _MOST_INPUT_AMPS, f"{pin} takes {(amps[1] - amps[0]) * 1e3:.1f} mA")


add_coarse_leak_check("ENABLE")
add_coarse_leak_check("BEPOL")
