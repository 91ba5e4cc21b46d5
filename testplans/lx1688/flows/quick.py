"""What makes the LX1688 quick at a station."""

from hil import QuickChecks
from testplans.common.quick import add_contact_check, add_enable_check, add_uvlo_check
from testplans.rangemax.quick import add_olsns_check

quick = QuickChecks()
add_contact_check(quick)
add_uvlo_check(quick, "uvlo_rising")
add_enable_check(quick, "enable_threshold")
add_olsns_check(quick)
quick.share_power("run_frequency_*", "burst_duty", "*_not_excessive", "*_loop_regulates*")
quick.share_power("outputs_never_overlap", "outputs_match_*", "outputs_low_in_*")
quick.share_power("enable_polarity_bepol_low", "master_clocks_*", "strike_*", "tri_frequency")
quick.share_power("lamp_loss_shuts_down", "fault_latches", "fault_flag")
