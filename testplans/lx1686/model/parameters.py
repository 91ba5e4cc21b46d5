"""The emulated LX1686's parameters, defects and assumptions."""

from hil.emulator import Defect, Imperfection
from hil.emulator import Parameter as P
from testplans.rangemax.model import core as rangemax

_BOTH_RANGES = ("supply_range", "buffer_supply_range")

PARAMETERS = {
    "operating_current": P(5e-3, 0.3e-3, 6e-4, 0.05),
    "buffer_current": P(2e-3, 0.15e-3, 6e-4),
    "uvlo_rising": P(2.8, 0.015, -1e-4),
    "uvlo_hysteresis": P(0.16, 0.01),
    "tri_peak": P(2.25, 0.02, 50e-6),
    "tri_valley": P(0.75, 0.015, 50e-6),
    "tri_charge_current": P(-2.55e-6, 0.04e-6, 1e-4),
    "tri_discharge_current": P(2.65e-6, 0.04e-6, 1e-4),
    "ramp_peak": P(2.25, 0.02, 50e-6),
    "ramp_valley": P(0.75, 0.015, 50e-6),
    "ramp_change_threshold_3v": P(1.5, 0.015, -1e-4),
    "ramp_change_threshold_5v5": P(1.65, 0.015, -1e-4),
    "ramp_frequency": P(100e3, 2.2e3, -3e-4, 0.002, wanders=True),
    "ramp_frequency_max": P(200e3, 4e3, -3e-4, 0.002),
    "olsns_threshold": P(0.3, 0.008, -2e-4),
    "olsns_hysteresis": P(0.045, 0.003),
    "olsns_to_icomp_delay": P(1e-6, 0.08e-6, 2e-3),
    "fvert_threshold": P(2.5, 0.06, 0.0, 0.2),
    "fvert_resistance": P(50e3, 3e3, 1e-3),
    "vco_peak": P(2.5, 0.02, 50e-6),
    "vco_valley": P(0.65, 0.015, 50e-6),
    "vco_source_current": P(-5.8e-6, 0.1e-6, 1e-4),
    "vco_forced_frequency": P(250.0, 6.0, -2e-4),
    "afd_response": P(1.0, 0.06, -1e-3),
    "brt_full_conventional": P(2.5, 0.02, 50e-6),
    "brt_full_reverse": P(2.5, 0.02, 50e-6),
    "brt_dark_conventional": P(0.5, 0.02, 50e-6),
    "brt_dark_reverse": P(0.5, 0.02, 50e-6),
    "brite_to_icomp_delay": P(300e-9, 25e-9, 2e-3),
    "brt_pos_threshold": P(2.5, 0.06, 0.0, 0.2),
    "dig_dim_threshold": P(2.5, 0.06, 0.0, 0.2),
    "vamp_transconductance": P(400e-6, 35e-6, -2e-3),
    "vamp_source_current": P(-50e-6, 5e-6, -1e-3),
    "vamp_sink_current": P(70e-6, 7e-6, -1e-3),
    "vsns_threshold": P(1.25, 0.02, 50e-6),
    "vcomp_discharge_current": P(1.5e-3, 0.11e-3, -2e-3),
    "icomp_discharge_current": P(10e-3, 0.7e-3, -2e-3),
    "iamp_transconductance": P(200e-6, 20e-6, -2e-3),
    "iamp_source_current": P(-40e-6, 4e-6, -1e-3),
    "iamp_sink_current": P(60e-6, 6e-6, -1e-3),
    "vcmp_offset": P(3e-3, 1.1e-3, 2e-3, either_sign=True),
    "icmp_offset": P(3e-3, 1.1e-3, 2e-3, either_sign=True),
    "vcomp_to_output_delay": P(250e-9, 25e-9, 2e-3),
    "icomp_to_output_delay": P(1.1e-6, 0.08e-6, 2e-3),
    "output_sink_current_3v": P(45e-3, 2.5e-3, -1.5e-3),
    "output_sink_current_1v": P(35e-3, 2e-3, -1.5e-3),
    "output_source_current_0v": P(-50e-3, 2e-3, -1.5e-3),
    "output_source_current_2v": P(-40e-3, 2e-3, -1.5e-3),
    "ir_voltage": P(1.0, 0.003, 50e-6),
    "ir_max_current": P(-50e-6, 3e-6, -1e-3),
    "enable_threshold_3v": P(1.9, 0.06, -5e-4),
    "enable_threshold_5v5": P(3.2, 0.06, -5e-4),
    "enable_hysteresis_3v": P(0.45, 0.03),
}

