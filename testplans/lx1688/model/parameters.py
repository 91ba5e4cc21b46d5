"""The emulated LX1688's parameters, defects and assumptions."""

from hil.emulator import Defect, Imperfection
from hil.emulator import Parameter as P
from testplans.rangemax.model import core as rangemax

_ANALOG_CHECKS = ("dimming_analog_conventional", "dimming_analog_reverse", "dimming_analog_active_low")

PARAMETERS = {
    "brite_conventional_max": P(2.5, 0.015, 50e-6),
    "brite_conventional_min": P(0.5, 0.015, 50e-6),
    "brite_reverse_max": P(0.5, 0.015, 50e-6),
    "brite_reverse_min": P(2.5, 0.015, 50e-6),
    "brt_full": P(2.0, 0.008, 50e-6),
    "brt_dark": P(0.005, 0.001, 2e-3, either_sign=True),
    "isns_threshold": P(0.3, 0.025, -2e-3),
    "brite_to_icomp_delay": P(2e-6, 0.15e-6, 2e-3),
    "strike_sweeps": P(63),
    "tri_peak": P(2.5, 0.015, 50e-6),
    "tri_valley": P(0.3, 0.015, -3e-4),
    "tri_frequency": P(10.0, 0.45, -2e-4),
    "strike_frequency_max": P(195e3, 6e3, -2e-4, 0.03),
    "run_frequency": P(65e3, 750, 3e-4, wanders=True),
    "run_frequency_regulation": P(0.04, 0.003, either_sign=True),
    "olsns_threshold": P(0.8, 0.006, -1e-4),
    "olsns_hysteresis": P(0.4, 0.015, -1e-4),
    "olsns_to_icomp_delay": P(0.5e-6, 0.05e-6, 2e-3),
    "logic_high": P(4.95, 0.008),
    "logic_low": P(0.7, 0.04, 4e-4),
    "fault_output_current": P(-15e-3, 0.7e-3, -1e-3, 0.03),
    "pha_sync_output_current": P(-18e-3, 1e-3, -1e-3, 0.03),
    "rmp_rst_output_current": P(-18e-3, 1e-3, -1e-3, 0.03),
    "pha_sync_output_duty": P(0.5, 0.0013),
    "rmp_rst_output_duty": P(0.17, 0.01, 3e-4),
    "output_sink_current_5v5": P(0.1, 0.006, -2e-3),
    "output_source_current_5v5": P(-0.1, 0.006, -2e-3),
    "output_sink_current_3v": P(0.05, 0.003, -2e-3),
    "output_source_current_3v": P(-0.05, 0.003, -2e-3),
    "vsns_threshold": P(1.25, 0.008, 50e-6),
    "vcomp_discharge_current": P(4e-3, 0.3e-3, -2e-3),
    "icomp_discharge_current": P(10e-3, 0.7e-3, -2e-3),
    "iamp_transconductance": P(200e-6, 16e-6, -2e-3),
    "vamp_transconductance": P(500e-6, 45e-6, -2e-3),
    "amp_source_current": P(-75e-6, 5e-6, -1e-3),
    "amp_sink_current": P(75e-6, 5e-6, -1e-3),
    "icomp_to_output_delay": P(1.1e-6, 0.08e-6, 2e-3),
    "vcomp_to_output_delay": P(0.25e-6, 0.02e-6, 2e-3),
    "ir_voltage": P(1.0, 0.008, 50e-6),
    "ir_max_current": P(-50e-6, 3e-6, -1e-3),
    "power_on_reset": P(0.031, 0.002, -1e-3),
    "vddsw_current": P(-25e-3, 2e-3, -2e-3, 0.1),
    "vddsw_off_current": P(-1e-6, 0.15e-6, 0.01),
    "operating_current": P(5.5e-3, 0.35e-3, 6e-4, 0.05),
    "buffer_current": P(2e-3, 0.15e-3, 6e-4),
    "enable_threshold": P(1.7, 0.08, -1e-3),
    "enable_hysteresis": P(0.2, 0.02),
    "sleep_current_active_high": P(20e-6, 3e-6, 4e-3),
    "sleep_current_active_low": P(20e-6, 3e-6, 4e-3),
    "vddp_leakage_active_high": P(20e-6, 3e-6, 0.01),
    "vddp_leakage_active_low": P(20e-6, 3e-6, 0.01),
    "uvlo_rising": P(2.8, 0.015, -1e-4),
    "uvlo_hysteresis": P(0.19, 0.012),
}

