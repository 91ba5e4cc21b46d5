"""ENABLE, DD_CLK and DIM_MODE, and the currents of the other inputs."""

from hil import floating
from testplans.common.leakage import add_leakage_check
from testplans.common.pins import add_pin_currents, add_pin_voltage
from testplans.common.startup import add_enable_thresholds
from testplans.gen3.mode_pins import add_clock_pullup, add_mode_thresholds
from testplans.lx1691.part import plan

TAKES_5_V = (4.6, 5.5)  # the supplies at which 5 V on an input is within its rating

add_enable_thresholds(plan, "enable_run_threshold", "enable_shutdown_threshold")
add_pin_currents(plan, "ENABLE", {"enable_current_0v": 0.0, "enable_current_2v": 2.0})
add_pin_currents(plan, "ENABLE", {"enable_current_5v": 5.0}, supply=TAKES_5_V)

add_mode_thresholds(plan, "dd_clk", "dim_mode_low_state", "dim_mode_high_state")
add_clock_pullup(plan, "dd_clk_pullup")
add_pin_currents(plan, "DD_CLK", {"dd_clk_high_current": 5.0, "dd_clk_low_current": 0.0}, supply=5.0)

add_pin_voltage(plan, "dim_mode_floating_state", "DIM_MODE", source_ohms=100e3, needs=[floating("DIM_MODE")])
add_pin_currents(plan, "DIM_MODE", {"dim_mode_low_current": 0.0})
add_pin_currents(plan, "DIM_MODE", {"dim_mode_high_current": 5.0}, supply=TAKES_5_V)
add_pin_currents(plan, "BRITE_IN", {"brite_in_current": (0.0, 5.0)}, supply=TAKES_5_V)

# The table has only typical currents for the sense pins. A leak there divides the signal from the board.
_FIVE_TIMES = "five times the typical current"
add_leakage_check(plan, "I_SNS", 2.5, 70e-6, _FIVE_TIMES)
add_leakage_check(plan, "OC_SNS", 2.5, 70e-6, _FIVE_TIMES)
add_leakage_check(plan, "OV_SNS", 2.5, 700e-6, _FIVE_TIMES)
