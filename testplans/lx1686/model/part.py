"""The LX1686 at its pins."""

from typing import ClassVar

import numpy as np

from hil.emulator import STRAY_FARADS, Gate, Periodic, Pin, Pins, Situation, Steady, Timing, laws
from hil.emulator.laws import Law
from testplans.common.model import blocks
from testplans.lx1686.model.parameters import ASSUMPTIONS, DEFECTS, IMPERFECTIONS, PARAMETERS
from testplans.lx1686.model.pll import PhaseLock
from testplans.lx1686.model.ramp import Ramp
from testplans.lx1686.model.situations import situations
from testplans.rangemax.model.analog import Relaxation, output_stage
from testplans.rangemax.model.core import HELD_DOWN, TRI_FARADS, Brightness, RangeMaxModel

_RAMP_FARADS = 208e-12 + STRAY_FARADS  # the pin's own capacitance is part of the table's figures
_TRI_AT_MAX = 2.25  # where the table gives the highest frequency
_SOFT_START_CHARGE = 1e-6 * 2.0  # 2 V on 1 uF
_PULL_UP = 100e3
_DETECTOR_OHMS = 1e6  # behind PD_CR and AFD_C
_FREE_CONTROL = 1.35  # volts on PD_CR at the forced frequency
_CONTROL_REACH = 0.3  # the share by which a load may move that, and the loop still lock
_SWEEP_OHMS, _SWEEP_VOLTS = 15e3, 0.6  # the table's resistor on RAMP_R, and about its volts at the top
_MOST_SWEEP_LOAD = 25.0  # times that resistor's current: the pin's limit of 1 mA
_BRITE_RANGE = (0.5, 2.5)


