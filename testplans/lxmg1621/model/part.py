"""The LXMG1621 module with its two lamps."""

import math
from dataclasses import replace
from typing import ClassVar

import numpy as np

from hil.emulator import NEVER, Gate, Part, Pin, Pins, Situation, Steady, laws
from testplans.common.model import blocks
from testplans.common.model.lamp import LAMP_DEFECTS, LAMP_IMPERFECTIONS, Lamp
from testplans.lxmg1621.model.overshoot import Overshooting
from testplans.lxmg1621.model.parameters import ASSUMPTIONS, DEFECTS, IMPERFECTIONS, PARAMETERS
from testplans.lxmg1621.model.situations import situations
from testplans.lxmg1621.model.sweep import SweptVoltage

_LAMP_VOLTS = {"-01": 625.0, "-02": 425.0, "-04": 550.0}
_LOCKOUT = 6.5  # volts
_OVERSHOOT, _OVERSHOOT_TIME = 1.6, 0.1
_OVERDRIVE = 1.3
_FLASH_RATE, _FLASH_DUTY = 12.0, 0.1
_SLOPE_STEP = 0.005  # volts on BRITE
_EFFICIENCY = 0.82
_IDLE_AMPS = 0.02  # of its controller
_LOW_SUPPLY = 9.0  # of the rows of minimum current
_BALLAST_OHMS = 200e3  # of an output with its lamp unlit: some 14 pF
# What a generated defect leaves of an output, and of its bursts. No DC passes a transformer, and it rings on
# through a lost pulse.
_STRENGTHS = {"stuck_high": 0.0, "stuck_low": 0.0, "weak": 0.3, "short_swing": 0.7}
_BURST_WIDTHS = {"narrow": 0.7, "wide": 1.3}
_EXTENDED = -0.05  # volts on BRITE

# The table describes the low end of one dimming curve four times. Each row moves the nearer of its two knots.
_KNOTS = {
    "lamp_current_min": "duty_at_zero",
    "brite_for_2pct_duty": "duty_at_zero",
    "lamp_current_min_extended": "duty_extended",
    "brite_for_half_pct_duty": "duty_extended",
}


