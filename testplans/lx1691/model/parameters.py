"""The emulated LX1691's parameters, defects and assumptions."""

from hil.emulator import Defect, Imperfection
from hil.emulator import Parameter as P
from testplans.gen3.model import defects as gen3

PARAMETERS = {
    "vdda": P(3.0, 0.02, -40e-6),
    "vdda_dropout": P(0.05, 0.008, 3e-3),
    "operating_current": P(10e-3, 0.6e-3, 6e-4, 0.02),
    "sleep_current": P(10e-6, 1e-6, 4e-3),
    "enable_run_threshold": P(1.5, 0.06, -1e-3, 0.02),
    "enable_shutdown_threshold": P(1.1, 0.04, -1e-3, 0.02),
    "enable_current_2v": P(2e-6, 0.3e-6, -1e-3),
    "enable_current_5v": P(35e-6, 4e-6, -1e-3),
    "enable_current_0v": P(0.0, 0.03e-6, either_sign=True),
    "uvlo_rising": P(2.55, 0.035, -2e-4),
    "uvlo_falling": P(2.35, 0.035, -2e-4),
    "ir_voltage": P(1.0, 0.004, 50e-6),
    "ir_max_current": P(-100e-6, 6e-6, -1e-3),
    "output_sink_current": P(0.1, 0.007, -2e-3, 0.1),
    "output_source_current": P(-0.1, 0.007, -2e-3, 0.1),
    "strike_frequency_ratio": P(3.0, 0.06),
    "run_frequency_max": P(262e3, 2e3),
    "run_frequency": P(65e3, 400, -200e-6, wanders=True),
    "run_frequency_regulation": P(1e-3, 1.5e-4),
    "burst_divider": P(512),
    "ea_transconductance": P(150e-6, 12e-6, -2e-3),
    "ea_source_current": P(-100e-6, 7e-6, -1e-3),
    "ea_sink_current": P(100e-6, 7e-6, -1e-3),
    "ea_high_voltage": P(2.9, 0.012, -40e-6),
    "ea_low_voltage": P(0.015, 0.002, 3e-3),
    "ea_offset": P(0.0, 0.004, either_sign=True),
    "max_duty": P(0.47, 0.004),
    "ramp_valley": P(0.1, 0.008, -5e-4),
    "ramp_peak": P(2.1, 0.02, -1e-4),
    "clock_pullup": P(50e3, 3e3, 1e-3),
    "clock_high_threshold": P(1.6, 0.05, -6e-4),
    "clock_low_threshold": P(0.9, 0.05, -6e-4),
    "clock_high_current": P(45e-6, 3e-6, -1e-3),
    "clock_low_current": P(-65e-6, 4e-6, -1e-3),
    "tri_low": P(0.85, 0.04, -6e-4),
    "tri_floating": P(1.35, 0.02, -1e-4),
    "tri_high": P(2.35, 0.05, -3e-4),
    "tri_high_current": P(70e-6, 5e-6, -1e-3),
    "tri_low_current": P(-25e-6, 2e-6, -1e-3),
    "brite_in_current": P(0.01e-6, 0.02e-6, 0.01, either_sign=True),
    "brite_out_conventional_min": P(0.025, 0.004, 1e-3, either_sign=True),
    "brite_out_conventional_max": P(2.0, 0.014, 50e-6),
    "brite_out_reverse_max": P(2.0, 0.014, 50e-6),
    "brite_out_reverse_min": P(0.025, 0.004, 1e-3, either_sign=True),
    "burst_duty_conventional_min": P(0.05, 0.0025, 4e-4),
    "burst_duty_conventional_high": P(0.95, 0.005, 40e-6),
    "burst_duty_conventional_full": P(1.0),
    "burst_duty_reverse_full": P(1.0),
    "burst_duty_reverse_high": P(0.95, 0.005, 40e-6),
    "burst_duty_reverse_min": P(0.05, 0.0025, 4e-4),
    "ignite_cycles": P(4),
    "run_check_interval": P(2048),
    "strike_validation_threshold": P(0.7, 0.02, -5e-4),
    "fault_threshold": P(0.3, 0.01, -5e-4),
    "strike_sweeps": P(6),
    "power_on_delay": P(0.125, 0.001),
    "strike_steps": P(512),
    "strike_pulses_per_step": P(16),
    "i_sns_current_positive": P(14e-6, 1e-6, -1e-3),
    "i_sns_current_negative": P(-40e-6, 3e-6, -1e-3),
    "ov_high_threshold": P(2.2, 0.025, 50e-6),
    "ov_low_threshold": P(1.8, 0.025, 50e-6),
    "ov_current_positive": P(140e-6, 10e-6, -1e-3),
    "ov_current_negative": P(-170e-6, 12e-6, -1e-3),
    "oc_high_threshold": P(2.2, 0.025, 50e-6),
    "oc_low_threshold": P(1.8, 0.025, 50e-6),
    "oc_current_positive": P(14e-6, 1e-6, -1e-3),
    "oc_current_negative": P(-40e-6, 3e-6, -1e-3),
    "rectifier_positive_low": P(0.3, 0.005),
    "rectifier_positive_high": P(2.5, 0.015),
    "rectifier_negative_low": P(0.3, 0.005),
    "rectifier_negative_high": P(2.5, 0.015),
}

