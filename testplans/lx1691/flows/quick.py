"""What makes the LX1691 quick at a station."""

from testplans.gen3.quick import QuickGen3, quick_checks
from testplans.lx1691.part import Lx1691


class QuickLx1691(QuickGen3, Lx1691):
    pass


quick = quick_checks(QuickLx1691)
