"""The core that the LX1689 and LX1691 share: enable, UVLO, lamp sensing, error amplifier, dimming and outputs."""

import math
from abc import abstractmethod
from dataclasses import replace
from enum import Enum, auto
from typing import ClassVar

import numpy as np

from hil.emulator import NEVER, Assembly, Comparator, Gate, Pin, Pins, PulseTrain, Steady, laws
from testplans.common.model import blocks
from testplans.common.model.inverter import ControllerModel
from testplans.common.model.lamp import LAMP_IMPERFECTIONS
from testplans.gen3.model.imperfections import IMPERFECTIONS, LEAST_DEAD_BAND, RUNT_WIDTH
from testplans.gen3.model.inverter import Gen3Inverter
from testplans.gen3.model.lamp_sense import LampSense
from testplans.gen3.model.sequencer import Mode, Senses, Sequencer, Settings

USUAL_I_R = 80.6e3
PULL_DOWN = laws.resistor(10e3)
_LEAST_SUPPLY = 1.0  # volts, below which nothing works
_OUTPUT_KNEE = 0.8  # volts from its rail, within which an output is a resistor and not a current source


class Dimming(Enum):
    INTERNAL = auto()
    ANALOG = auto()
    EXTERNAL = auto()


class Gen3Model(ControllerModel):
    clock_pin: ClassVar[str]
    fast_i_r: ClassVar[float]  # the resistor of the row run_frequency_max
    table_supplies: ClassVar[tuple[float, float]]
    brightness_span: ClassVar[float]  # the volts on BRITE_IN that the burst ramp covers
    sense_test_volts: ClassVar[float]  # at which the table gives the sense pins' currents
    ordered: ClassVar[tuple[tuple[str, str], ...]] = (
        ("enable_run_threshold", "enable_shutdown_threshold"),
        ("uvlo_rising", "uvlo_falling"),
        ("clock_high_threshold", "clock_low_threshold"),
        ("ov_high_threshold", "ov_low_threshold"),
        ("oc_high_threshold", "oc_low_threshold"),
        ("tri_floating", "tri_low"),
        ("tri_high", "tri_floating"),
        ("ramp_peak", "ramp_valley"),
    )
    modes = ("run", "burst_gap", "strike", "fault", "sleep", "lockout")
    counts = ("ignite_cycles", "strike_sweeps", "strike_steps", "strike_pulses_per_step")
    imperfections = LAMP_IMPERFECTIONS | IMPERFECTIONS

    def __init__(
        self, rng: np.random.Generator | None = None, spread: float = 1.0, variant: str = ""
    ) -> None:
        super().__init__(rng, spread, variant)
        self.sequencer = Sequencer(self.rough, self.has)
        self.train: PulseTrain | None = None  # of AOUT
        self.dimming = Dimming.ANALOG
        self.is_conventional = True
        self.is_clock_high = True  # while the dimming clock pin is at a level
        self.reference = 0.0  # of the lamp current, at the error amplifier
        self._enable, self._supply_good, self._clock = (
            Comparator(),
            Comparator(),
            Comparator(),
        )
        self._over = {"ov": Comparator(), "oc": Comparator()}
        self._draw = 0.0
        self._is_clock_halted = False  # in external dimming, with nothing to notice it
        self._burst: Gate | None = None  # the last that the dimming counter gave while it counted
        self._burst_phase = 0.0  # where it has halted since, as a share of its period

    # What differs between the two parts

    @abstractmethod
    def solve_rails(
        self, pins: Pins, supply: float, is_enabled: bool, has_analog: bool
    ) -> tuple[float, float]:
        """Solve the regulators' pins. Returns the analog rail, and the outputs' rail."""

    @abstractmethod
    def solve_reference(self, pins: Pins, analog: float) -> float:
        """Solve the brightness pins. Returns the error amplifier's reference."""

    @abstractmethod
    def rectified(self, pins: Pins) -> list[tuple[float, float]]:
        """Return the levels at the error amplifier's inverting input, each with its share of the time."""

    @abstractmethod
    def burst_gate(self, pins: Pins, frequency: float, clock: float) -> Gate | None:
        """Return what gates the outputs in run mode. `clock` is the dimming clock's frequency, or 0."""

    @abstractmethod
    def supply_draw(self, pins: Pins, supply: float, is_enabled: bool) -> float:
        """Return the supply current, but for what charges the outputs' loads."""

    @abstractmethod
    def check_interval(self, frequency: float) -> float: ...

    @abstractmethod
    def strike_threshold(self) -> float: ...

    @abstractmethod
    def protect(self, now: float, over_voltage: bool, over_current: bool) -> tuple[bool, float]:
        """Act on the protection comparators. Returns whether they freeze a sweep, and when to look again."""

    def input_rail(self, pins: Pins) -> float:
        """Return the volts above which BRITE_IN's protection conducts."""
        return max(0.0, pins[self.supply_pin].volts)

    def misses_clock(self, pins: Pins) -> bool:
        """Return whether external dimming faults without its clock just now."""
        return True

    def keeps_polarity(self) -> bool:
        """Return whether a level on the dimming clock pin leaves the polarity as it is just now."""
        return False

    # What they share

    def assembly(self) -> Assembly:
        return Gen3Inverter(self)

    def true_value(self, row: str) -> float:
        if row == "uvlo_hysteresis":
            return self.own["uvlo_rising"] - self.own["uvlo_falling"]
        if row == "ea_high_voltage":
            return min(self.own[row], self.own["vdda"])
        if row.startswith("burst_frequency"):
            return self.own["run_frequency"] / self.own[row.replace("frequency", "divider")]
        return super().true_value(row)

    def set_row(self, row: str, value: float) -> None:
        if row == "uvlo_hysteresis":
            row, value = "uvlo_falling", self.own["uvlo_rising"] - value
        elif row.startswith("burst_frequency"):
            if value <= 0:
                raise ValueError("it must be positive")
            row, value = row.replace("frequency", "divider"), self.own["run_frequency"] / value
        elif row.startswith(("burst_duty", "max_duty")) and value > (0.5 if row == "max_duty" else 1.0):
            raise ValueError("no output has such a duty")
        elif row == "ea_high_voltage":  # the amplifier cannot swing above its rail
            self.own["vdda"] = max(self.own["vdda"], value)
        super().set_row(row, value)

    def solve(self, pins: Pins, now: float) -> float:
        supply_pin = pins[self.supply_pin]
        supply = supply_pin.would_settle(blocks.consumer(self._draw))
        if abs(supply - supply_pin.volts) > 1e-3:
            supply_pin.load(blocks.consumer(self._draw))
        self.drift(round(supply, 3))
        value = self.value
        level, wake = self._solve_enable(pins["ENABLE"])
        is_enabled = self._enable.update(
            level + self.noise(), value["enable_run_threshold"], value["enable_shutdown_threshold"]
        )
        is_enabled = is_enabled and supply > _LEAST_SUPPLY
        is_good = self._supply_good.update(supply + self.noise(), value["uvlo_rising"], value["uvlo_falling"])
        has_analog = is_enabled and (is_good or not self.rough("rail_off_in_lockout"))
        analog, output_rail = self.solve_rails(pins, supply, is_enabled, has_analog)

        bias = blocks.bias_pin(
            pins["I_R"], min(analog, value["ir_voltage"]), -value["ir_max_current"], USUAL_I_R
        )
        frequency = self._run_frequency(bias, supply)
        clock = self._solve_mode_pins(pins, analog)
        pins["BRITE_IN"].load(*blocks.leakage(value["brite_in_current"], self.input_rail(pins)))
        over = self._solve_sense_pins(pins)
        freezes, protection_wake = self.protect(now, *over)
        is_on = self._is_on(is_enabled, is_good, supply)
        before = self.sequencer.mode
        wake = min(wake, self._sequence(pins, now, is_on, frequency, clock, freezes))
        if self.sequencer.mode is not before:  # an overload that was there already counts from now
            _, protection_wake = self.protect(now, *over)
        wake = min(wake, protection_wake)

        self.reference = self.solve_reference(pins, analog)
        duty = self._duty(self._solve_amplifier(pins, analog))
        cuts = (
            is_over and not self.has(f"{name}_cuts_nothing")
            for name, is_over in zip(self._over, over, strict=True)
        )
        if any(cuts):  # a level above the threshold resets every pulse at once; a wave cuts each one short
            is_wave = pins["OV_SNS"].wave or pins["OC_SNS"].wave
            duty *= 0.5 if is_wave else RUNT_WIDTH * self.rough("overload_runts")
        self._follow_clock(now, clock)
        gate = self.burst_gate(pins, frequency, clock) if self.sequencer.mode is Mode.RUN else None
        self.train = self.sequencer.train(duty, gate)
        self.mode = self._mode(is_good, gate)
        self._solve_outputs(pins, output_rail, supply, is_enabled and not is_good)

        charging = sum(blocks.charging_current(pins[name], self.train, now) for name in ("AOUT", "BOUT"))
        self._draw = self.supply_draw(pins, supply, is_enabled or self.has("awake_in_sleep")) + charging
        self._draw += 0.03 if self.has("supply_leak") else 0.0
        supply_pin.load(blocks.consumer(self._draw))
        return wake

    def _mode(self, is_good: bool, gate: Gate | None) -> str:
        if self.sequencer.mode is Mode.OFF:
            return "sleep" if is_good else "lockout"
        return "burst_gap" if gate and gate.duty <= 0 else self.sequencer.mode.name.lower()

    def _is_on(self, is_enabled: bool, is_good: bool, supply: float) -> bool:
        if self.sequencer.mode is Mode.FAULT and self.has("supply_keeps_fault"):
            return is_enabled or supply < 4.0
        if self.sequencer.mode is Mode.FAULT and self.has("enable_keeps_fault"):
            return is_good
        return is_enabled and is_good

    def _solve_enable(self, pin: Pin) -> tuple[float, float]:
        value = self.value
        points = (
            (0.0, value["enable_current_0v"]),
            (2.0, value["enable_current_2v"]),
            (5.0, value["enable_current_5v"]),
        )
        pin.load(points)
        return blocks.logic_level(pin)

    def _run_frequency(self, bias: float, supply: float) -> float:
        value = self.value
        # The oscillator is not quite proportional to its current: the two rows of the table give the curve.
        bend = math.log(self.own["run_frequency_max"] / self.own["run_frequency"]) / math.log(
            USUAL_I_R / self.fast_i_r
        )
        low, high = self.table_supplies
        regulation = value["run_frequency_regulation"] * (supply - self.usual_supply) / (high - low)
        return float(value["run_frequency"] * bias**bend * (1 + regulation))

    def solve_tri_state(self, pin: Pin, analog: float) -> int:
        """Returns -1, 0 or 1 for a pin that is low, between its thresholds, or high."""
        value = self.value
        if analog < 1.0:
            pin.load(laws.resistor(70e3))
            return 0
        pin.load(
            ((0.0, value["tri_low_current"]), (value["tri_floating"], 0.0), (5.0, value["tri_high_current"]))
        )
        level = pin.volts + self.noise()
        return -1 if level < value["tri_low"] else int(level > value["tri_high"])

    def _solve_mode_pins(self, pins: Pins, analog: float) -> float:
        """Returns the frequency of a clock on the dimming clock pin, or 0."""
        value, pin = self.value, pins[self.clock_pin]
        self.dimming = list(Dimming)[self.solve_tri_state(pins["DIM_MODE"], analog) + 1]
        if analog < 1.0:
            pin.load(laws.resistor(value["clock_pullup"]))
        else:
            at_zero = value["clock_low_current"]
            bend = min(at_zero + 0.5 / value["clock_pullup"], -1e-7)
            pin.load(((0.0, at_zero), (0.5, bend), (analog, 0.0), (5.0, value["clock_high_current"])))
        rising, falling = value["clock_high_threshold"], value["clock_low_threshold"]
        if pin.wave and pin.low < falling and pin.high > rising:
            self.is_conventional = True
            return pin.wave.frequency
        self.is_clock_high = self._clock.update(pin.volts + self.noise(), rising, falling)
        if not self.keeps_polarity():
            self.is_conventional = self.is_clock_high or self.dimming is Dimming.EXTERNAL
        return 0.0

    def _solve_sense_pins(self, pins: Pins) -> tuple[bool, bool]:
        value, volts = self.value, self.sense_test_volts
        for name, row in (("I_SNS", "i_sns"), ("OV_SNS", "ov"), ("OC_SNS", "oc")):
            negative, positive = value[f"{row}_current_negative"], value[f"{row}_current_positive"]
            pins[name].load(((-volts, negative), (0.0, 0.0), (volts, positive)))
        over_voltage, over_current = (
            comparator.update(
                self._peak(pins[f"{name.upper()}_SNS"]) + self.noise(),
                value[f"{name}_high_threshold"],
                value[f"{name}_low_threshold"],
            )
            for name, comparator in self._over.items()
        )
        return over_voltage, over_current

    def _peak(self, pin: Pin) -> float:
        return pin.high if self.has("protection_half_wave") else blocks.peak(pin)

    def lamp_levels(self, pin: Pin) -> list[tuple[float, float]]:
        """Return the levels that reach the rectifier from I_SNS, each with its share of the time."""
        levels = pin.wave.shares() if pin.wave else [(pin.volts, 1.0)]
        return [(max(0.0, volts), share) for volts, share in levels] if self.has("lamp_half_wave") else levels

    def _sequence(
        self, pins: Pins, now: float, is_on: bool, frequency: float, clock: float, freezes: bool
    ) -> float:
        value, sequencer = self.value, self.sequencer
        settings = Settings(
            frequency,
            value["power_on_delay"] * self.own["run_frequency"] / frequency,
            value["strike_frequency_ratio"],
            round(value["strike_sweeps"]),
            round(value["strike_steps"]),
            round(value["strike_pulses_per_step"]),
            round(value["ignite_cycles"]),
            self.check_interval(frequency),
        )
        lamp = LampSense(
            self.rough("rectifier_bandwidth"),
            bool(self.rough("positive_half_only")),
            bool(self.rough("both_halves_count")),
        )
        wave, noise = pins["I_SNS"].wave, self.noise()
        run_rate = lamp.rate(wave, value["fault_threshold"] + noise)
        if self.has("ignores_lamp_loss"):
            run_rate = frequency
        if self._has_lost(clock) and self.misses_clock(pins) and not self.rough("no_clock_detector"):
            run_rate = 0.0  # the stopped burst counter starves the lamp check
        retry_at = (
            sequencer.since + 0.3 if sequencer.mode is Mode.FAULT and self.has("fault_retries") else NEVER
        )
        if now >= retry_at:
            sequencer.enter(Mode.OFF, now)
        freezes = freezes and not self.has("sweep_never_freezes")
        senses = Senses(lamp.rate(wave, self.strike_threshold() + noise), run_rate, freezes)
        senses = sequencer.with_pickup(senses, pins["I_SNS"], self.strike_threshold(), settings.frequency)
        wake = sequencer.step(now, is_on, self._supply_good.is_high, settings, senses)
        return sequencer.since + 0.3 if sequencer.mode is Mode.FAULT and self.has("fault_retries") else wake

    def _has_lost(self, clock: float) -> bool:
        return self.dimming is Dimming.EXTERNAL and not clock and not self.has("ignores_clock_loss")

    def _follow_clock(self, now: float, clock: float) -> None:
        is_halted = self._has_lost(clock) and bool(self.rough("no_clock_detector"))
        if self.sequencer.mode is not Mode.RUN:
            self._burst, self._burst_phase = None, 0.0
        elif is_halted and not self._is_clock_halted and self._burst:
            self._burst_phase = (now - self._burst.origin) * self._burst.frequency % 1.0
        self._is_clock_halted = is_halted

    def _amplifier_amps(self, difference: float) -> float:
        linear = self.value["ea_transconductance"] * difference
        most = -self.value["ea_source_current"] if linear > 0 else self.value["ea_sink_current"]
        if self.rough("soft_limiting"):
            return most * math.tanh(linear / most)
        return min(most, max(-most, linear))

    def _solve_amplifier(self, pins: Pins, analog: float) -> float:
        value, pin = self.value, pins["EA_OUT"]
        levels = self.rectified(pins)
        if self.has("loop_open"):
            levels = [(0.0, 1.0)]
        amps = sum(share * self._amplifier_amps(self.reference - level) for level, share in levels)
        is_grounded = self.sequencer.mode is Mode.FAULT and not self.rough("amplifier_on_in_fault")
        if analog < 1.0 or is_grounded:
            return pin.load(laws.resistor(1e4))
        ceiling = min(value["ea_high_voltage"], analog)
        return pin.load(laws.amplifier(amps, value["ea_low_voltage"], ceiling), blocks.protection(analog))

    def _duty(self, control: float) -> float:
        valley, top = self.value["ramp_valley"], self.value["ramp_peak"]
        control = top if self.has("pwm_ignores_amplifier") else control
        return self.value["max_duty"] * min(1.0, max(0.0, (control - valley) / (top - valley)))

    def _solve_outputs(self, pins: Pins, rail: float, supply: float, is_locked_out: bool) -> None:
        up, down = (output_stage(self.value[f"output_{way}_current"], rail) for way in ("source", "sink"))
        down = down if supply > _LEAST_SUPPLY else laws.resistor(1e12)
        pull_down = laws.resistor(1e9) if self.has("no_pull_downs") else PULL_DOWN
        train, phase = self.train, 0.4 if self.has("outputs_overlap") else 0.5
        blocks.gate_driver(pins["AOUT"], up, down, train, pull_down)
        if is_locked_out and self.has("high_in_uvlo"):
            pins["BOUT"].load(up, pull_down)
        else:
            second = replace(train, phase=phase) if train else None
            blocks.gate_driver(pins["BOUT"], up, down, second, pull_down)

    def brite_out_ends(self) -> tuple[float, float]:
        """Return BRITE_OUT with BRITE_IN at its lowest, and at its highest."""
        ends = (
            ("conventional_min", "conventional_max")
            if self.is_conventional
            else ("reverse_max", "reverse_min")
        )
        return self.value[f"brite_out_{ends[0]}"], self.value[f"brite_out_{ends[1]}"]

    def dead_band(self, usual: float) -> float:
        """Return by how many volts of BRITE_IN a dimmer reaches its end before the table says."""
        return LEAST_DEAD_BAND if self.rough("no_dead_band") else usual

    def counted_gate(self, frequency: float, duty: float) -> Gate | None:
        """A burst from the dimming counter, which starts with run mode."""
        chatter = self.rough("comparator_noise") / self.brightness_span
        gate = Gate(frequency, max(0.0, duty), self.sequencer.since, chatter=chatter)
        if duty >= 1.0 or self.has("burst_stuck") or not isinstance(self.sequencer.timing, Steady):
            return None
        if self._is_clock_halted:
            return None if self._burst_phase < duty else Gate(frequency, 0.0)
        self._burst = gate
        return gate


def output_stage(amps: float, rail: float) -> laws.Law:
    """One half of a gate driver, which takes `amps` into the pin."""
    return laws.current_source(-amps, 0.0, rail, _OUTPUT_KNEE)
