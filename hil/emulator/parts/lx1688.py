"""The LX1688 at its pins."""

from collections.abc import Mapping
from typing import ClassVar

from hil.emulator import laws
from hil.emulator.laws import Law
from hil.emulator.node import STRAY_FARADS, Node
from hil.emulator.part import NEVER, Defect, Parameter, Pins
from hil.emulator.parts import blocks, rangemax
from hil.emulator.parts.rangemax import HIGH_IMPEDANCE, TRI_FARADS, Brightness, RangeMax
from hil.emulator.parts.rangemax_blocks import output_stage
from hil.emulator.signals import Periodic, PulseTrain
from hil.emulator.timing import Gate, Steady, Timing

P = Parameter
_RAMP = (0.75, 2.25)
_MID_SUPPLY = 4.25
_FILTER_OHMS = 100e3
_DARK = 0.1  # volts of BRT, below which ICOMP is discharged
_DIGITAL = ("BEPOL", "ENABLE", "SLAVE", "PHA_SYNC", "RMP_RST", "FAULT", "AOUT", "BOUT", "VDD", "VDD_P")
_ANALOG_CHECKS = ("dimming_analog_conventional", "dimming_analog_reverse", "dimming_analog_active_low")


class Lx1688(RangeMax):
    pins = (
        *_DIGITAL,
        *("VDDSW", "I_R", "CPOR", "TRI_C", "BRITE", "CPWM1", "CPWM2"),
        *("OLSNS", "ISNS", "VSNS", "ICOMP", "VCOMP"),
    )
    usual_i_r = 80e3
    full_scale = 1.7
    parameters: ClassVar[Mapping[str, Parameter]] = {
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
        "run_frequency": P(65e3, 750, 3e-4),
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
    aliases: ClassVar[Mapping[str, str]] = {
        "isns_threshold_commercial": "isns_threshold",
        "isns_threshold_industrial": "isns_threshold",
        "run_frequency_commercial": "run_frequency",
        "run_frequency_industrial": "run_frequency",
        **{f"{loop}amp_{way}_current": f"amp_{way}_current" for loop in "vi" for way in ("source", "sink")},
    }
    ordered = (
        ("tri_peak", "tri_valley"),
        ("brite_conventional_max", "brite_conventional_min"),
        ("brite_reverse_min", "brite_reverse_max"),
        ("logic_high", "logic_low"),
    )
    counts = ("strike_sweeps",)
    defects: ClassVar[Mapping[str, Defect]] = rangemax.DEFECTS | {
        "fault_retries": Defect("a fault clears as soon as lamp current returns", ("fault_latches",)),
        "enable_keeps_fault": Defect("cycling ENABLE does not clear a fault", ("fault_clears_on_enable",)),
        "supply_keeps_fault": Defect(
            "cycling the supply does not clear a fault", ("fault_clears_on_supply",)
        ),
        "ignores_lamp_loss": Defect("once lit, it never times out", ("lamp_loss_shuts_down",)),
        "analog_stuck": Defect("the lamp current ignores the level on BRITE", _ANALOG_CHECKS),
        "burst_stuck": Defect("a PWM signal on BRITE does not gate the outputs", ("burst_duty",)),
        "filter_open": Defect("the CPWM capacitor filters nothing", ("dimming_filtered_pwm",)),
        "never_active_low": Defect("ENABLE is active high whatever BEPOL is", ("enable_polarity_bepol_low",)),
        "floating_reads_low": Defect("an open BEPOL counts as low", ("enable_polarity_bepol_open",)),
        "never_sleeps": Defect("with BEPOL high, ENABLE does not stop it", ("enable_polarity_bepol_high",)),
        "slave_runs_free": Defect("a slave ignores its master", ("slave_follows_master",)),
        "slave_in_antiphase": Defect("a slave swaps AOUT and BOUT", ("slave_follows_master",)),
        "slave_never_sweeps": Defect("a slave strikes at its master's frequency", ("slave_strikes_alone",)),
        "needs_even_sync": Defect("a slave needs 49 % on PHA_SYNC", ("pha_sync_input_duty",)),
        "needs_wide_reset": Defect("a slave needs 8 % on RMP_RST", ("rmp_rst_input_duty",)),
        "clocks_stop_in_fault": Defect("a master's clocks stop in a fault", ("master_clocks_in_fault",)),
        "clocks_follow_strike": Defect(
            "a master's clocks sweep with its strike", ("master_clocks_in_strike",)
        ),
    }
    assumptions = (
        *rangemax.ASSUMPTIONS,
        "CPWM1 carries BRT behind 100 kohm, and CPWM2 is the filter's return. Below 0.1 V, BRT asks for darkness.",
        "The current loop holds ISNS at BRT less the ISNS threshold. The ramp runs from 0.75 to 2.25 V.",
        "The strike frequency is linear in TRI_C from valley to peak. A lit lamp clears the strike counter.",
        "The power-on reset also follows ENABLE, and is proportional to CPOR, whose own waveform is not emulated.",
        "The logic levels are those of unloaded outputs. Their currents hold from 0.9 V below the supply.",
        "A slave without valid clocks runs at its own frequency. AOUT's pulse lies in the high half of PHA_SYNC.",
    )

    _polarity = 1  # of BEPOL: -1 low, 0 open, 1 high
    _on_since = NEVER
    is_faulted = False
    _was_lit = False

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

    def solve_enable(self, pins: Pins) -> bool:
        level = self.logic_input(pins["BEPOL"], laws.resistor(500e3, self.supply / 2))
        self._polarity = -1 if level < 0.25 * self.supply else int(level > 0.75 * self.supply)
        if self._polarity == 0 and self.has("floating_reads_low"):
            self._polarity = -1
        rising = self.value["enable_threshold"]
        is_high = self.enable.update(
            self.logic_input(pins["ENABLE"]), rising, rising - self.value["enable_hysteresis"]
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
        is_slave = self.logic_input(pins["SLAVE"]) > self.supply / 2
        if is_slave:
            running = self._follow_master(pins) or Steady(run)
        else:
            running = Steady(run)
            self._send_clocks(pins, striking if self.has("clocks_follow_strike") else running, run)
        self._logic_output(pins["FAULT"], value["fault_output_current"], self.is_faulted)
        if not is_active or self.is_faulted:
            return None
        return running if self.is_lit or (is_slave and self.has("slave_never_sweeps")) else striking

    def _is_out_of_reset(self, pin: Node, now: float) -> bool:
        pin.load(laws.resistor(1e6))
        if not (self.is_enabled and self.is_good):
            self._on_since = NEVER
            return False
        self._on_since = min(self._on_since, now)
        released = self._on_since + self.value["power_on_reset"] * (pin.farads - STRAY_FARADS) / 100e-9
        if now < released:
            self.wake_at(released)
        return now >= released

    def _solve_strike_counter(self, pin: Node, is_active: bool) -> None:
        value = self.value
        by_enable = not self.is_enabled and self.supply > 4.0 and not self.has("enable_keeps_fault")
        by_supply = not self.is_good and not self.has("supply_keeps_fault")
        is_healthy = not (self.has("enable_keeps_fault") or self.has("supply_keeps_fault"))
        if (
            by_enable
            or by_supply
            or (is_healthy and not is_active)
            or (self.is_lit and self.has("fault_retries"))
        ):
            self.is_faulted = False
        self._was_lit = is_active and (self._was_lit or self.is_lit)
        amps = 2 * (value["tri_peak"] - value["tri_valley"]) * TRI_FARADS * value["tri_frequency"]
        self.solve_triangle(pin, is_active and not self.is_lit and not self.is_faulted, amps, amps)
        is_counting = not (self._was_lit and self.has("ignores_lamp_loss"))
        if is_counting and self.triangle.cycles >= round(value["strike_sweeps"]):
            self.is_faulted = True
            self.solve_triangle(pin, False, amps, amps)

    def _logic_laws(self, amps: float) -> tuple[Law, Law]:
        """Return an output's laws when high and when low."""
        high = max(0.0, self.supply - self.usual_supply + self.value["logic_high"])
        low, slack = min(self.value["logic_low"], high), max(0.1, high - self.supply + 0.9)
        return laws.source(high, slack / -amps, -amps, -amps), laws.source(low, slack / -amps, -amps, -amps)

    def _logic_output(self, pin: Node, amps: float, is_high: bool) -> None:
        pin.load(self._logic_laws(amps)[not is_high] if self.is_enabled else rangemax.HELD_DOWN)

    def _send_clocks(self, pins: Pins, phases: Timing, frequency: float) -> None:
        runs = self.is_enabled and self.is_good and not (self.is_faulted and self.has("clocks_stop_in_fault"))
        for name, timing in (("pha_sync", phases), ("rmp_rst", Steady(2 * frequency))):
            pin, amps = pins[name.upper()], self.value[f"{name}_output_current"]
            if runs:
                train = PulseTrain(timing, self.value[f"{name}_output_duty"])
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
        return Steady(phase.frequency, reset.origin + ramps / reset.frequency)

    def _clock_input(self, pin: Node, least_duty: float) -> Periodic | None:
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
        farads = 0.0 if self.has("filter_open") else node.farads + pins["CPWM2"].farads
        is_filtered = bool(wave and _FILTER_OHMS * farads * wave.frequency > 1.0)
        if wave and (is_filtered or wave.shape != "pulse" or wave.frequency > blocks.SLOW_INPUT):
            brt = sum(share * self._brt(volts) for volts, share in wave.shares())
            ends = self._brt(wave.low), self._brt(wave.high)
            if wave.shape == "pulse" and not is_filtered and min(ends) < _DARK < max(ends):
                gate = _gate_of(wave, opens_high=ends[1] > ends[0])
        reference = node.load(laws.resistor(_FILTER_OHMS, brt))
        if gate or self.has("analog_stuck"):
            reference = max(self._brt(pin.low), self._brt(pin.high)) if gate else self.value["brt_full"]
        gate = None if self.has("burst_stuck") else gate
        return Brightness(reference - self.value["isns_threshold"], reference < _DARK, gate)

    def pwm_share(self, pins: Pins, loop: str, level: float) -> float:
        return (level - _RAMP[0]) / (_RAMP[1] - _RAMP[0])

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
            switched.load(laws.resistor(0.2 / -value["vddsw_current"], pins["VDD"].volts))
            return value["operating_current"] - min(0.0, switched.amps), self.buffer_draw(
                self.own["run_frequency"]
            )
        switched.load(laws.current_source(-value["vddsw_off_current"], 0.0, self.supply))
        mode = "low" if self._polarity < 0 else "high"
        return value[f"sleep_current_active_{mode}"], value[f"vddp_leakage_active_{mode}"]


def _gate_of(wave: Periodic, opens_high: bool) -> Gate:
    if opens_high:
        return Gate(wave.frequency, wave.duty, wave.origin)
    return Gate(wave.frequency, 1 - wave.duty, wave.origin + wave.duty / wave.frequency)
