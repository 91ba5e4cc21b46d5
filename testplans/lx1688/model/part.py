"""The LX1688 at its pins."""

from typing import ClassVar

from hil.emulator import (
    NEVER,
    STRAY_FARADS,
    Gate,
    Periodic,
    Pin,
    Pins,
    PulseTrain,
    Situation,
    Steady,
    Timing,
    laws,
)
from hil.emulator.laws import Law
from testplans.common.model import blocks
from testplans.lx1688.model.parameters import ALIASES, ASSUMPTIONS, DEFECTS, IMPERFECTIONS, PARAMETERS
from testplans.lx1688.model.situations import situations
from testplans.rangemax.model import core as rangemax
from testplans.rangemax.model.analog import output_stage
from testplans.rangemax.model.core import HIGH_IMPEDANCE, TRI_FARADS, Brightness, RangeMaxModel

_RAMP = (0.75, 2.25)
_MID_SUPPLY = 4.25
_BEPOL_HYSTERESIS = 0.1  # volts; more than the part's own current moves its supply by
_SETTLED_AMPS, _SETTLING_STEP = 5e-6, 1e-4
_FILTER_OHMS = 100e3
_RESET_OHMS = 450e3  # which take 0.1 uF to half the supply in the table's 31 ms
_BRITE_FLOOR = 0.5  # volts, at which BRITE is clamped
_SOFT_START_PER_FARAD = 4.5e6  # seconds: formula 5
_DARK = 0.1  # volts of BRT, below which ICOMP is discharged
_DIGITAL = ("BEPOL", "ENABLE", "SLAVE", "PHA_SYNC", "RMP_RST", "FAULT", "AOUT", "BOUT", "VDD", "VDD_P")


