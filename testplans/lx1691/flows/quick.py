"""What makes the LX1691 quick at a station."""

from hil.quick import QuickChecks
from testplans.common.quick import add_contact_check, add_enable_check, add_uvlo_check
from testplans.gen3.quick import add_strike_check

quick = QuickChecks()
add_contact_check(quick)
add_uvlo_check(quick, "uvlo_rising", "uvlo_falling")
add_enable_check(quick, "enable_run_threshold", "enable_shutdown_threshold")
add_strike_check(quick)
quick.share_power("run_frequency", "run_frequency_25c", "burst_duty_*", "outputs_never_overlap")
