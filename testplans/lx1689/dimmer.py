"""The analog and digital dimmers."""

from hil import Plan, high, low
from testplans.gen3.board import G
from testplans.gen3.dimmer import add_brite_out, add_burst_duty, add_burst_frequency
from testplans.lx1689.part import plan

DIVIDE_BY_2, DIVIDE_BY_8 = high("DIV_248", ceiling=3.0), low("DIV_248")

add_brite_out(plan, ("brite_out_conventional_min",), True, 0.45, 0.0)
add_brite_out(plan, ("brite_out_conventional_max", "brite_out_conventional_max_25c"), True, 2.05, 5.0)
add_brite_out(plan, ("brite_out_reverse_max", "brite_out_reverse_max_25c"), False, 0.45, 0.0)
add_brite_out(plan, ("brite_out_reverse_min",), False, 2.05, 5.0)

add_burst_frequency(plan, "burst_frequency_div2", 256, DIVIDE_BY_2)
add_burst_frequency(plan, "burst_frequency_div4", 512)
add_burst_frequency(plan, "burst_frequency_div8", 1024, DIVIDE_BY_8)


def add_burst_duties(to: Plan[G]) -> None:
    add_burst_duty(to, "burst_duty_conventional_min", True, 0.55, 0.0)
    add_burst_duty(to, "burst_duty_conventional_high", True, 1.9)
    add_burst_duty(to, "burst_duty_conventional_full", True, 1.95, 5.0)
    add_burst_duty(to, "burst_duty_reverse_full", False, 0.55, 0.0)
    add_burst_duty(to, "burst_duty_reverse_high", False, 0.6)
    add_burst_duty(to, "burst_duty_reverse_min", False, 1.95, 5.0)


add_burst_duties(plan)
