"""The LX1691 at its pins."""

from typing import ClassVar

from hil.emulator import NEVER, Gate, Periodic, Pins, Situation, laws
from testplans.common.model import blocks
from testplans.common.model.situations import changed, showing
from testplans.gen3.model.core import Dimming, Gen3Model
from testplans.gen3.model.sequencer import Mode
from testplans.gen3.model.situations import input_currents, through_modes
from testplans.lx1691.model.parameters import ALIASES, ASSUMPTIONS, DEFECTS, IMPERFECTIONS, PARAMETERS

_FULL_SCALE = 2.0  # of BRITE_IN; also the reference while striking
_DEAD_BAND = 0.03  # BRITE_IN is at the end of its range within this
_OVERLOAD_TIME = 0.35
_EXTERNAL_DIVIDER = 512


class Lx1691Model(Gen3Model):
    pins = (
        *("VDDP", "VDDA", "ENABLE", "I_R", "DIM_MODE", "DD_CLK", "BRITE_IN", "BRITE_R", "BRITE_OUT"),
        *("EA_OUT", "I_SNS", "OV_SNS", "OC_SNS", "AOUT", "BOUT"),
    )
    supply_pin = "VDDP"
    outputs: ClassVar = {"AOUT": "VDDP", "BOUT": "VDDP"}
    usual_supply = 5.0
    clock_pin = "DD_CLK"
    fast_i_r = 20e3
    table_supplies = (3.3, 5.5)
    brightness_span = _FULL_SCALE
    sense_test_volts = 2.5
    parameters = PARAMETERS
    aliases = ALIASES
    ordered = (*Gen3Model.ordered, ("strike_validation_threshold", "fault_threshold"))
    defects = DEFECTS
    imperfections = Gen3Model.imperfections | IMPERFECTIONS
    assumptions = ASSUMPTIONS

    _overloaded_since = NEVER
    _moved_brightness = 0.0  # the volts by which what is on BRITE_R moves it

    def rating(self, pin: str, pins: Pins) -> tuple[float, float]:
        if pin.endswith("_SNS"):
            return -10.0, 10.0
        return -0.3, 6.0 if pin == "VDDP" else max(0.0, pins["VDDP"].volts) + 0.5

    def situations(self, supply: float) -> list[Situation]:
        modes = through_modes("VDDP", supply, 20e3, 0.42, Periodic("sine", 65e3, -1.0, 1.0), "DD_CLK")
        usual = showing(changed(modes[-1], "running", VDDP=self.usual_supply), operating_current="VDDP")
        return [
            *modes,
            changed(modes[-1], "the gap of a PWM", DD_CLK=Periodic("pulse", 200.0, 0.0, 3.0, 0.3)),
            usual,
            *input_currents(usual, "DD_CLK", "dim_mode", "DIM_MODE"),
            # The description of the pins gives a maximum, where the table has none.
            showing(changed(usual, "asleep", ENABLE=0.0), sleep_current="VDDP"),
        ]

    def solve_rails(
        self, pins: Pins, supply: float, is_enabled: bool, has_analog: bool
    ) -> tuple[float, float]:
        analog = max(0.0, min(self.value["vdda"], supply - self.value["vdda_dropout"])) if has_analog else 0.0
        pins["VDDA"].load(*blocks.regulator(analog, 1.0, 2e-3 if self.has("vdda_weak") else 0.02))
        stalls = (self.has("stalls_at_low_supply") and supply < 3.0) or (
            self.has("stalls_at_high_supply") and supply > 5.3
        )
        return analog, 0.0 if stalls else max(0.0, supply)

    def _brightness(self, pins: Pins) -> float:
        return min(_FULL_SCALE, max(0.0, pins["BRITE_IN"].volts))

    def solve_reference(self, pins: Pins, analog: float) -> float:
        rail = self.input_rail(pins)
        brightness = 1.0 if self.has("analog_stuck") else self._brightness(pins)
        at_zero, at_full = self.brite_out_ends()
        level = blocks.interpolate(brightness, (self.dead_band(_DEAD_BAND), at_zero), (_FULL_SCALE, at_full))
        if self.has("brightness_not_clipped"):
            level *= max(1.0, pins["BRITE_IN"].volts / _FULL_SCALE)
        # BRITE_R carries the level, and BRITE_OUT mirrors its current. A resistor to VDDA can lift it.
        level = min(level, analog)
        can_sink = 150e-6 if level < 0 else 1e-9  # only a bad part's level is below ground
        moved = pins["BRITE_R"].load(laws.source(level, 0.01, 150e-6, can_sink)) - level
        self._moved_brightness = 0.0 if abs(moved) < 1e-3 or self.has("brite_r_ignored") else moved
        amps = -pins["BRITE_R"].amps if self.dimming is Dimming.ANALOG else 0.0
        pins["BRITE_OUT"].load(
            laws.current_source(amps, -0.2, analog), laws.resistor(1e9), blocks.protection(rail)
        )
        if self.sequencer.mode is not Mode.RUN and not self.has("strike_follows_brightness"):
            return min(_FULL_SCALE, analog)
        reference = pins["BRITE_OUT"].volts
        return min(reference, _FULL_SCALE) if self.rough("reference_clips") else reference

    def keeps_polarity(self) -> bool:
        is_lit_in_analog = self.dimming is Dimming.ANALOG and self.sequencer.mode is Mode.RUN
        return is_lit_in_analog and bool(self.rough("polarity_is_kept"))

    def rectified(self, pins: Pins) -> list[tuple[float, float]]:
        value, pin = self.value, pins["I_SNS"]
        positive, negative = (value["ea_offset"] + sign * self.rough("rectifier_offset") for sign in (1, -1))
        # No pin lies between rectifier and amplifier, so one curve holds the errors of both.
        transfer = (
            (-3.0, value["rectifier_negative_high"] + 0.5),
            (-2.5, value["rectifier_negative_high"]),
            (-1.2, 1.2 + negative),
            (-0.8, 0.8 + negative),
            (-0.4, value["rectifier_negative_low"] + 0.1),
            (-0.2, value["rectifier_negative_low"] - 0.1),
            (0.0, 0.0),
            (0.2, value["rectifier_positive_low"] - 0.1),
            (0.4, value["rectifier_positive_low"] + 0.1),
            (0.8, 0.8 + positive),
            (1.2, 1.2 + positive),
            (2.5, value["rectifier_positive_high"]),
            (3.0, value["rectifier_positive_high"] + 0.5),
        )
        return [(blocks.interpolate(volts, *transfer), share) for volts, share in self.lamp_levels(pin)]

    def burst_gate(self, pins: Pins, frequency: float, clock: float) -> Gate | None:
        value, wave = self.value, pins["DD_CLK"].wave
        if self.dimming is Dimming.ANALOG:
            if not clock and self.is_conventional and not self.is_clock_high:
                return Gate(frequency, 0.0)
            follows = clock and wave and not self.has("pwm_ignored")
            return Gate(clock, wave.duty, wave.origin) if follows and wave else None
        if self.is_conventional:
            rows = ("conventional_min", "conventional_high", "conventional_full")
            least, most, full = (value[f"burst_duty_{name}"] for name in rows)
            curve = ((0.0, least - 0.05), (0.1, least), (1.9, most), (_FULL_SCALE, full))
        else:
            least, most, full = (value[f"burst_duty_reverse_{name}"] for name in ("min", "high", "full"))
            curve = (
                (self.dead_band(_DEAD_BAND), full),
                (0.1, most),
                (1.95, least),
                (_FULL_SCALE, least - 0.025),
            )
        is_external = self.dimming is Dimming.EXTERNAL and clock and not self.has("external_clock_unused")
        rate = clock / _EXTERNAL_DIVIDER if is_external else frequency / value["burst_divider"]
        duty = blocks.interpolate(self._brightness(pins), *curve) + self._moved_brightness / _FULL_SCALE
        return self.counted_gate(rate, duty)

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
        is_over = (over_voltage and not self.has("ov_never_times_out")) or (
            over_current and not self.has("oc_never_times_out")
        )
        if not is_over or self.sequencer.mode is not Mode.RUN:
            self._overloaded_since = NEVER
            return over_voltage or (over_current and not self.has("oc_never_freezes")), NEVER
        self._overloaded_since = min(self._overloaded_since, now)
        if now < self._overloaded_since + _OVERLOAD_TIME:
            return True, self._overloaded_since + _OVERLOAD_TIME
        self.sequencer.enter(Mode.FAULT, now)
        return True, NEVER