class Lxmg1621Model(Part):
    pins = ("VIN", "SLEEP", "BRITE", "VSYNC", "LAMP1_HI", "LAMP1_LO", "LAMP2_HI", "LAMP2_LO")
    supply_pin = "VIN"
    outputs: ClassVar = {"LAMP1_HI": "VIN", "LAMP2_HI": "VIN"}
    modes = ("run", "burst_gap", "strike", "sleep", "lockout")
    usual_supply = 12.0
    parameters = PARAMETERS
    defects = LAMP_DEFECTS | DEFECTS
    imperfections = LAMP_IMPERFECTIONS | IMPERFECTIONS
    assumptions = ASSUMPTIONS

    def __init__(
        self, rng: np.random.Generator | None = None, spread: float = 1.0, variant: str = ""
    ) -> None:
        super().__init__(rng, spread, variant or "-01")
        self._current_row = f"lamp_current_{self.variant[1:]}"
        self._lamps = [Lamp(self, _LAMP_VOLTS[self.variant], has_defects=number == 2) for number in (1, 2)]
        self._requested: dict[str, tuple[str, float]] = {}  # by knot: the row that set it, and its value
        self._starts_at = NEVER
        self._sync = (0.0, NEVER)  # VSYNC's frequency, and when the burst is locked to it
        self._draw = 0.0

    def true_value(self, row: str) -> float:
        curve = _curve(self.own)
        if row in ("lamp_current_min", "lamp_current_min_extended"):
            droop = self.parameters[self._current_row].per_volt * (_LOW_SUPPLY - self.usual_supply)
            return self.own[self._current_row] * (1 + droop) * self.own[_KNOTS[row]]
        if row in _KNOTS:
            inverse = tuple((duty, volts) for volts, duty in curve)
            return laws.amps_at(inverse, 0.02 if row == "brite_for_2pct_duty" else 0.005)
        return super().true_value(row)

    def set_row(self, row: str, value: float) -> None:
        if row in _KNOTS:
            self._requested[_KNOTS[row]] = (row, value)
        else:
            super().set_row(row, value)
        self._fit_curve()

    def _fit_curve(self) -> None:
        """Put the knots where every row that has been set comes true."""
        for _ in range(30):
            for knot, (row, value) in self._requested.items():
                low, high = (1e-4, 0.9) if knot == "duty_at_zero" else (-0.5, self.own["duty_at_zero"] - 1e-6)
                for _ in range(45):
                    self.own[knot] = (low + high) / 2
                    is_short = (self.true_value(row) < value) == row.startswith("lamp_current")
                    low, high = (self.own[knot], high) if is_short else (low, self.own[knot])
            if "duty_extended" not in self._requested:  # the curve keeps its slope
                self.own["duty_extended"] = self.own["duty_at_zero"] - 0.015
                if self._requested and self._requested["duty_at_zero"][0] == "lamp_current_min":
                    self.own["duty_extended"] = self.own["duty_at_zero"] / 4
        for row, value in self._requested.values():
            if abs(self.true_value(row) - value) > 1e-4 * abs(value) + 1e-9:
                raise ValueError("no dimming curve that rises with BRITE goes through it")

    def rating(self, pin: str, pins: Pins) -> tuple[float, float]:
        if pin in ("SLEEP", "VSYNC"):
            return -0.3, max(0.35, pins["VIN"].volts)
        return {"VIN": (-0.3, 18.0), "BRITE": (-0.3, 6.5)}.get(pin, (0.0, 0.0))

    def situations(self, supply: float) -> list[Situation]:
        return situations(supply)

    def solve(self, pins: Pins, now: float) -> float:
        supply = pins["VIN"].load(*self._supply_laws())
        self.drift(round(supply, 2))
        value, is_powered = self.value, self._works_at(supply)
        sleep = pins["SLEEP"].load(laws.resistor(5.0 / value["sleep_input_current"]))
        pull_up = laws.current_source(-value["brite_current"] if is_powered else 0.0, 0.0, 4.5, 0.5)
        brightness = pins["BRITE"].load(pull_up, laws.resistor(1e9))
        pins["VSYNC"].load(laws.resistor(value["vsync_impedance"]))

        threshold = (
            3.0
            if self.has("sleep_needs_3v")
            else 0.6
            if self.has("runs_at_0v8")
            else value["sleep_threshold"]
        )
        is_awake = is_powered and sleep + self.noise() > threshold
        self._starts_at = min(self._starts_at, now + self.rough("slow_start")) if is_awake else NEVER
        is_on = now >= self._starts_at
        self.mode = "run" if is_awake else "sleep" if is_powered else "lockout"
        gate = self._burst(pins["VSYNC"], brightness, is_on, now)
        watts, changes_at = self._solve_outputs(pins, gate, is_on, now)

        if is_awake:
            self._draw = _IDLE_AMPS + watts / (0.45 if self.has("inefficient") else _EFFICIENCY) / supply
        else:
            self._draw = _IDLE_AMPS if self.has("idles_asleep") else value["sleep_current"]
        pins["VIN"].load(*self._supply_laws())
        return min(due for due in (NEVER, self._starts_at, self._sync[1], changes_at) if due > now)

    def _supply_laws(self) -> tuple[laws.Law, laws.Law]:
        """The lamps' power is taken only from a supply at which the module works."""
        own = min(self._draw, _IDLE_AMPS)
        lamps = self._draw - own
        return blocks.consumer(own), laws.curve(
            (0.0, 0.0), (_LOCKOUT, 0.0), (_LOCKOUT + 1, lamps), (_LOCKOUT + 2, lamps)
        )

    def _works_at(self, supply: float) -> bool:
        least = 9.0 if self.has("stops_below_9v") else _LOCKOUT
        return least < supply < (15.0 if self.has("stops_above_15v") else math.inf)

    def _unregulated(self, defect: str, pins: Pins) -> float:
        """Return the factor of a quantity that follows the supply if the unit has the `defect`, and otherwise 1."""
        return max(_LOCKOUT, round(pins["VIN"].volts, 1)) / self.usual_supply if self.has(defect) else 1.0

    def _solve_outputs(self, pins: Pins, gate: Gate | None, is_on: bool, now: float) -> tuple[float, float]:
        """Returns the power in the lamps, and when an output next changes."""
        hertz = self.value["run_frequency"] * self._unregulated("frequency_follows_supply", pins)
        settles_at = self._starts_at + _OVERSHOOT_TIME
        overshoots = is_on and now < settles_at and self.has("start_overshoots")
        start_volts = self.value["lamp_start_voltage"] * (_OVERSHOOT if overshoots else 1.0)
        start_volts *= self._unregulated("start_follows_supply", pins)
        changes_at = settles_at if overshoots else NEVER
        for number, lamp in enumerate(self._lamps, 1):
            delay = self.rough("slow_strike") * number / len(self._lamps)  # no two lamps strike together
            is_cut_off = self.has(f"LAMP{number}_HI_open") or self.has(f"LAMP{number}_LO_open")
            open_volts = self._strength(pins, number, is_on) * start_volts
            changes_at = min(changes_at, lamp.step(now, 0.0 if is_cut_off else open_volts, delay))
        is_overdriven = self.rough("lone_lamp_overdriven") and not all(lamp.is_lit for lamp in self._lamps)
        full_amps = self.value[self._current_row] * (_OVERDRIVE if is_overdriven else 1.0)
        full_amps *= self._unregulated("current_follows_supply", pins)
        if gate and self.has("dimming_lowers_current"):
            full_amps *= 0.7 + 0.3 * gate.duty
        watts = 0.0
        for number, lamp in enumerate(self._lamps, 1):
            hot, cold = pins[f"LAMP{number}_HI"], pins[f"LAMP{number}_LO"]
            strength = self._strength(pins, number, is_on)
            is_slow = number == 2 and self.has("second_output_slow")
            timing = Steady(0.8 * hertz if is_slow else hertz, self._starts_at if is_on else 0.0)
            if lamp.is_lit:
                bursts = self._bursts_of(number, gate)
                is_unlimited = self.has("no_short_protection") and not lamp.volts
                amps = strength * full_amps * (3.0 if is_unlimited else 1.0)
                lamp.show(hot, cold, timing, bursts, amps)
                if bursts and self.has("bursts_overshoot"):
                    cold.show(Overshooting(cold.signal, bursts))
                watts += lamp.volts * amps * (bursts.duty if bursts else 1.0)
                continue
            lamp.show(hot, cold, timing, None, strength * start_volts)
            if strength and self.rough("sweeps_unlit"):
                hot.show(SweptVoltage(timing, strength * start_volts))
        return watts, changes_at

    def _strength(self, pins: Pins, number: int, is_on: bool) -> float:
        """Return an output's share of its current, or of its start voltage while its lamp is unlit."""
        name, is_lit = f"LAMP{number}_HI", self._lamps[number - 1].is_lit
        defect = self.output_defect(name, "strike" if self.mode == "run" and not is_lit else self.mode)
        runs_on = defect == "runs_on" and self.mode != "run" and pins["VIN"].volts > _LOCKOUT / 2
        if not (is_on or runs_on) or pins[name].is_tied:  # no other pin bears the start voltage
            return 0.0
        strength = 0.8 if number == 2 and self.has("weak_second_output") else _STRENGTHS.get(defect, 1.0)
        return strength if is_lit else strength / math.hypot(1.0, _BALLAST_OHMS * pins[name].siemens)

    def _bursts_of(self, number: int, gate: Gate | None) -> Gate | None:
        name = f"LAMP{number}_HI"
        if gate is None or self.output_defect(name, "burst_gap") == "runs_on":
            return None
        duty = gate.duty * _BURST_WIDTHS.get(self.output_defect(name, "run"), 1.0)
        if number == 2 and self.has("second_lamp_dimmer"):
            duty *= 0.8
        if number == 2 and self.has("second_lamp_never_locks"):
            gate = replace(gate, frequency=self.value["free_burst_rate"])
        return replace(gate, duty=duty) if duty < 1.0 else None

    def _burst(self, vsync: Pin, brightness: float, is_on: bool, now: float) -> Gate | None:
        sync = self._sync_frequency(vsync) if is_on else 0.0
        if sync != self._sync[0]:
            self._sync = (sync, now + self.rough("slow_lock") if sync else NEVER)
        duty = self._duty(brightness)
        if duty >= 1.0 or not is_on:
            return None
        if duty < (0.03 if self.has("flickers_when_dim") else self.rough("restrike_duty")):
            return Gate(_FLASH_RATE, _FLASH_DUTY, self._starts_at)
        slope = (self._duty(brightness + _SLOPE_STEP) - duty) / _SLOPE_STEP
        chatter = slope * self.rough("comparator_noise")
        free_rate = 70.0 if self.has("slow_burst") else self.value["free_burst_rate"]
        if not vsync.wave or now < self._sync[1]:
            return Gate(free_rate, duty, self._starts_at, chatter=chatter)
        multiple = max(1, round(free_rate / sync)) if self.rough("locks_to_nearest") else 2
        slip = 1.0008 if self.has("lock_slips") else 1.0
        return Gate(multiple * sync * slip, duty, vsync.wave.origin, chatter=chatter)

    def _duty(self, brightness: float) -> float:
        return max(0.2 if self.has("dims_to_20pct") else 0.0, laws.amps_at(_curve(self.value), brightness))

    def _sync_frequency(self, pin: Pin) -> float:
        """Return the frequency of pulses that it can lock to, or 0."""
        wave = pin.wave
        if wave is None or self.has("never_locks"):
            return 0.0
        rising = 4.5 if self.has("vsync_needs_4v5") else self.value["vsync_threshold"]
        falling = 0.8 if self.has("vsync_stuck_at_1v") else self.value["vsync_threshold"] - 0.5
        is_seen = pin.high + self.noise() > rising and pin.low + self.noise() < falling
        is_wide = wave.duty / wave.frequency >= (50e-6 if self.has("misses_short_sync") else 10e-6)
        is_in_range = 40.0 <= wave.frequency <= (120.0 if self.has("narrow_lock") else 200.0)
        return wave.frequency if is_seen and is_wide and is_in_range else 0.0


def _curve(value: dict[str, float]) -> laws.Law:
    """Burst duty against BRITE."""
    return (
        (_EXTENDED, value["duty_extended"]),
        (0.0, value["duty_at_zero"]),
        (value["brite_for_full_duty"], 1.0),
    )
