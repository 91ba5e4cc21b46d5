"""What makes the LX1686 quick at a station."""

from hil import QuickChecks
from testplans.common.quick import add_contact_check, add_enable_check, add_uvlo_check
from testplans.rangemax.quick import add_olsns_check

quick = QuickChecks()
add_contact_check(quick)
add_uvlo_check(quick, "uvlo_rising")
add_enable_check(quick, "enable_threshold_3v")
add_enable_check(quick, "enable_threshold_5v5")
add_olsns_check(quick)
quick.share_power("burst_duty_conventional", "fvert_locks_bursts", "supply_current_not_excessive")
quick.share_power("*_loop_regulates*", "outputs_never_overlap", "outputs_match_*", "outputs_low_in_sleep")
quick.share_power("lamp_loss_restrikes", "ramp_frequency*", "ramp_change_*", "tri_frequency")
quick.share_power("outputs_low_in_uvlo", "outputs_drive_plausible", "dark_stops_outputs")
quick.share_power("?amp_output_range", "?amp_source_current")