ALIASES = {
    "isns_threshold_commercial": "isns_threshold",
    "isns_threshold_industrial": "isns_threshold",
    "run_frequency_commercial": "run_frequency",
    "run_frequency_industrial": "run_frequency",
    **{f"{loop}amp_{way}_current": f"amp_{way}_current" for loop in "vi" for way in ("source", "sink")},
}

DEFECTS = rangemax.DEFECTS | {
    "fault_retries": Defect("a fault clears as soon as lamp current returns", ("fault_latches",)),
    "enable_keeps_fault": Defect("cycling ENABLE does not clear a fault, which the datasheet allows", ()),
    "enable_clears_flag_only": Defect(
        "cycling ENABLE lowers FAULT, but the outputs stay off", ("fault_clears_on_enable",)
    ),
    "supply_keeps_fault": Defect("cycling the supply does not clear a fault", ("fault_clears_on_supply",)),
    "ignores_lamp_loss": Defect("once lit, it never times out", ("lamp_loss_shuts_down",)),
    "analog_stuck": Defect("the lamp current ignores the level on BRITE", _ANALOG_CHECKS),
    "burst_stuck": Defect("a PWM signal on BRITE does not gate the outputs", ("burst_duty",)),
    "filter_open": Defect("the CPWM capacitor filters nothing", ("dimming_filtered_pwm",)),
    "never_active_low": Defect("ENABLE is active high whatever BEPOL is", ("enable_polarity_bepol_low",)),
    "floating_reads_low": Defect("an open BEPOL counts as low", ("enable_polarity_bepol_open",)),
    "never_sleeps": Defect("with BEPOL high, ENABLE does not stop it", ("enable_polarity_bepol_high",)),
    "no_reset": Defect("the outputs start with no power-on reset", ("reset_delays_start",)),
    "slave_runs_free": Defect(
        "a slave ignores its master", ("slave_follows_master", "slave_follows_over_supply")
    ),
    "slave_in_antiphase": Defect("a slave swaps AOUT and BOUT", ("slave_follows_master",)),
    "slave_never_sweeps": Defect("a slave strikes at its master's frequency", ("slave_strikes_alone",)),
    "needs_even_sync": Defect("a slave needs 49 % on PHA_SYNC", ("pha_sync_input_duty",)),
    "needs_wide_reset": Defect("a slave needs 8 % on RMP_RST", ("rmp_rst_input_duty",)),
    "clocks_stop_in_fault": Defect("a master's clocks stop in a fault", ("master_clocks_in_fault",)),
    "clocks_follow_strike": Defect("a master's clocks sweep with its strike", ("master_clocks_in_strike",)),
}

IMPERFECTIONS = rangemax.IMPERFECTIONS | {
    "soft_start_by_formula": Imperfection("the soft start takes formula 5's 4.5 s for each uF on VCOMP"),
    "cpwm_above_brt": Imperfection("CPWM1 carries 0.5 to 2.5 V, from which BRT is shifted down"),
    "reset_by_supply_only": Imperfection("the power-on reset follows the supply, and not ENABLE"),
    "enable_keeps_fault": Imperfection("only the supply clears a fault, and ENABLE does not"),
    "count_kept_lit": Imperfection("a lit lamp stops the strike counter, and does not clear it"),
    "sync_inverted": Imperfection("AOUT's pulse lies in the low half of PHA_SYNC"),
}

ASSUMPTIONS = (
    *rangemax.ASSUMPTIONS,
    "CPWM1 carries BRT behind 100 kohm, or 0.5 V more with `cpwm_above_brt`. CPWM2 is the filter's return. "
    "Below 0.1 V, BRT asks for darkness.",
    "The current loop holds ISNS at BRT less the ISNS threshold. The ramp runs from 0.75 to 2.25 V.",
    "The strike frequency is linear in TRI_C from valley to peak. A lit lamp clears the strike counter, "
    "unless `count_kept_lit`.",
    "The power-on reset also follows ENABLE, unless `reset_by_supply_only`. It is proportional to CPOR, "
    "whose own waveform is not emulated. It lasts while CPOR is held above half the supply.",
    "Cycling the supply clears a fault. So does cycling ENABLE, unless `enable_keeps_fault`.",
    "The logic levels are those of unloaded outputs. Their currents hold from 0.9 V below the supply.",
    "A slave without valid clocks runs at its own frequency. AOUT's pulse lies in the high half of PHA_SYNC, "
    "unless `sync_inverted`.",
)