DEFECTS = rangemax.DEFECTS | {
    "stalls_at_low_supply": Defect("the outputs stop below 3.1 V", _BOTH_RANGES),
    "stalls_at_high_supply": Defect("the outputs stop above 5.3 V", _BOTH_RANGES),
    "no_lock_at_40_hz": Defect("the loop captures only from 50 Hz", ("fvert_capture_range",)),
    "no_lock_at_200_hz": Defect(
        "the loop captures only up to 180 Hz", ("fvert_capture_range", "fvert_locks_bursts")
    ),
    "lock_slips": Defect("the bursts come 0.05 % faster than twice FVERT", ("fvert_capture_range",)),
    "afd_ignored": Defect("forcing AFD_C changes nothing", ("afd_forces_the_vco",)),
    "brite_folds_over": Defect(
        "below 0.2 V, BRITE acts as if it were high", ("brite_range", "dark_stops_outputs")
    ),
    "isns_short_range": Defect("the current loop's reference stops at 2.2 V", ("isns_range",)),
    "vamp_short_swing": Defect("VCOMP stops 1 V below the supply", ("vamp_output_range",)),
    "iamp_short_swing": Defect("ICOMP stops 1 V below the supply", ("iamp_output_range",)),
    "analog_stuck": Defect(
        "analog dimming ignores BRITE", ("dimming_analog_conventional", "dimming_analog_reverse")
    ),
    "burst_stuck": Defect("digital dimming never bursts", ("burst_duty_conventional", "burst_duty_reverse")),
    "no_restrike": Defect("once lit, it never sweeps again", ("lamp_loss_restrikes",)),
}

IMPERFECTIONS = rangemax.IMPERFECTIONS | {
    "slow_lock": Imperfection("the time that the loop takes to pull the bursts in", "s", 0.1, 2.0),
    "duty_spans_brite": Imperfection(
        "the burst duty goes from nothing to all as BRITE goes from 0.5 to 2.5 V"
    ),
}

ASSUMPTIONS = (
    *rangemax.ASSUMPTIONS,
    "RAMP_C is a symmetrical triangle, and each output runs at half its frequency. While a source holds RAMP_C, "
    "one output stays high as long as it is below VCOMP and ICOMP.",
    "Above its threshold, TRI_C raises the frequency in a straight line, inversely to the resistor on RAMP_R.",
    "With no lamp it sweeps for ever: the datasheet names no time-out.",
    "BRT has 10 kohm behind it. It follows BRITE in analog dimming, and rests at 2.5 V in digital dimming.",
    "The burst duty is the share of VCO_C's sawtooth that is below BRITE, or below 3 V less BRITE in reverse, "
    "unless `duty_spans_brite`.",
    "When the detector's response time is over, the loop pulls in to a FVERT of 30 to 230 Hz within `slow_lock`, with "
    "no overshoot. Until then, and with no FVERT, the VCO runs at its forced frequency, which is not derived from "
    "its source current.",
    "The loop does not lock while PD_CR is held, or loaded with less than some 2 Mohm.",
    "The soft start time is the time that VAMP's source current takes to charge 1 uF by 2 V.",
    "ENABLE, BRT_POS and DIG_DIM have pull-ups of 100 kohm. Asleep, the part takes 5 uA.",
)
