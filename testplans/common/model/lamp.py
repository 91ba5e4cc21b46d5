"""A cold-cathode lamp, and the waveforms at its two ends."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil.emulator import NEVER, Constant, Defect, Gate, Part, Pin, Signal, Steady

Array = NDArray[np.float64]

LAMP_DEFECTS = {
    "lamp_open": Defect("a lamp is broken, and never conducts", ()),
    "lamp_shorted": Defect("a lamp's terminals are shorted together", ()),
    "lamp_cold": Defect("a lamp is slow to strike, and at 0 C needs more voltage than it gets", ()),
}

# A lit lamp is no resistor: its current has odd harmonics, here as shares of the fundamental.
_HARMONICS = ((1, 1.0), (3, -0.16), (5, 0.05))
_SINE = ((1, 1.0),)
_SOFT_CYCLES = 0.3  # over which a burst swells and fades


class Lamp:
    """It strikes once it has seen enough voltage for long enough, and conducts until its drive stops."""

    def __init__(self, part: Part, run_volts: float, has_defects: bool = True) -> None:
        self.is_lit = False
        self._part = part
        self._run_volts = run_volts
        self._has_defects = has_defects
        self._strikes_at = self._still_needs = NEVER

    def _has(self, defect: str) -> bool:
        return self._has_defects and self._part.has(defect)

    @property
    def is_open(self) -> bool:
        return self._has("lamp_open") or not self._part.lamps_plugged

    @property
    def volts(self) -> float:
        """RMS, while it conducts."""
        return 0.0 if self._has("lamp_shorted") else self._run_volts

    @property
    def strike_volts(self) -> float:
        """RMS."""
        at_room, per_kelvin = (1300.0, 0.02) if self._has("lamp_cold") else (1000.0, 0.004)
        return (
            0.0 if self._has("lamp_shorted") else at_room * (1 + per_kelvin * (25 - self._part.temperature))
        )

    def step(self, now: float, open_volts: float) -> float:
        """`open_volts` is what its drive would give with no lamp, or 0. Returns when it will strike, or NEVER."""
        if self.is_open or open_volts <= 0:
            self.is_lit, self._strikes_at, self._still_needs = False, NEVER, NEVER
        elif self.is_lit or now >= self._strikes_at:
            self.is_lit, self._strikes_at = True, NEVER
        elif open_volts < self.strike_volts:  # each pass of a sweep brings it nearer
            self._still_needs = min(self._still_needs, self._strikes_at - now)
            self._strikes_at = NEVER
        else:
            self._strikes_at = min(
                self._strikes_at, now + min(self._still_needs, 0.03 if self._has("lamp_cold") else 0.002)
            )
        return self._strikes_at

    def show(self, hot: Pin, cold: Pin, timing: Steady | None, gate: Gate | None, rms: float) -> None:
        """Give its ends their waveforms. `rms` is its current if it is lit, and otherwise its voltage."""
        if timing is None or rms <= 0 or (gate and gate.duty <= 0):
            hot.show(Constant(0.0))
            cold.show(Constant(0.0))
            return
        sensed = rms / cold.siemens if self.is_lit and cold.siemens else 0.0
        cold.show(Carrier(timing, sensed, gate, _HARMONICS))
        hot.show(Carrier(timing, math.hypot(self.volts, sensed) if self.is_lit else rms, gate))


@dataclass(frozen=True)
class Carrier(Signal):
    """A transformer's output. A burst has soft edges, and the energy of `gate.duty` at its full RMS."""

    timing: Steady
    rms: float
    gate: Gate | None = None
    harmonics: tuple[tuple[int, float], ...] = _SINE

    @property
    def _scale(self) -> float:
        return self.rms / math.sqrt(sum(share**2 for _, share in self.harmonics) / 2)

    @property
    def span(self) -> tuple[float, float]:
        peak = self._scale * sum(abs(share) for _, share in self.harmonics)
        return -peak, peak

    def at(self, times: Array) -> Array:
        if self.gate is None:
            return self._wave(times)
        volts = np.zeros(len(times))
        soft = min(
            _SOFT_CYCLES * self.gate.frequency / self.timing.frequency, self.gate.duty, 1 - self.gate.duty
        )
        phase = ((times - self.gate.origin) * self.gate.frequency) % 1.0
        on = np.flatnonzero(phase < self.gate.duty + soft)
        power = np.minimum(phase[on], self.gate.duty + soft - phase[on]) / max(soft, 1e-12)
        volts[on] = self._wave(times[on]) * np.sqrt(np.minimum(power, 1.0))
        return volts

    def _wave(self, times: Array) -> Array:
        angle = (2 * np.pi * (((times - self.timing.origin) * self.timing.frequency) % 1.0)).astype(
            np.float32
        )
        volts = np.zeros(len(times))
        for number, share in self.harmonics:
            volts += self._scale * share * np.sin(number * angle)
        return volts

    def knots(self, start: float, end: float, resolution: float) -> tuple[Array, Array]:
        times = np.linspace(start, end, 2 + int((end - start) * self.timing.frequency * 16))
        return times, self.at(times)

    def mean(self, start: float, end: float) -> float:
        return 0.0 if (end - start) * self.timing.frequency > 100 else super().mean(start, end)
