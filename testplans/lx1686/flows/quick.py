"""What makes the LX1686 quick at a station."""

from hil import QuickChecks
from testplans.common.quick import add_contact_check, add_uvlo_check

quick = QuickChecks()
add_contact_check(quick)
add_uvlo_check(quick, "uvlo_rising")
quick.share_power("ramp_frequency", "burst_duty_conventional", "outputs_never_overlap")
