"""The output stage of a one-quadrant bench supply."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from hil.emulator.lab import Lab
from hil.emulator.roughness import Imperfection
from hil.emulator.terminal import Terminal, VoltageDrive
from hil.emulator.twin import Twin

_OHMS = 0.002
_SINK_AMPS = 0.005  # the bleeder, which also holds an output that is off at 0 V
_LOWEST_VOLTS = -0.002
_OVERSHOOT_TIME = 0.004  # until the voltage loop has recovered
_LEAST_OVERSHOOT = 1e-4  # volts; a smaller one is lost in any supply's ripple
_LEAST_SPARE = 0.1  # of the limit. A load that leaves less holds the output down by itself.


@dataclass(frozen=True)
class Stage:
    """A data sheet's figures for one output. An error is (share of the setting, fixed part)."""

    top_volts: float
    top_amps: float
    volts_error: tuple[float, float]
    amps_error: tuple[float, float]
    ammeter_error: tuple[float, float]
    rise: float  # seconds to within 1 %
    fall: float


@dataclass
class Output:
    number: int
    stage: Stage
    terminal: Terminal
    volts: float = 0.0
    amps: float = 0.0
    is_on: bool = False
    is_tripped: bool = False  # a trip holds the output off until it is cleared
    over_volts: float | None = None  # the protection's level, while it is enabled
    heading: tuple[float, float] | None = None  # the true level and limit that it is settling to
    charged_at: float = -math.inf  # until then, its own capacitor takes all the current that the load leaves
    sampled_amps: float = 0.0  # what it gave when its meter last looked


class SupplyTwin(Twin):
    role = "supply"
    stages: ClassVar[tuple[Stage, ...]]
    habits: ClassVar[Mapping[str, Imperfection]] = {
        "supply_overshoot": Imperfection(
            "a supply overshoots for 4 ms, by this share of each step up", "%", 0.005, 0.05
        ),
        "supply_capacitor": Imperfection(
            "across a supply's output, which its current limit must charge", "F", 100e-6, 1000e-6
        ),
        "supply_meter_period": Imperfection(
            "a supply's current read-back is renewed only this often", "s", 0.25, 0.5
        ),
    }

    def __init__(self, lab: Lab, name: str, model: str) -> None:
        super().__init__(lab, name, model)
        self.outputs = {n: Output(n, stage, lab.terminal(name, n)) for n, stage in enumerate(self.stages, 1)}
        self._is_sampling = False
        for output in self.outputs.values():
            self.regulate(output)

    def outputs_on(self) -> list[int]:
        return [output.number for output in self.outputs.values() if output.is_on]

    def trip(self, channel: int) -> None:
        """Make the over-voltage protection act, as a spike on the leads would."""
        self.outputs[channel].is_tripped = True
        self.regulate(self.outputs[channel])

    def mode(self, output: Output) -> str:
        """Return CV, CC, or UR for an output that is off, between the two, or pulled above its level."""
        if not output.is_on:
            return "UR"
        if self.lab.now < output.charged_at:
            return "CC"
        if not output.terminal.is_limiting:
            return "UR" if self.lab.now < output.charged_at + _OVERSHOOT_TIME else "CV"
        return "CC" if output.terminal.amps > 0 else "UR"

    def measure(self, output: Output) -> tuple[float, float]:
        """Return what the supply's own meters show. The voltmeter is taken to be as good as the setting."""
        volts = output.terminal.mean(self.lab.now - 1e-4, self.lab.now)
        volts = self._with_error(f"voltmeter {output.number}", volts, output.stage.volts_error)
        amps = output.sampled_amps if self._is_sampling else output.terminal.amps
        amps = self._with_error(f"ammeter {output.number}", amps, output.stage.ammeter_error)
        return max(0.0, volts), max(0.0, amps) if output.is_on else 0.0

    def _sample_amps(self) -> None:
        """The meters run at their own pace while any output is on. A query gets their last sample."""
        for output in self.outputs.values():
            output.sampled_amps = output.terminal.amps if output.is_on else 0.0
        self._is_sampling = bool(self.outputs_on())
        if self._is_sampling:
            self.lab.schedule((self, "meters"), [(self.habit("supply_meter_period"), self._sample_amps)])

    def regulate(self, output: Output) -> None:
        """Start the output on its way to what its settings now ask for."""
        if output.is_on and output.over_volts is not None and output.volts > output.over_volts:
            output.is_tripped = True
        output.is_on &= not output.is_tripped
        stage, level, limit = output.stage, 0.0, _SINK_AMPS
        if output.is_on:
            level = self._with_error(f"volts {output.number}", output.volts, stage.volts_error)
            limit = self._with_error(f"amps {output.number}", output.amps, stage.amps_error)
        heading = max(level, _LOWEST_VOLTS), max(limit, 1e-4)
        if heading != output.heading:
            output.heading = heading
            self.lab.drive(output.terminal, self._staircase(output, *heading))
        if output.is_on and not self._is_sampling and self.habit("supply_meter_period"):
            self._sample_amps()

    def _staircase(self, output: Output, level: float, limit: float) -> list[tuple[float, VoltageDrive]]:
        def drive(volts: float, amps: float) -> VoltageDrive:
            return VoltageDrive(volts, _OHMS, amps, _SINK_AMPS)

        output.charged_at = -math.inf
        present = output.terminal.drive
        if not isinstance(present, VoltageDrive) or not isinstance(present.level, float):
            return [(0.0, drive(level, limit))]
        start, step = present.level, level - present.level
        unseen = output.stage.volts_error[1] / 2
        longest = output.stage.fall if step < 0 else output.stage.rise
        time_constant = longest / math.log(100)
        duration = min(longest, time_constant * math.log1p(abs(step) / unseen))
        is_rising = output.is_on and step > 0
        charging = self._charging_time(output, step, limit) if is_rising else 0.0
        if charging > time_constant:  # the limit is slower than the voltage loop
            output.charged_at = self.lab.now + charging
            duration = max(duration, charging)

        def reached(time: float) -> float:
            share = 1 - math.exp(-time / time_constant)
            return start + step * (min(share, time / charging) if charging else share)

        # Once off, it is the output capacitor that feeds the load on the way down.
        meanwhile = limit if output.is_on else present.can_source
        shares = (0.1, 0.25, 0.5) if abs(step) > 20 * unseen else (0.5,) if abs(step) > 2 * unseen else ()
        steps = [(0.0, drive(start, meanwhile))]
        steps += [(share * duration, drive(reached(share * duration), meanwhile)) for share in shares]
        overshoot = step * self.habit("supply_overshoot") if is_rising else 0.0
        if overshoot > _LEAST_OVERSHOOT:
            steps.append((duration, drive(level + overshoot, limit)))
            duration += _OVERSHOOT_TIME
        return [*steps, (duration, drive(level, limit))]

    def _charging_time(self, output: Output, step: float, limit: float) -> float:
        """Return how long its own capacitor takes over a step up, beside the load that there is now."""
        spare = max(limit - output.terminal.amps, limit * _LEAST_SPARE)
        return self.habit("supply_capacitor") * step / spare

    def _with_error(self, what: str, value: float, error: tuple[float, float]) -> float:
        return value * (1 + self.error(f"{what} gain", error[0])) + self.error(f"{what} offset", error[1])
