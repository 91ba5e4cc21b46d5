"""What makes the LX1688 quick at a station."""

from hil import QuickChecks
from testplans.common.quick import add_contact_check, add_enable_check, add_uvlo_check

quick = QuickChecks()
add_contact_check(quick)
add_uvlo_check(quick, "uvlo_rising")
add_enable_check(quick, "enable_threshold")
quick.share_power(
    "run_frequency_commercial",
    "run_frequency_industrial",
    "burst_duty",
    "outputs_never_overlap",
    "strike_sweeps",
)
