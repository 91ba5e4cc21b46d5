"""What makes the LX1691 quick at a station."""

from hil.quick import QuickChecks

quick = QuickChecks()
quick.share_power("run_frequency*", "burst_duty_*", "outputs_never_overlap", "strike_sweeps")
