"""Power, undervoltage lockout, bias and the output buffers."""

from hil import SWEPT, Reading, capacitor, current, drive, probe, resistor, volts
from testplans.common.controller import add_supply_range
from testplans.common.outputs import OUTPUTS, add_drive_current
from testplans.common.pins import add_pin_currents, add_pin_voltage
from testplans.common.startup import add_uvlo
from testplans.common.supply_current import add_supply_current_check
from testplans.gen3.board import TIMED
from testplans.lx1691.part import Lx1691, plan

add_supply_range(plan, "supply_range")
add_uvlo(plan)
add_supply_current_check(plan, {"VDDP": "operating_current"})
add_pin_voltage(plan, "ir_voltage", "I_R", needs=[TIMED])
add_pin_currents(plan, "I_R", {"ir_max_current": 0.0}, needs=[resistor("I_R", None)])
add_drive_current(plan, "output_source_current", lambda high: (0.1 * high, 0.5 * high), pull_down=10e3)
add_drive_current(plan, "output_sink_current", lambda high: (0.9 * high, 0.5 * high), pull_down=10e3)


@plan.measures("vdda", needs=[volts("VDDA", or_scope=True)], supply=SWEPT)
def vdda(board: Lx1691) -> list[Reading]:
    """VDDA is read at both ends of the supply range."""
    readings = []
    for supply in (board.power.low, board.power.high):
        board.power_up(supply)
        readings.append(Reading(board.volts("VDDA"), f"VDDP at {supply:g} V"))
    return readings


@plan.measures("vdda_dropout", needs=[volts("VDDA"), volts("VDDP")], supply=SWEPT)
def vdda_dropout(board: Lx1691) -> Reading:
    """VDDP is set just below VDDA's regulated level, and the meter reads how far VDDA is below it."""
    board.power_up()
    board.power_up(0.98 * board.volts("VDDA").nominal_value)
    return Reading(board.volts("VDDP") - board.volts("VDDA"))


# ENABLE has a source of its own, or its current would be counted as the supply's.
@plan.measures(
    "operating_current",
    needs=[
        *Lx1691.lamp,
        current("VDDP"),
        drive("ENABLE"),
        probe("AOUT"),
        TIMED,
        *(capacitor(pin, 1000e-12) for pin in OUTPUTS),
    ],
)
def operating_current(board: Lx1691) -> Reading:
    """The SMU powers the part in run mode and reads the current, less what charges the fixture's strays."""
    return Reading(board.running_current("VDDP") - board.gate_load_error(board.supply, board.near_frequency))


@plan.measures("sleep_current", needs=[current("VDDP"), drive("ENABLE")], supply=5.5)
def sleep_current(board: Lx1691) -> Reading:
    """The SMU powers the part and reads the current, with ENABLE at 0.8 V."""
    board.power_up()
    board.trim("ENABLE", 0.8)
    return Reading(board.amps("VDDP"))
