"""The LX1689 at its pins."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from hil.emulator import NEVER, Gate, Periodic, Pin, Pins, Situation, laws, transition
from testplans.common.model import blocks
from testplans.common.model.situations import changed, pin_currents, showing
from testplans.gen3.model.core import PULL_DOWN, Dimming, Gen3Model, output_stage
from testplans.gen3.model.sequencer import Mode
from testplans.gen3.model.situations import input_currents, through_modes
from testplans.lx1689.model.parameters import ALIASES, ASSUMPTIONS, DEFECTS, PARAMETERS

_DIMMEST, _BRIGHTEST = 0.5, 2.0  # BRITE_IN is clipped to these
_DEAD_BAND = 0.02  # volts by which the burst duty reaches its ends before the table's levels
_TABLE_LOAD = 1000e-12
_DROPOUT_AMPS = 5e-3
_REGULATOR_LIMIT = 0.03
_REGULATOR_OHMS = 0.01
_EDGE_DRIVES = {"output_rise_time": "output_source_current", "output_fall_time": "output_sink_current"}
_ANALOG_OUTPUTS = ("BRITE_C", "I_R", "BRITE_OUT", "BRITE_R", "EA_OUT")
_FIXED_RATINGS = {"V_BATT": 30.0, "ENABLE": 7.0, "VDD_P": 6.0}


class Lx1689Model(Gen3Model):
    pins = (
        *("V_BATT", "VDD_P", "VDD_A", "ENABLE", "I_R"),
        *("DIM_MODE", "DIM_CLK", "DIV_248", "BRITE_IN", "BRITE_C"),
        *("BRITE_R", "BRITE_OUT", "EA_IN", "EA_OUT", "I_SNS", "OV_SNS", "OC_SNS", "AOUT", "BOUT"),
    )
    supply_pin = "V_BATT"
    outputs: ClassVar = {"AOUT": "VDD_P", "BOUT": "VDD_P"}
    usual_supply = 12.0
    clock_pin = "DIM_CLK"
    fast_i_r = 10e3
    table_supplies = (3.3, 28.0)
    brightness_span = _BRIGHTEST - _DIMMEST
    sense_test_volts = 10.0
    parameters = PARAMETERS
    aliases = ALIASES
    ordered = (
        *Gen3Model.ordered,
        ("dynamic_current", "static_current"),
        ("sleep_current_28v", "sleep_current_5v"),
    )
    defects = DEFECTS
    assumptions = ASSUMPTIONS

    _divider = 4  # as DIV_248 selects

    def true_value(self, row: str) -> float:
        if row not in _EDGE_DRIVES:
            return super().true_value(row)
        amps, rail = self.own[_EDGE_DRIVES[row]], self.own["vddp"]
        times, volts = transition(
            (output_stage(amps, rail), PULL_DOWN), _TABLE_LOAD, rail if amps > 0 else 0.0
        )
        begin, end = np.interp((0.1, 0.9), (np.array(volts) - volts[0]) / (volts[-1] - volts[0]), times)
        return float(end - begin)

    def set_row(self, row: str, value: float) -> None:
        if row not in _EDGE_DRIVES:
            super().set_row(row, value)
            return
        if not 0 < value <= 2e-6:
            raise ValueError("an edge takes more than nothing, and at most 2 us")
        for _ in range(6):  # the time is all but inverse to the current
            drive = _EDGE_DRIVES[row]
            super().set_row(drive, self.own[drive] * self.true_value(row) / value)

    def rating(self, pin: str, pins: Pins) -> tuple[float, float]:
        if pin.endswith("_SNS"):
            return -25.0, 25.0
        if pin in (*_ANALOG_OUTPUTS, "AOUT", "BOUT"):
            return -0.3, max(0.0, pins["VDD_A" if pin in _ANALOG_OUTPUTS else "VDD_P"].volts) + 0.5
        return -0.3, _FIXED_RATINGS.get(pin, 5.5)

    def situations(self, supply: float) -> list[Situation]:
        modes = through_modes("V_BATT", supply, 20e3, 0.9, Periodic("sine", 65e3, -0.8, 0.8), "DIM_CLK")
        usual = showing(changed(modes[-1], "running", V_BATT=self.usual_supply), dynamic_current="V_BATT")
        unloaded = showing(changed(usual, "running with no load"), static_current="V_BATT")
        return [
            *modes,
            usual,
            replace(unloaded, farads={"EA_OUT": 100e-12}),
            *input_currents(usual, "DIM_CLK", "tri", "DIM_MODE", "DIV_248"),
            *pin_currents(usual, "I_SNS", i_sns_current_positive=10.0),
            *pin_currents(usual, "OV_SNS", ov_current_positive=10.0, ov_current_negative=-10.0),
            *pin_currents(usual, "OC_SNS", oc_current_positive=10.0),
            showing(changed(usual, "asleep", V_BATT=5.0, ENABLE=0.4), sleep_current_5v="V_BATT"),
        ]

    def solve_rails(
        self, pins: Pins, supply: float, is_enabled: bool, has_analog: bool
    ) -> tuple[float, float]:
        analog, outputs = (
            pins[pin].load(
                _regulator(supply, self.value[row], self.value[f"{row}_dropout"] / _DROPOUT_AMPS)
                if is_on
                else laws.resistor(1e3)
            )
            for pin, row, is_on in (("VDD_A", "vdda", has_analog), ("VDD_P", "vddp", is_enabled))
        )
        return max(0.0, analog), max(0.0, outputs)

    def input_rail(self, pins: Pins) -> float:
        return 5.5

    def _brightness(self, pin: Pin) -> float:
        """The levels of a PWM are clipped before they are averaged."""
        if pin.wave is None or self.has("pwm_not_clipped"):
            return pin.volts
        return sum(share * min(_BRIGHTEST, max(_DIMMEST, volts)) for volts, share in pin.wave.shares())

    def solve_reference(self, pins: Pins, analog: float) -> float:
        state = self.solve_tri_state(pins["DIV_248"], analog)
        self._divider = 4 if self.has("div_248_stuck") else (8, 4, 2)[state + 1]
        brightness = self._brightness(pins["BRITE_IN"])
        at_least, at_most = self.brite_out_ends()
        level = blocks.interpolate(
            1.6 if self.has("analog_stuck") else brightness, (_DIMMEST, at_least), (_BRIGHTEST, at_most)
        )
        is_flagged = self.has("flag_stuck_high") or (
            self.sequencer.mode is Mode.FAULT and not self.has("flag_stuck_low")
        )
        filtered = pins["BRITE_C"].load(
            laws.resistor(1e3, analog) if is_flagged else laws.resistor(200e3, min(level, analog))
        )
        # BRITE_OUT mirrors BRITE_R's current, times the volts on BRITE_C in analog mode.
        pins["BRITE_R"].load(laws.source(min(1.0, analog), 0.01, 700e-6, 1e-9))
        follows = self.dimming is Dimming.ANALOG or self.has("digital_dims_amplitude")
        amps = -pins["BRITE_R"].amps * (filtered if follows else 1.0)
        return pins["BRITE_OUT"].load(
            laws.current_source(amps, -0.2, analog), laws.resistor(1e9), blocks.protection(analog)
        )

    def rectified(self, pins: Pins) -> list[tuple[float, float]]:
        value, pin = self.value, pins["I_SNS"]
        transfer = (
            (-3.0, value["rectifier_negative_high"] + 1.0),
            (-2.0, value["rectifier_negative_high"]),
            (-0.3, value["rectifier_negative_low"]),
            (0.0, 0.0),
            (0.3, value["rectifier_positive_low"]),
            (2.0, value["rectifier_positive_high"]),
            (3.0, value["rectifier_positive_high"] + 1.0),
        )
        levels = self.lamp_levels(pin)
        average = sum(share * blocks.interpolate(volts, *transfer) for volts, share in levels)
        ceiling = 0.0 if self.sequencer.mode is Mode.FAULT else pins["VDD_A"].volts
        return [(pins["EA_IN"].load(laws.resistor(100e3, min(average, ceiling))) + value["ea_offset"], 1.0)]

    def burst_gate(self, pins: Pins, frequency: float, clock: float) -> Gate | None:
        if self.dimming is Dimming.ANALOG:
            return None
        value = self.value
        polarity = "conventional" if self.is_conventional else "reverse"
        least, most, full = (value[f"burst_duty_{polarity}_{name}"] for name in ("min", "high", "full"))
        first, last = 0.55 + self.dead_band(_DEAD_BAND), 1.95 - self.dead_band(_DEAD_BAND)
        if self.is_conventional:
            curve = ((first, least), (1.9, most), (1.92, most + 0.012), (last, full))
        else:
            curve = ((first, full), (0.58, most + 0.012), (0.6, most), (last, least))
        if self.dimming is Dimming.EXTERNAL and clock and not self.has("external_clock_unused"):
            rate = clock / (64 * self._divider)
        else:
            rate = frequency / value[f"burst_divider_div{self._divider}"]
        return self.counted_gate(rate, blocks.interpolate(pins["BRITE_IN"].volts, *curve))

    def misses_clock(self, pins: Pins) -> bool:
        return pins["BRITE_IN"].volts <= _BRIGHTEST

    def supply_draw(self, pins: Pins, supply: float, is_enabled: bool) -> float:
        value = self.value
        if not is_enabled:
            return laws.amps_at(
                ((0.0, 0.0), (5.0, value["sleep_current_5v"]), (28.0, value["sleep_current_28v"])), supply
            )
        gate_charging = 2 * _TABLE_LOAD * self.own["vddp"] * self.own["run_frequency"]  # the row includes it
        most = value["dynamic_current"] - value["static_current"] - gate_charging
        shoot_through = sum(
            blocks.interpolate(pins[name].farads, (100e-12, 0.0), (900e-12, most / 2))
            for name in ("AOUT", "BOUT")
        )
        loads = sum(max(0.0, -pins[name].amps) for name in ("VDD_A", "VDD_P"))
        return value["static_current"] + (shoot_through if self.train else 0.0) + loads

    def check_interval(self, frequency: float) -> float:
        return self.value["run_check_interval"] * self.own["run_frequency"] / frequency

    def strike_threshold(self) -> float:
        return self.value["fault_threshold"]

    def protect(self, now: float, over_voltage: bool, over_current: bool) -> tuple[bool, float]:
        return over_voltage, NEVER


def _regulator(supply: float, volts: float, pass_ohms: float) -> laws.Law:
    """Holds `volts` for as much current as the pass device lets through from the supply. It only sources."""
    held_to = (supply - volts) / pass_ohms
    if held_to <= 0:
        return laws.source(supply, pass_ohms, _REGULATOR_LIMIT, 1e-9)
    if held_to >= _REGULATOR_LIMIT:
        return laws.source(volts, _REGULATOR_OHMS, _REGULATOR_LIMIT, 1e-9)
    limited_from = supply - _REGULATOR_LIMIT * (pass_ohms + _REGULATOR_OHMS)
    return (
        (limited_from - 1.0, -_REGULATOR_LIMIT),
        (limited_from, -_REGULATOR_LIMIT),
        (volts - held_to * _REGULATOR_OHMS, -held_to),
        (volts, 0.0),
        (volts + 1.0, 1e-9),
    )
