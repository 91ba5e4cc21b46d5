"""What makes the LX1689 quick at a station."""

from testplans.gen3.quick import QuickGen3, quick_checks
from testplans.lx1689.part import Lx1689


class QuickLx1689(QuickGen3, Lx1689):
    pass


quick = quick_checks(QuickLx1689)
quick.share_power("brite_c_follows_brightness", "fault_flag", "analog_rail_plausible")