class Lx1688Model(RangeMaxModel):
    pins = (
        *_DIGITAL,
        *("VDDSW", "I_R", "CPOR", "TRI_C", "BRITE", "CPWM1", "CPWM2"),
        *("OLSNS", "ISNS", "VSNS", "ICOMP", "VCOMP"),
    )
    outputs: ClassVar = {
        "AOUT": "VDD_P",
        "BOUT": "VDD_P",
        "FAULT": "VDD",
        "PHA_SYNC": "VDD",
        "RMP_RST": "VDD",
    }
    modes = ("run", "burst_gap", "strike", "fault", "sleep", "lockout")
    usual_i_r = 80e3
    full_scale = 1.7
    parameters = PARAMETERS
    aliases = ALIASES
    ordered = (
        ("tri_peak", "tri_valley"),
        ("brite_conventional_max", "brite_conventional_min"),
        ("brite_reverse_min", "brite_reverse_max"),
        ("logic_high", "logic_low"),
    )
    counts = ("strike_sweeps",)
    defects = DEFECTS
    imperfections = IMPERFECTIONS
    assumptions = ASSUMPTIONS

    _polarity = 1  # of BEPOL: -1 low, 0 open, 1 high
    _on_since = NEVER
    _hides_fault = False
    _was_lit = False
    _sweeps = 0  # on the strike counter

    def set_row(self, row: str, value: float) -> None:
        if row.endswith("_duty") and row in self.own and value >= 1.0:
            raise ValueError("no output has such a duty")
        if row == "logic_high" and value > self.usual_supply:
            raise ValueError("no output rises above its supply")
        if row == "run_frequency_regulation" and abs(value) > 0.2:
            raise ValueError("the oscillator would stop within the supply range")
        super().set_row(row, value)

    def rating(self, pin: str, pins: Pins) -> tuple[float, float]:
        low, high = super().rating(pin, pins)
        return low if pin in _DIGITAL else -0.1, high

    def situations(self, supply: float) -> list[Situation]:
        return situations(supply)

    def solve_enable(self, pins: Pins) -> bool:
        level = self.logic_input(pins["BEPOL"], laws.resistor(500e3, self.supply / 2)) + self.noise()
        level += _BEPOL_HYSTERESIS * self._polarity
        self._polarity = -1 if level < 0.25 * self.supply else int(level > 0.75 * self.supply)
        if self._polarity == 0 and self.has("floating_reads_low"):
            self._polarity = -1
        rising = self.value["enable_threshold"]
        is_high = self.enable.update(
            self.logic_input(pins["ENABLE"]) + self.noise(), rising, rising - self.value["enable_hysteresis"]
        )
        if self._polarity > 0 and self.has("never_sleeps"):
            return True
        return is_high != (self._polarity < 0 and not self.has("never_active_low"))

    def solve_oscillator(self, pins: Pins, now: float) -> Timing | None:
        value = self.value
        is_active = self._is_out_of_reset(pins["CPOR"], now)
        self._solve_strike_counter(pins["TRI_C"], is_active)
        regulation = value["run_frequency_regulation"]
        run = self.bias * value["run_frequency"] * (1 + regulation * (max(self.supply, 2.0) - _MID_SUPPLY))
        run /= 1 + regulation * (self.usual_supply - _MID_SUPPLY)
        per_volt = (self.bias * value["strike_frequency_max"] - run) / max(
            0.01, value["tri_peak"] - value["tri_valley"]
        )
        striking = self.swept_by(pins["TRI_C"], run, value["tri_valley"], per_volt)
        is_slave = self.logic_input(pins["SLAVE"]) + self.noise() > self.supply / 2
        if is_slave:
            running = self._follow_master(pins) or Steady(run)
        else:
            running = Steady(run)
            self._send_clocks(pins, striking if self.has("clocks_follow_strike") else running, run)
        self._logic_output(
            pins["FAULT"], value["fault_output_current"], self.is_faulted and not self._hides_fault
        )
        if not is_active or self.is_faulted:
            return None
        return running if self.is_lit or (is_slave and self.has("slave_never_sweeps")) else striking

    def _is_out_of_reset(self, pin: Pin, now: float) -> bool:
        level = pin.load(laws.resistor(_RESET_OHMS))
        is_held_up = level > self.supply / 2
        if is_held_up or not (self.is_good and (self.is_enabled or self.rough("reset_by_supply_only"))):
            self._on_since = NEVER
            return False
        self._on_since = min(self._on_since, now)
        seconds = self.value["power_on_reset"] * (pin.farads - STRAY_FARADS) / 100e-9
        is_skipped = pin.is_driven or self.has("no_reset")
        released = self._on_since + (0.0 if is_skipped else seconds / (1 + pin.siemens * _RESET_OHMS))
        if now < released:
            self.wake_at(released)
        return self.is_enabled and now >= released

    def _solve_strike_counter(self, pin: Pin, is_active: bool) -> None:
        value = self.value
        is_kept_asleep = self.has("enable_keeps_fault") or bool(self.rough("enable_keeps_fault"))
        if self.has("enable_clears_flag_only"):
            self._hides_fault = (
                self.is_faulted and self.is_good and (self._hides_fault or not self.is_enabled)
            )
            is_kept_asleep = True
        by_enable = not self.is_enabled and self.supply > 4.0 and not is_kept_asleep
        by_supply = not self.is_good and not self.has("supply_keeps_fault")
        is_healthy = not (is_kept_asleep or self.has("supply_keeps_fault"))
        if (
            by_enable
            or by_supply
            or (is_healthy and not is_active)
            or (self.is_lit and self.has("fault_retries"))
        ):
            self.is_faulted = False
        self._was_lit = is_active and (self._was_lit or self.is_lit)
        amps = 2 * (value["tri_peak"] - value["tri_valley"]) * TRI_FARADS * value["tri_frequency"]
        is_cut_off = self.is_lit and not self.rough("triangle_runs_lit")
        before = self.triangle.cycles
        self.solve_triangle(pin, is_active and not is_cut_off and not self.is_faulted, amps, amps)
        if not is_active or self.is_faulted or (self.is_lit and not self.rough("count_kept_lit")):
            self._sweeps = 0
        elif not self.is_lit:
            self._sweeps += self.triangle.cycles - before
        is_counting = not (self._was_lit and self.has("ignores_lamp_loss"))
        if is_counting and self._sweeps >= round(value["strike_sweeps"]):
            self.is_faulted = True
            self.solve_triangle(pin, False, amps, amps)

    def _logic_laws(self, amps: float) -> tuple[Law, Law]:
        """Return an output's laws when high and when low."""
        high = max(0.0, self.supply - self.usual_supply + self.value["logic_high"])
        low, slack = min(self.value["logic_low"], high), max(0.1, high - self.supply + 0.9)
        return laws.source(high, slack / -amps, -amps, -amps), laws.source(low, slack / -amps, -amps, -amps)

    def _logic_output(self, pin: Pin, amps: float, is_high: bool) -> None:
        pin.load(self._logic_laws(amps)[not is_high] if self.is_enabled else rangemax.HELD_DOWN)

    def _send_clocks(self, pins: Pins, phases: Timing, frequency: float) -> None:
        runs = self.is_enabled and self.is_good and not (self.is_faulted and self.has("clocks_stop_in_fault"))
        for name, timing in (("pha_sync", phases), ("rmp_rst", Steady(2 * frequency))):
            pin, amps = pins[name.upper()], self.value[f"{name}_output_current"]
            if runs:
                phase = 0.5 if name == "pha_sync" and self.rough("sync_inverted") else 0.0
                train = PulseTrain(timing, self.value[f"{name}_output_duty"], phase)
                blocks.gate_driver(pin, *self._logic_laws(amps), train)
            else:
                self._logic_output(pin, amps, False)

    def _follow_master(self, pins: Pins) -> Timing | None:
        reset = self._clock_input(pins["RMP_RST"], 0.08 if self.has("needs_wide_reset") else 0.03)
        phase = self._clock_input(pins["PHA_SYNC"], 0.49 if self.has("needs_even_sync") else 0.45)
        if not reset or not phase or self.has("slave_runs_free"):
            return None
        if abs(2 * phase.frequency / reset.frequency - 1) > 1e-9:
            return None
        ramps = round((phase.origin - reset.origin) * reset.frequency) + self.has("slave_in_antiphase")
        ramps += bool(self.rough("sync_inverted"))
        return Steady(phase.frequency, reset.origin + ramps / reset.frequency)

    def _clock_input(self, pin: Pin, least_duty: float) -> Periodic | None:
        pin.load(HIGH_IMPEDANCE, blocks.protection(self.supply))
        wave = pin.wave
        return wave if wave and wave.low < self.supply / 2 < wave.high and wave.duty >= least_duty else None

    def _brt(self, brite: float) -> float:
        value = self.value
        dark, full = (value["brt_dark"], value["brt_full"]) if self.is_enabled else (0.0, 0.0)
        if self._polarity > 0:
            points = (value["brite_conventional_min"], dark), (value["brite_conventional_max"], full)
        else:
            points = (value["brite_reverse_max"], full), (value["brite_reverse_min"], dark)
        return blocks.interpolate(brite, *points)

    def solve_dimmer(self, pins: Pins, now: float) -> Brightness:
        pin, node = pins["BRITE"], pins["CPWM1"]
        pins["CPWM2"].load(rangemax.HELD_DOWN)
        brt, gate, wave = self._brt(self.logic_input(pin)), None, pin.wave
        is_open = self.has("filter_open") or self.has("CPWM2_open")
        farads = 0.0 if is_open else node.farads + pins["CPWM2"].farads
        is_filtered = bool(wave and _FILTER_OHMS * farads * wave.frequency > 1.0)
        if wave and (is_filtered or wave.shape != "pulse" or wave.frequency > blocks.SLOW_INPUT):
            brt = sum(share * self._brt(volts) for volts, share in wave.shares())
            ends = self._brt(wave.low), self._brt(wave.high)
            if wave.shape == "pulse" and not is_filtered and min(ends) < _DARK < max(ends):
                gate = _gate_of(wave, opens_high=ends[1] > ends[0])
        shift = _BRITE_FLOOR if self.is_enabled and self.rough("cpwm_above_brt") else 0.0
        reference = node.load(laws.resistor(_FILTER_OHMS, brt + shift)) - shift
        if gate or self.has("analog_stuck"):
            reference = max(self._brt(pin.low), self._brt(pin.high)) if gate else self.value["brt_full"]
        gate = None if self.has("burst_stuck") else gate
        return Brightness(reference - self.value["isns_threshold"], reference + self.noise() < _DARK, gate)

    def pwm_share(self, pins: Pins, loop: str, level: float) -> float:
        return (level - _RAMP[0]) / (_RAMP[1] - _RAMP[0])

    def ramp_valley(self) -> float:
        return _RAMP[0]

    def soft_start(self, pins: Pins) -> float:
        by_formula = _SOFT_START_PER_FARAD * pins["VCOMP"].farads * self.rough("soft_start_by_formula")
        return max(by_formula, super().soft_start(pins))

    def drivers(self, rail: float) -> tuple[Law, Law]:
        out, into = (
            blocks.interpolate(
                rail,
                (3.0, self.value[f"output_{way}_current_3v"]),
                (5.5, self.value[f"output_{way}_current_5v5"]),
            )
            for way in ("source", "sink")
        )
        return output_stage(-out, -1.2 * out, rail, True), output_stage(into, 1.2 * into, rail, False)

    def supply_draws(self, pins: Pins) -> tuple[float, float]:
        value, switched = self.value, pins["VDDSW"]
        if self.is_enabled:
            before = switched.amps
            switched.load(laws.resistor(0.2 / -value["vddsw_current"], pins["VDD"].volts))
            if abs(switched.amps - before) > _SETTLED_AMPS:  # it moves VDD, through the supply's lead
                self.wake_at(switched.now + _SETTLING_STEP)
            flag = pins["FAULT"]
            loads = min(0.0, switched.amps) + (
                min(0.0, flag.amps) if flag.volts > value["logic_low"] else 0.0
            )
            return value["operating_current"] - loads, self.buffer_draw(self.own["run_frequency"])
        switched.load(laws.current_source(-value["vddsw_off_current"], 0.0, self.supply))
        mode = "low" if self._polarity < 0 else "high"
        return value[f"sleep_current_active_{mode}"], value[f"vddp_leakage_active_{mode}"]


def _gate_of(wave: Periodic, opens_high: bool) -> Gate:
    if opens_high:
        return Gate(wave.frequency, wave.duty, wave.origin)
    return Gate(wave.frequency, 1 - wave.duty, wave.origin + wave.duty / wave.frequency)