ALIASES = {
    "run_frequency_25c": "run_frequency",
    "dd_clk_pullup": "clock_pullup",
    "dd_clk_high_threshold": "clock_high_threshold",
    "dd_clk_low_threshold": "clock_low_threshold",
    "dd_clk_high_current": "clock_high_current",
    "dd_clk_low_current": "clock_low_current",
    "dim_mode_low_state": "tri_low",
    "dim_mode_floating_state": "tri_floating",
    "dim_mode_high_state": "tri_high",
    "dim_mode_high_current": "tri_high_current",
    "dim_mode_low_current": "tri_low_current",
}

DEFECTS = gen3.DEFECTS | {
    "stalls_at_low_supply": Defect("the outputs stop below 3 V", ("supply_range",)),
    "stalls_at_high_supply": Defect("the outputs stop above 5.3 V", ("supply_range",)),
    "strikes_again": Defect("a lamp that goes out is struck again", ("ignite_cycles",)),
    "oc_never_freezes": Defect("the strike sweeps on through over-current", ("sweep_freezes_on_oc",)),
    "pwm_ignored": Defect("a PWM signal on DD_CLK does not gate the outputs", ("dimming_analog_with_pwm",)),
    "ov_never_times_out": Defect("lasting over-voltage does not shut it down", ("ov_sns_protects",)),
    "oc_never_times_out": Defect("lasting over-current does not shut it down", ("oc_sns_protects",)),
    "strike_follows_brightness": Defect(
        "the strike's current follows BRITE_IN", ("strike_ignores_brightness",)
    ),
    "brightness_not_clipped": Defect("BRITE_IN is not clipped at 2 V", ("brite_out_conventional_max",)),
    "brite_r_ignored": Defect(
        "a resistor on BRITE_R does not set the least duty", ("brite_r_sets_least_duty",)
    ),
    "vdda_weak": Defect("VDDA gives only 2 mA", ("vdda_takes_load",)),
    "awake_in_sleep": Defect(
        "ENABLE stops the outputs, but not the supply current", ("sleep_current_bounded",)
    ),
}

IMPERFECTIONS = {
    "rectifier_offset": Imperfection(
        "at the rectifier's input, which adds to one half of I_SNS and takes from the other", "V", 2e-3, 40e-3
    ),
    "polarity_is_kept": Imperfection("in analog dimming, DD_CLK only gates the outputs once the lamp is lit"),
    "reference_clips": Imperfection("the error amplifier follows BRITE_OUT only up to its stated 2 V"),
}

ASSUMPTIONS = (
    *gen3.ASSUMPTIONS,
    "BRITE_IN is at the end of its range within 30 mV of 0 V; with `no_dead_band`, within 1 mV.",
    "The burst duty runs straight through the table's points.",
    "BRITE_R is an output that only sources. What moves it from outside moves the burst duty, by 50 points a volt.",
    "An overload on OV_SNS or OC_SNS that lasts 350 ms in run mode latches a fault.",
    "One curve holds the errors of rectifier and amplifier. `ea_offset` is the error that +1 V and -1 V have in "
    "common, and `rectifier_offset` the one in which they differ. No pin can tell an offset at the rectifier's "
    "output from the amplifier's.",
    "In analog dimming the polarity follows DD_CLK. With `polarity_is_kept` it is fixed when the lamp lights, and "
    "a low level then stops the pulses of conventional dimming.",
    "The amplifier follows BRITE_OUT up to the rail; with `reference_clips`, up to 2 V.",
)