class Lx1686Model(RangeMaxModel):
    pins = (
        *("VDD", "VDD_P", "ENABLE", "I_R", "TRI_C", "RAMP_C", "RAMP_R"),
        *("OLSNS", "ISNS", "VSNS", "ICOMP", "VCOMP"),
        *("BRITE", "BRT", "BRT_POS", "DIG_DIM", "FVERT", "AFD_C", "PD_CR", "VCO_C", "AOUT", "BOUT"),
    )
    outputs: ClassVar = {"AOUT": "VDD_P", "BOUT": "VDD_P"}
    modes = ("run", "burst_gap", "strike", "sleep", "lockout")
    usual_i_r = 40e3
    full_scale = 2.5
    parameters = PARAMETERS
    ordered = (
        ("tri_peak", "tri_valley"),
        ("ramp_peak", "ramp_valley"),
        ("vco_peak", "vco_valley"),
        ("output_sink_current_3v", "output_sink_current_1v"),
        ("output_source_current_2v", "output_source_current_0v"),
    )
    defects = DEFECTS
    imperfections = IMPERFECTIONS
    assumptions = ASSUMPTIONS

    def __init__(
        self, rng: np.random.Generator | None = None, spread: float = 1.0, variant: str = ""
    ) -> None:
        super().__init__(rng, spread, variant)
        self._ramp, self._vco, self._lock = Relaxation(), Relaxation(), PhaseLock()
        self._is_active = self._was_lit = False

    def true_value(self, row: str) -> float:
        own = self.own
        if row == "tri_frequency":
            per_volt = TRI_FARADS * (1 / own["tri_discharge_current"] - 1 / own["tri_charge_current"])
            return 1 / (per_volt * (own["tri_peak"] - own["tri_valley"]))
        if row == "soft_start_time":
            return _SOFT_START_CHARGE / -own["vamp_source_current"]
        return super().true_value(row)

    def set_row(self, row: str, value: float) -> None:
        if row in ("tri_frequency", "soft_start_time") and value <= 0:
            raise ValueError("it must be positive")
        if row.startswith("ramp_change_threshold") and value > _TRI_AT_MAX - 0.05:
            raise ValueError("it must lie below the 2.25 V of the highest frequency")
        if row == "tri_frequency":
            factor = value / self.true_value(row)
            for name in ("tri_charge_current", "tri_discharge_current"):
                super().set_row(name, self.own[name] * factor)
        elif row == "soft_start_time":
            super().set_row("vamp_source_current", -_SOFT_START_CHARGE / value)
        else:
            super().set_row(row, value)

    def situations(self, supply: float) -> list[Situation]:
        return situations(supply)

    def _by_supply(self, name: str) -> float:
        """Follow the straight line through a row's values at 3 V and at 5.5 V."""
        at_low, at_high = self.value[f"{name}_3v"], self.value[f"{name}_5v5"]
        return at_low + (at_high - at_low) * (self.supply - 3.0) / 2.5

    def _pulled_up(self, pin: Pin) -> float:
        """Return what the comparator of an input with a pull-up sees."""
        return self.logic_input(pin, laws.resistor(_PULL_UP, self.supply)) + self.noise()

    def solve_enable(self, pins: Pins) -> bool:
        rising = min(self._by_supply("enable_threshold"), 0.95 * self.supply)
        return self.enable.update(
            self._pulled_up(pins["ENABLE"]), rising, rising - self.value["enable_hysteresis_3v"]
        )

    def solve_oscillator(self, pins: Pins, now: float) -> Timing | None:
        value, ramp, tri = self.value, pins["RAMP_C"], pins["TRI_C"]
        stalls = (self.has("stalls_at_low_supply") and self.supply < 3.1) or (
            self.has("stalls_at_high_supply") and self.supply > 5.3
        )
        self._is_active = self.is_enabled and self.is_good and not stalls
        self._was_lit = self._is_active and (self._was_lit or self.is_lit)
        strikes = self._is_active and not self.is_lit and not (self._was_lit and self.has("no_restrike"))
        runs_idle = self._is_active and not strikes and bool(self.rough("triangle_runs_lit"))
        self.solve_triangle(
            tri, strikes or runs_idle, -value["tri_charge_current"], value["tri_discharge_current"]
        )
        knee = self._by_supply("ramp_change_threshold")
        pins["RAMP_R"].load(
            laws.source(max(0.0, tri.volts - knee) if tri.is_driven else 0.0, 1.0, 1e-3, 1e-3)
        )
        if not self._is_active:
            ramp.load(HELD_DOWN)
            return None
        share = _RAMP_FARADS / ramp.farads / 2
        added = max(0.0, value["ramp_frequency_max"] - value["ramp_frequency"]) * _sweep_load(pins["RAMP_R"])
        timing = self.swept_by(
            tri,
            share * self.bias * value["ramp_frequency"],
            knee,
            0.0 if runs_idle else share * added / max(0.01, _TRI_AT_MAX - knee),
        )
        ends = value["ramp_valley"], value["ramp_peak"]
        if self._is_ramp_held(ramp):
            amps = self._ramp_amps
            self.wake_at(self._ramp.step(ramp, amps, amps, ends, self.supply, self.noise()))
        else:
            ramp.show(Ramp(timing, *ends))
        return timing

    @property
    def _ramp_amps(self) -> float:
        swing = self.value["ramp_peak"] - self.value["ramp_valley"]
        return 2 * _RAMP_FARADS * swing * self.value["ramp_frequency"] * self.bias

    def _is_ramp_held(self, pin: Pin) -> bool:
        return _is_held(pin, self._ramp_amps, self.value["ramp_peak"])

    def _is_vco_held(self, pin: Pin) -> bool:
        return _is_held(pin, -self.value["vco_source_current"] * self.bias, self.value["vco_peak"])

    def held_output(self, pins: Pins) -> str | None:
        if not self._is_ramp_held(pins["RAMP_C"]):
            return None
        peaks = self._ramp.cycles + (not self._ramp.is_rising)
        return ("AOUT", "BOUT")[peaks % 2]

    def pwm_share(self, pins: Pins, loop: str, level: float) -> float:
        level += self.value["vcmp_offset" if loop == "vcomp" else "icmp_offset"]
        if self._is_ramp_held(pins["RAMP_C"]):
            return float(pins["RAMP_C"].volts + self.noise() < level)
        return (level - self.value["ramp_valley"]) / max(
            0.01, self.value["ramp_peak"] - self.value["ramp_valley"]
        )

    def ramp_valley(self) -> float:
        return self.value["ramp_valley"]

    def solve_dimmer(self, pins: Pins, now: float) -> Brightness:
        value, brite = self.value, self.logic_input(pins["BRITE"])
        is_conventional = self._pulled_up(pins["BRT_POS"]) > value["brt_pos_threshold"]
        is_digital = self._pulled_up(pins["DIG_DIM"]) > value["dig_dim_threshold"]
        if self.has("brite_folds_over") and brite < 0.2:
            brite = 3.0
        level, polarity = (brite, "conventional") if is_conventional else (3.0 - brite, "reverse")
        brt = self.full_scale
        if not is_digital and not self.has("analog_stuck"):
            dark, full = value[f"brt_dark_{polarity}"], value[f"brt_full_{polarity}"]
            brt = max(0.0, min(3.0, dark + (full - dark) * (level - 0.5) / 2.0))
        reference = pins["BRT"].load(
            laws.resistor(10e3, min(brt, self.supply) if self.is_enabled else 0.0),
            blocks.protection(self.supply),
        )
        if self.has("isns_short_range"):
            reference = min(reference, 2.2)
        bursts = self._solve_vco(pins, now)
        sawtooth = value["vco_valley"], value["vco_peak"]
        none, whole = _BRITE_RANGE if self.rough("duty_spans_brite") else sawtooth
        span = max(0.01, whole - none)
        duty = (level - none) / span
        if not is_digital or duty >= 1.0 or self.has("burst_stuck"):
            return Brightness(reference)
        if self._is_vco_held(pins["VCO_C"]) or duty <= 0.0:
            return Brightness(reference, is_dark=duty <= 0.0 or pins["VCO_C"].volts + self.noise() > level)
        chatter = self.rough("comparator_noise") / span
        return Brightness(reference, gate=Gate(bursts.frequency, duty, bursts.origin, chatter=chatter))

    def _solve_vco(self, pins: Pins, now: float) -> Steady:
        value, pin, control = self.value, pins["VCO_C"], pins["PD_CR"]
        free = value["vco_forced_frequency"] * self.bias * (10e-9 + STRAY_FARADS) / pin.farads
        bursts = self._solve_loop(pins, now, Steady(free))
        settles_at = min(self.supply, _FREE_CONTROL * bursts.frequency / free) if self._is_active else 0.0
        control.load(laws.resistor(_DETECTOR_OHMS, settles_at), blocks.protection(self.supply))
        ends = value["vco_valley"], value["vco_peak"]
        if not self._is_active:
            pin.load(HELD_DOWN)
        elif self._is_vco_held(pin):
            amps = -value["vco_source_current"] * self.bias * min(1.0, max(0.05, control.volts / 2.7))
            self.wake_at(self._vco.step(pin, amps, 1e-3, ends, self.supply, self.noise()))
        else:
            pin.show(Periodic("triangle", bursts.frequency, *ends, duty=0.995, origin=bursts.origin))
        return bursts

    def _solve_loop(self, pins: Pins, now: float, free: Steady) -> Steady:
        value, pin, detector = self.value, pins["FVERT"], pins["AFD_C"]
        pin.load(laws.resistor(value["fvert_resistance"]), blocks.protection(self.supply))
        threshold = value["fvert_threshold"] + self.noise()
        frames = pin.wave if self._is_active and pin.low < threshold < pin.high else None
        response = value["afd_response"] * (detector.farads - STRAY_FARADS) / 220e-9
        level = detector.would_settle(laws.resistor(_DETECTOR_OHMS, self.supply / 2))
        is_midway = 0.25 * self.supply < level < 0.75 * self.supply
        if (detector.is_driven or not is_midway) and not self.has("afd_ignored"):
            frames, response = frames if is_midway else None, 0.0
        reach = (
            50.0 if self.has("no_lock_at_40_hz") else 30.0,
            180.0 if self.has("no_lock_at_200_hz") else 230.0,
        )
        reference = None
        if (
            frames
            and reach[0] <= frames.frequency <= reach[1]
            and self._can_steer(pins["PD_CR"], frames, free)
        ):
            slip = 1.0005 if self.has("lock_slips") else 1.0
            reference = Steady(2 * frames.frequency * slip, frames.origin)
        bursts, wake = self._lock.step(now, free, reference, response, self.rough("slow_lock"))
        self.wake_at(wake)
        detector.load(laws.resistor(_DETECTOR_OHMS, 0.0 if bursts is free else self.supply / 2))
        return bursts

    def _can_steer(self, control: Pin, frames: Periodic, free: Steady) -> bool:
        """Return whether the detector can take PD_CR to the volts at which the VCO locks."""
        wanted = _FREE_CONTROL * 2 * frames.frequency / free.frequency
        reached = control.would_settle(laws.resistor(_DETECTOR_OHMS, wanted))
        return abs(reached / wanted - 1) < _CONTROL_REACH and not self.has("PD_CR_open")

    def drivers(self, rail: float) -> tuple[Law, Law]:
        value, strength = self.value, max(0.1, 1 + 0.4 * (rail - 3.0))
        out = [-strength * value[f"output_source_current_{at}"] for at in ("2v", "0v")]
        into = [strength * value[f"output_sink_current_{at}"] for at in ("1v", "3v")]
        return output_stage(out[0], out[1], rail, True), output_stage(into[0], into[1], rail, False)

    def supply_draws(self, pins: Pins) -> tuple[float, float]:
        if not self.is_enabled:
            return 5e-6, 0.0
        return self.value["operating_current"], self.buffer_draw(self.own["ramp_frequency"] / 2)


def _is_held(pin: Pin, amps: float, peak: float) -> bool:
    """Return whether a source, or a leak that takes all its `amps`, keeps an oscillator from running by itself."""
    return pin.is_driven or pin.siemens * peak > amps


def _sweep_load(pin: Pin) -> float:
    """Return the current that RAMP_R gives, as a share of that in the table's resistor. It only sources."""
    volts = pin.would_settle(laws.resistor(_SWEEP_OHMS, _SWEEP_VOLTS))
    return min(_MOST_SWEEP_LOAD, max(0.0, _SWEEP_VOLTS / max(volts, 1e-6) - 1))
