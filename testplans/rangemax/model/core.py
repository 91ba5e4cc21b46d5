"""What the LX1686 and LX1688 share: UVLO, lamp sensing, strike triangle, both control loops and the outputs."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from hil.emulator import (
    NEVER,
    Assembly,
    Comparator,
    Defect,
    Gate,
    Glide,
    Imperfection,
    Pin,
    Pins,
    PulseTrain,
    Steady,
    Timing,
    laws,
)
from hil.emulator.laws import Law
from testplans.common.model import blocks
from testplans.common.model.inverter import ControllerModel
from testplans.common.model.lamp import LAMP_IMPERFECTIONS
from testplans.rangemax.model.analog import Delay, Relaxation, control_level, error_current
from testplans.rangemax.model.gliding import Gliding, phase_of
from testplans.rangemax.model.inverter import RangeMaxInverter

MAX_DUTY = 0.47
TRI_FARADS = 83e-9
HELD_DOWN = laws.resistor(1e3)  # on a timing capacitor whose oscillator is stopped
HIGH_IMPEDANCE = laws.resistor(1e8)
_HEADROOM = 0.05  # between an amplifier's output and its rails
_DISCHARGE_KNEE = 0.3
_NOISE_HOLD = 1e-3  # seconds; longer than the delays that a comparator's change sets off

DEFECTS = {
    "supply_leak": Defect("it takes 30 mA more from its supply", ("supply_current_not_excessive",)),
    "outputs_overlap": Defect("BOUT starts before AOUT has ended", ("outputs_never_overlap",)),
    "high_in_uvlo": Defect("BOUT sits high during undervoltage lockout", ("outputs_low_in_uvlo",)),
    "vcomp_ignored": Defect("the voltage loop does not reach the outputs", ("voltage_loop_limits",)),
    "icomp_ignored": Defect("the current loop does not reach the outputs", ("current_loop_regulates",)),
    "no_limit_in_run": Defect("the voltage loop acts only with no lamp", ("voltage_loop_regulates",)),
    "no_limit_in_strike": Defect(
        "the voltage loop acts only with a lit lamp", ("voltage_loop_regulates_in_strike",)
    ),
    "vcomp_all_or_nothing": Defect("VCOMP gives the widest pulses or none", ("pulse_width_follows_vcomp",)),
    "icomp_all_or_nothing": Defect("ICOMP gives the widest pulses or none", ("pulse_width_follows_icomp",)),
    "no_soft_start": Defect("nothing discharges VCOMP before a start", ("lockout_resets_soft_start",)),
}

IMPERFECTIONS = LAMP_IMPERFECTIONS | {
    "soft_start": Imperfection("the pulses grow to their width over this time", "s", 1e-3, 20e-3),
    "triangle_runs_lit": Imperfection("TRI_C runs on while the lamp is lit, and only its effect is cut off"),
    "no_discharge_asleep": Imperfection("VCOMP and ICOMP float in sleep, and only a lockout discharges them"),
    "dark_in_strike": Imperfection("a low OLSNS does not override a dimmer that asks for darkness"),
    "icomp_held_in_gaps": Imperfection("ICOMP keeps its charge between bursts, which so start at once"),
}

ASSUMPTIONS = (
    "The supply pins are damaged above 5.5 V, since their rating is illegible.",
    "The lower of VCOMP and ICOMP sets the duty, from nothing at the ramp's valley to 47 % near its peak.",
    "VCOMP and ICOMP are discharged whenever the outputs are inhibited, in sleep too unless `no_discharge_asleep`. "
    "ICOMP is also discharged while the dimmer asks for darkness.",
    "Unless `icomp_held_in_gaps`, a burst starts late by the time that IAMP takes to recharge ICOMP to the ramp's "
    "valley. Its pulses then have their whole width at once.",
    "While OLSNS is low the dimmer is overridden, and the lamp is struck at full brightness. That is the path from "
    "OLSNS to ICOMP. With `dark_in_strike`, full darkness is not overridden.",
    "TRI_C is held at ground while the lamp is lit, unless `triangle_runs_lit`. A wave on OLSNS counts by its peak.",
    "The amplifiers are linear up to their current limits, and swing to within 50 mV of the rails.",
    "A gate driver is nearly a current source from 0.4 V off its rail. Dimming gates whole pulses.",
)


@dataclass(frozen=True)
class Brightness:
    """What the dimmer asks of the current loop."""

    reference: float
    is_dark: bool = False
    gate: Gate | None = None


class RangeMaxModel(ControllerModel):
    supply_pin = "VDD"
    usual_supply = 5.0
    is_faulted = False
    usual_i_r: ClassVar[float]
    full_scale: ClassVar[float]  # the current loop's reference while striking

    def __init__(
        self, rng: np.random.Generator | None = None, spread: float = 1.0, variant: str = ""
    ) -> None:
        super().__init__(rng, spread, variant)
        self.train: PulseTrain | None = None  # of AOUT
        self.supply = 0.0
        self.bias = 1.0  # the current of I_R, as a share of that with the table's resistor
        self.is_enabled = self.is_good = self.is_lit = False
        self.reference = 0.0  # of the lamp current, at the amplifier
        self.triangle = Relaxation()
        self.enable = Comparator()
        self._supply_good, self._lamp = Comparator(), Comparator()
        self._lamp_delay, self._dimmer_delay = Delay(False), Delay(Brightness(0.0))
        self._pwm_delays = {"vcomp": Delay(0.0), "icomp": Delay(0.0)}
        self._swept: tuple[object, Timing] = (None, Steady(1.0))
        self._started = NEVER  # when the outputs were last let go
        self._noise, self._noise_drawn = 0.0, -NEVER
        self._draw = 0.0
        self._wake = NEVER

    # What differs between the two parts

    @abstractmethod
    def solve_enable(self, pins: Pins) -> bool: ...

    @abstractmethod
    def solve_oscillator(self, pins: Pins, now: float) -> Timing | None:
        """Solve the timing pins. Returns the cycles of AOUT, or None while the outputs are inhibited."""

    @abstractmethod
    def solve_dimmer(self, pins: Pins, now: float) -> Brightness: ...

    @abstractmethod
    def pwm_share(self, pins: Pins, loop: str, level: float) -> float:
        """Return the share of the ramp that is below a level on `vcomp` or `icomp`."""

    @abstractmethod
    def ramp_valley(self) -> float:
        """Return the volts on VCOMP and ICOMP from which there are pulses."""

    @abstractmethod
    def drivers(self, rail: float) -> tuple[Law, Law]:
        """Return the laws of an output that pulls up, and of one that pulls down."""

    @abstractmethod
    def supply_draws(self, pins: Pins) -> tuple[float, float]:
        """Return the currents into VDD and VDD_P, but for what charges the outputs' loads."""

    def held_output(self, pins: Pins) -> str | None:
        """Return the output whose turn it is, if a source holds the ramp still."""
        return None

    def soft_start(self, pins: Pins) -> float:
        """Return the seconds over which the pulses grow to their width."""
        return self.rough("soft_start")

    # What they share

    def assembly(self) -> Assembly:
        return RangeMaxInverter(self, self.pwm_share)

    def rating(self, pin: str, pins: Pins) -> tuple[float, float]:
        return -0.3, 5.5 if pin in ("VDD", "VDD_P") else max(0.0, pins["VDD"].volts) + 0.5

    def noise(self) -> float:
        """A sample is held for a while, or a comparator that rests at its threshold would flood the lab with events."""
        return self._noise

    def wake_at(self, time: float) -> None:
        self._wake = min(self._wake, time)

    def logic_input(self, pin: Pin, law: Law = HIGH_IMPEDANCE) -> float:
        """Solve an input, and return its level. A slow pulse wave on it is followed edge by edge."""
        pin.load(law, blocks.protection(self.supply))
        level, wake = blocks.logic_level(pin)
        self.wake_at(wake)
        return level

    def solve(self, pins: Pins, now: float) -> float:
        self._wake = NEVER
        if now > self._noise_drawn + _NOISE_HOLD:
            self._noise, self._noise_drawn = super().noise(), now
        supply = pins["VDD"].would_settle(blocks.consumer(self._draw))
        if abs(supply - pins["VDD"].volts) > 1e-4:
            pins["VDD"].load(blocks.consumer(self._draw))
        self.supply = max(0.0, round(supply, 4))
        self.drift(round(supply, 3))
        value = self.value
        self.is_enabled = self.solve_enable(pins) and supply > 1.0
        rising = value["uvlo_rising"]
        self.is_good = self._supply_good.update(
            supply + self.noise(), rising, rising - value["uvlo_hysteresis"]
        )
        volts = value["ir_voltage"] if self.is_enabled else 0.0
        self.bias = blocks.bias_pin(pins["I_R"], volts, -value["ir_max_current"], self.usual_i_r)
        self._solve_lamp_sense(pins["OLSNS"], now)

        timing = self.solve_oscillator(pins, now)
        asked, wake = self._dimmer_delay.follow(
            now, self.solve_dimmer(pins, now), value["brite_to_icomp_delay"]
        )
        self.wake_at(wake)
        is_obeyed = self.is_lit or (asked.is_dark and self.rough("dark_in_strike"))
        brightness = asked if is_obeyed else Brightness(self.full_scale)
        self.reference = brightness.reference
        self._solve_amplifiers(pins, timing is not None, brightness)
        share = self._solve_comparators(pins, now)
        self._started = min(self._started, now) if timing else NEVER
        gate = self._after_recharge(pins["ICOMP"], brightness)
        has_pulses = share > 0 and (gate is None or gate.duty > 0)
        self.mode = self._mode(timing is not None, brightness.is_dark or bool(gate and gate.duty <= 0))
        self._solve_outputs(pins, timing if has_pulses else None, share, gate)

        charging = sum(blocks.charging_current(pins[name], self.train, now) for name in ("AOUT", "BOUT"))
        self._draw, buffers = self.supply_draws(pins)
        self._draw += 0.03 if self.has("supply_leak") else 0.0
        pins["VDD"].load(blocks.consumer(self._draw))
        pins["VDD_P"].load(blocks.consumer(buffers + charging))
        return self._wake

    def _mode(self, is_active: bool, is_dark: bool) -> str:
        if not self.is_good:
            return "lockout"
        if not self.is_enabled:
            return "sleep"
        if not is_active:
            return "fault" if self.is_faulted else "reset"
        if not self.is_lit:
            return "strike"
        return "burst_gap" if is_dark else "run"

    def _solve_lamp_sense(self, pin: Pin, now: float) -> None:
        level, rising = self.logic_input(pin), self.value["olsns_threshold"]
        if pin.wave and blocks.logic_level(pin)[1] == NEVER:
            level = pin.high
        is_high = self._lamp.update(level + self.noise(), rising, rising - self.value["olsns_hysteresis"])
        self.is_lit, wake = self._lamp_delay.follow(now, is_high, self.value["olsns_to_icomp_delay"])
        self.wake_at(wake)

    def solve_triangle(self, pin: Pin, runs: bool, up: float, down: float) -> None:
        """`up` and `down` are the amps with the table's resistor on I_R."""
        if runs:
            ends = self.value["tri_valley"], self.value["tri_peak"]
            up, down = up * self.bias, down * self.bias
            self.wake_at(self.triangle.step(pin, up, down, ends, self.supply, self.noise()))
        else:
            self.triangle.reset()
            pin.load(HELD_DOWN)

    def swept_by(self, pin: Pin, low: float, knee: float, per_volt: float) -> Timing:
        """Return cycles at a frequency that rises from `low` as a pin rises above `knee`, with no jump in phase."""
        cause = (pin.signal if per_volt else None, low, knee, per_volt)
        if cause != self._swept[0]:
            self._swept = (
                cause,
                _following(
                    pin, lambda volts: max(low / 4, low + per_volt * max(0.0, volts - knee)), self._swept[1]
                ),
            )
        return self._swept[1]

    def _solve_amplifiers(self, pins: Pins, is_active: bool, brightness: Brightness) -> None:
        value, clamp = self.value, blocks.protection(self.supply)
        loops = (("v", value["vsns_threshold"], Brightness(0.0)), ("i", brightness.reference, brightness))
        for loop, reference, dimming in loops:
            sense, pin = pins[f"{loop.upper()}SNS"], pins[f"{loop.upper()}COMP"]
            sense.load(HIGH_IMPEDANCE, clamp)
            discharge = laws.current_source(
                -value[f"{loop}comp_discharge_current"], 0.0, 0.0, _DISCHARGE_KNEE
            )
            floats_asleep = not self.is_enabled and self.supply > 1.0 and self.rough("no_discharge_asleep")
            if floats_asleep or (loop == "v" and not is_active and self.has("no_soft_start")):
                pin.load(HIGH_IMPEDANCE, clamp)
                continue
            if not is_active or dimming.is_dark:
                pin.load(discharge, clamp)
                continue
            amps = error_current(
                sense,
                reference,
                value[f"{loop}amp_transconductance"],
                self._most_sourced(loop),
                value[self.aliases.get(f"{loop}amp_sink_current", f"{loop}amp_sink_current")],
            )
            top = self.supply - (1.0 if self.has(f"{loop}amp_short_swing") else _HEADROOM)
            amplifier = laws.amplifier(amps, _HEADROOM, top)
            gate = None if self.rough("icomp_held_in_gaps") else dimming.gate
            if gate and amps > 0 and not pin.is_driven_by_wave:
                bursts = PulseTrain(Steady(gate.frequency, gate.origin), gate.duty)
                pin.switch((amplifier, clamp), (discharge, clamp), bursts)
            else:
                pin.load(amplifier, clamp)

    def _most_sourced(self, loop: str) -> float:
        row = f"{loop}amp_source_current"
        return -self.value[self.aliases.get(row, row)]

    def _after_recharge(self, icomp: Pin, brightness: Brightness) -> Gate | None:
        """Return what is left of a burst once ICOMP has reached the ramp. No lamp current flows till then."""
        gate = brightness.gate
        if gate is None or self.rough("icomp_held_in_gaps"):
            return gate
        amps = min(self._most_sourced("i"), self.value["iamp_transconductance"] * brightness.reference)
        late = icomp.farads * self.ramp_valley() / amps if amps > 0 else 1 / gate.frequency
        return replace(gate, duty=max(0.0, gate.duty - late * gate.frequency), origin=gate.origin + late)

    def _solve_comparators(self, pins: Pins, now: float) -> float:
        shares, state = {}, "run" if self.is_lit else "strike"
        for loop, delay in self._pwm_delays.items():
            level, wake = control_level(pins[loop.upper()])
            share = min(1.0, max(0.0, self.pwm_share(pins, loop, level)))
            if self.has(f"{loop}_all_or_nothing"):
                share = float(share > 0)
            if self.has(f"{loop}_ignored") or (loop == "vcomp" and self.has(f"no_limit_in_{state}")):
                share = 1.0
            # A gliding level would otherwise set off one delay after another.
            is_gliding = wake < NEVER and not pins[loop.upper()].wave
            shares[loop], due = delay.follow(
                now, share, 0.0 if is_gliding else self.value[f"{loop}_to_output_delay"]
            )
            self.wake_at(min(wake, due))
        return min(shares.values())

    def _solve_outputs(self, pins: Pins, timing: Timing | None, share: float, gate: Gate | None) -> None:
        up, down = self.drivers(max(0.0, round(pins["VDD_P"].would_settle(), 3)))
        duty, held = min(MAX_DUTY, share / 2), self.held_output(pins)
        if held and timing:
            timing = None
        else:
            held = "BOUT" if self.is_enabled and not self.is_good and self.has("high_in_uvlo") else None
        soft_start = self.soft_start(pins)
        # Each pulse is centred on a valley of the ramp.
        centres = {"AOUT": 0.25, "BOUT": 0.65 if self.has("outputs_overlap") else 0.75}
        for name, centre in centres.items():
            phase = centre - duty / 2
            train = PulseTrain(timing, duty, phase, gate, self._started, soft_start) if timing else None
            if name == "AOUT":
                self.train = train
            if name == held:
                pins[name].load(up)
            else:
                blocks.gate_driver(pins[name], up, down, train)

    def buffer_draw(self, frequency: float) -> float:
        """Return the row's buffer current, less what charges its 1000 pF loads at `frequency`."""
        return max(0.0, self.value["buffer_current"] - 2 * 1000e-12 * self.usual_supply * frequency)


def _following(pin: Pin, frequency: Callable[[float], float], before: Timing) -> Timing:
    now, points = pin.now, [(pin.now, pin.volts if pin.wave else pin.present())]
    if isinstance(pin.signal, Glide):
        ahead = zip(*pin.signal.edge, strict=True)
        for offset, volts in ahead:
            if pin.signal.origin + offset > points[-1][0] + 1e-7:
                points.append((pin.signal.origin + offset, volts))
        points.append((points[-1][0] + 1e-7, pin.volts))
    times, hertz = tuple(time for time, _ in points), tuple(frequency(volts) for _, volts in points)
    phase = phase_of(before, now)
    return (
        Steady(hertz[0], now - phase / hertz[0]) if min(hertz) == max(hertz) else Gliding(times, hertz, phase)
    )
