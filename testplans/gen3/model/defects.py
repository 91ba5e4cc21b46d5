"""The defects and assumptions that the emulated LX1689 and LX1691 share."""

from hil.emulator import Defect

DEFECTS = {
    "supply_leak": Defect("it takes 30 mA more from its supply", ("supply_current_not_excessive",)),
    "fault_retries": Defect("a fault clears by itself after 0.3 s", ("fault_latches",)),
    "enable_keeps_fault": Defect("cycling ENABLE does not clear a fault", ("fault_clears_on_enable",)),
    "supply_keeps_fault": Defect("cycling the supply does not clear a fault", ("fault_clears_on_supply",)),
    "ignores_lamp_loss": Defect("it runs on when the lamp goes out", ("lamp_loss_shuts_down",)),
    "ignores_clock_loss": Defect("it runs on when the dimming clock stops", ("clock_loss_shuts_down",)),
    "outputs_overlap": Defect("BOUT starts before AOUT has ended", ("outputs_never_overlap",)),
    "high_in_uvlo": Defect("BOUT sits high during undervoltage lockout", ("outputs_low_in_uvlo",)),
    "analog_stuck": Defect(
        "analog dimming ignores BRITE_IN", ("dimming_analog_conventional", "dimming_analog_reverse")
    ),
    "burst_stuck": Defect(
        "digital dimming never bursts", ("dimming_internal_conventional", "dimming_internal_reverse")
    ),
    "external_clock_unused": Defect("external dimming runs from the internal clock", ("dimming_external",)),
    "sweep_never_freezes": Defect("the strike sweeps on through an overload", ("sweep_freezes_on_ov",)),
    "frozen_strike_never_ends": Defect("a frozen strike does not time out", ("sweep_freezes_on_ov",)),
    "no_power_on_delay": Defect("the strike starts with no delay", ("power_on_delay_holds",)),
    "strike_never_ends": Defect("a strike with no lamp does not time out", ("strike_times_out",)),
    "strikes_again": Defect("a lamp that goes out is struck again", ("lamp_loss_shuts_down",)),
    "keeps_strike_frequency": Defect("it runs on at the frequency of ignition", ("ignition_ends_sweep",)),
    "loop_open": Defect("the error amplifier does not see the lamp current", ("loop_regulates",)),
    "pwm_ignores_amplifier": Defect("the pulses have their full width at any EA_OUT", ("loop_regulates",)),
    "lamp_half_wave": Defect("only the positive half of I_SNS is regulated", ("loop_regulates",)),
    "ov_cuts_nothing": Defect("over-voltage does not cut the pulses", ("ov_sns_protects",)),
    "oc_cuts_nothing": Defect("over-current does not cut the pulses", ("oc_sns_protects",)),
    "protection_half_wave": Defect(
        "OV_SNS and OC_SNS do not see a negative peak", ("ov_high_threshold", "oc_high_threshold")
    ),
    "no_pull_downs": Defect("with no supply, the outputs float", ("outputs_pulled_down",)),
}


ASSUMPTIONS = (
    "The analog rail is on whenever ENABLE is high; with `rail_off_in_lockout`, only above the lockout too.",
    "The amplifier's output is grounded in a fault; with `amplifier_on_in_fault`, it is not.",
    "The amplifier is linear up to its current limit; with `soft_limiting`, it bends into it.",
    "The strike's frequency rises in nearly equal steps, and its pulses grow to their width in a soft start.",
    "A frozen strike has as many pulses as a swept one; with `frozen_strike_is_timed`, it lasts as long instead.",
    "ENABLE starts the power-on delay, as the supply does; with `enable_skips_delay`, it starts the strike.",
    "One lamp cycle is counted for each period in which I_SNS, rectified, rises through the threshold. With "
    "`both_halves_count` each rise counts, and with `positive_half_only` the negative half is not seen.",
    "Run mode is checked on a fixed grid from its start.",
    "A DC level above the threshold of OV_SNS or OC_SNS stops every pulse, or with `overload_runts` leaves 3 % of "
    "it. A wave above it halves their width.",
    "Without its clock, external dimming faults at the next lamp check. With `no_clock_detector` it halts, in a "
    "burst or in a gap, and faults only if the lamp goes out.",
    "Bursts start with run mode and gate whole pulses. Their comparator is not latched, so its noise makes their "
    "ends chatter.",
    "AOUT's duty is linear in EA_OUT. An output is a current source until it is within 0.8 V of its rail.",
    "Below a supply of 1 V the drivers are off, and only the pull-down resistors hold the outputs.",
    "The power-on delay and the checking interval are counted in cycles of the oscillator.",
    "Input currents run in straight lines between the table's points.",
)
