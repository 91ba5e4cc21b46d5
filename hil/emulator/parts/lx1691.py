"""The LX1691 at its pins."""

from collections.abc import Mapping
from typing import ClassVar

from hil.emulator import laws
from hil.emulator.part import NEVER, Defect, Parameter, Pins
from hil.emulator.parts import blocks, gen3_notes
from hil.emulator.parts.gen3 import Dimming, Gen3
from hil.emulator.parts.gen3_sequencer import Mode
from hil.emulator.timing import Gate

P = Parameter
_FULL_SCALE = 2.0  # of BRITE_IN; also the reference while striking
_DEAD_BAND = 0.03  # BRITE_IN is at the end of its range within this
_OVERLOAD_TIME = 0.35
_EXTERNAL_DIVIDER = 512


class Lx1691(Gen3):
    pins = (
        *("VDDP", "VDDA", "ENABLE", "I_R", "DIM_MODE", "DD_CLK", "BRITE_IN", "BRITE_R", "BRITE_OUT"),
        *("EA_OUT", "I_SNS", "OV_SNS", "OC_SNS", "AOUT", "BOUT"),
    )
    supply_pin = "VDDP"
    usual_supply = 5.0
    clock_pin = "DD_CLK"
    fast_i_r = 20e3
    table_supplies = (3.3, 5.5)
    sense_test_volts = 2.5
    parameters: ClassVar[Mapping[str, Parameter]] = {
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
        "run_frequency": P(65e3, 400, -200e-6),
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
    aliases: ClassVar[Mapping[str, str]] = {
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
    ordered = (*Gen3.ordered, ("strike_validation_threshold", "fault_threshold"))
    defects: ClassVar[Mapping[str, Defect]] = gen3_notes.DEFECTS | {
        "stalls_at_low_supply": Defect("the outputs stop below 3 V", ("supply_range",)),
        "stalls_at_high_supply": Defect("the outputs stop above 5.3 V", ("supply_range",)),
        "oc_never_freezes": Defect("the strike sweeps on through over-current", ("sweep_freezes_on_oc",)),
        "pwm_ignored": Defect(
            "a PWM signal on DD_CLK does not gate the outputs", ("dimming_analog_with_pwm",)
        ),
    }

    assumptions = (
        *gen3_notes.ASSUMPTIONS,
        "BRITE_IN is at the end of its range within 30 mV of 0 V.",
        "The burst duty runs straight through the table's points.",
        "An overload on OV_SNS or OC_SNS that lasts 350 ms in run mode latches a fault.",
        "One curve holds the errors of rectifier and amplifier; `ea_offset` is its error at 1 V.",
    )

    _overloaded_since = NEVER

    def rating(self, pin: str, pins: Pins) -> tuple[float, float]:
        if pin.endswith("_SNS"):
            return -10.0, 10.0
        return -0.3, 6.0 if pin == "VDDP" else max(0.0, pins["VDDP"].volts) + 0.5

    def solve_rails(self, pins: Pins, supply: float, is_enabled: bool) -> tuple[float, float]:
        analog = max(0.0, min(self.value["vdda"], supply - self.value["vdda_dropout"])) if is_enabled else 0.0
        pins["VDDA"].load(*blocks.regulator(analog, 1.0, 0.02))
        stalls = (self.has("stalls_at_low_supply") and supply < 3.0) or (
            self.has("stalls_at_high_supply") and supply > 5.3
        )
        return analog, 0.0 if stalls else max(0.0, supply)

    def _brightness(self, pins: Pins) -> float:
        return min(_FULL_SCALE, max(0.0, pins["BRITE_IN"].volts))

    def solve_reference(self, pins: Pins, analog: float) -> float:
        value, rail = self.value, max(0.0, pins["VDDP"].volts)
        pins["BRITE_IN"].load(*blocks.leakage(value["brite_in_current"], rail))
        brightness = 1.0 if self.has("analog_stuck") else self._brightness(pins)
        names = (
            ("conventional_min", "conventional_max")
            if self.is_conventional
            else ("reverse_max", "reverse_min")
        )
        at_zero, at_full = (value[f"brite_out_{name}"] for name in names)
        level = blocks.interpolate(brightness, (_DEAD_BAND, at_zero), (_FULL_SCALE, at_full))
        # BRITE_R carries the level, and BRITE_OUT mirrors its current.
        pins["BRITE_R"].load(laws.source(min(level, analog), 0.01, 150e-6, 150e-6))
        amps = -pins["BRITE_R"].amps if self.dimming is Dimming.ANALOG else 0.0
        pins["BRITE_OUT"].load(
            laws.current_source(amps, -0.2, analog), laws.resistor(1e9), blocks.protection(rail)
        )
        return pins["BRITE_OUT"].volts if self.sequencer.mode is Mode.RUN else min(_FULL_SCALE, analog)

    def rectified(self, pins: Pins) -> list[tuple[float, float]]:
        value, pin = self.value, pins["I_SNS"]
        # No pin lies between rectifier and amplifier, so one curve holds the errors of both.
        transfer = (
            (-3.0, value["rectifier_negative_high"] + 0.5),
            (-2.5, value["rectifier_negative_high"]),
            (-1.2, 1.2 + value["ea_offset"]),
            (-0.8, 0.8 + value["ea_offset"]),
            (-0.4, value["rectifier_negative_low"] + 0.1),
            (-0.2, value["rectifier_negative_low"] - 0.1),
            (0.0, 0.0),
            (0.2, value["rectifier_positive_low"] - 0.1),
            (0.4, value["rectifier_positive_low"] + 0.1),
            (0.8, 0.8 + value["ea_offset"]),
            (1.2, 1.2 + value["ea_offset"]),
            (2.5, value["rectifier_positive_high"]),
            (3.0, value["rectifier_positive_high"] + 0.5),
        )
        levels = pin.wave.shares() if pin.wave else [(pin.volts, 1.0)]
        return [(blocks.interpolate(volts, *transfer), share) for volts, share in levels]

    def burst_gate(self, pins: Pins, frequency: float, clock: float) -> Gate | None:
        value, wave = self.value, pins["DD_CLK"].wave
        if self.dimming is Dimming.ANALOG:
            follows = clock and wave and not self.has("pwm_ignored")
            return Gate(clock, wave.duty, wave.origin) if follows and wave else None
        if self.is_conventional:
            rows = ("conventional_min", "conventional_high", "conventional_full")
            least, most, full = (value[f"burst_duty_{name}"] for name in rows)
            curve = ((0.0, least - 0.05), (0.1, least), (1.9, most), (_FULL_SCALE, full))
        else:
            least, most, full = (value[f"burst_duty_reverse_{name}"] for name in ("min", "high", "full"))
            curve = ((_DEAD_BAND, full), (0.1, most), (1.95, least), (_FULL_SCALE, least - 0.025))
        is_external = self.dimming is Dimming.EXTERNAL and clock and not self.has("external_clock_unused")
        rate = clock / _EXTERNAL_DIVIDER if is_external else frequency / value["burst_divider"]
        return self.counted_gate(rate, blocks.interpolate(self._brightness(pins), *curve))

    def supply_draw(self, pins: Pins, supply: float, is_enabled: bool) -> float:
        if not is_enabled:
            return self.value["sleep_current"] * supply / 5.5
        gate_charging = 2 * 1000e-12 * self.usual_supply * self.own["run_frequency"]  # the row includes it
        return max(0.0, self.value["operating_current"] - gate_charging) + max(0.0, -pins["VDDA"].amps)

    def check_interval(self, frequency: float) -> float:
        return self.value["run_check_interval"] / frequency

    def strike_threshold(self) -> float:
        return self.value["strike_validation_threshold"]

    def protect(self, now: float, over_voltage: bool, over_current: bool) -> tuple[bool, float]:
        is_over = over_voltage or over_current
        if not is_over or self.sequencer.mode is not Mode.RUN:
            self._overloaded_since = NEVER
            return over_voltage or (over_current and not self.has("oc_never_freezes")), NEVER
        self._overloaded_since = min(self._overloaded_since, now)
        if now < self._overloaded_since + _OVERLOAD_TIME:
            return True, self._overloaded_since + _OVERLOAD_TIME
        self.sequencer.enter(Mode.FAULT, now)
        return True, NEVER
