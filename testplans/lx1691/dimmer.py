"""The analog and digital dimmers."""

from hil import Plan
from testplans.gen3.board import G
from testplans.gen3.dimmer import add_brite_out, add_burst_duty, add_burst_frequency
from testplans.lx1691.part import plan

add_brite_out(plan, ("brite_out_conventional_min",), True, 0.0)
add_brite_out(plan, ("brite_out_conventional_max",), True, 2.05, 3.0)
add_brite_out(plan, ("brite_out_reverse_max",), False, 0.0)
add_brite_out(plan, ("brite_out_reverse_min",), False, 2.05, 3.0)

add_burst_frequency(plan, "burst_frequency", 512)


def add_burst_duties(to: Plan[G]) -> None:
    add_burst_duty(to, "burst_duty_conventional_min", True, 0.1)
    add_burst_duty(to, "burst_duty_conventional_high", True, 1.9)
    add_burst_duty(to, "burst_duty_conventional_full", True, 2.05, 3.0)
    add_burst_duty(to, "burst_duty_reverse_full", False, 0.0)
    add_burst_duty(to, "burst_duty_reverse_high", False, 0.1)
    add_burst_duty(to, "burst_duty_reverse_min", False, 1.95)


add_burst_duties(plan)
