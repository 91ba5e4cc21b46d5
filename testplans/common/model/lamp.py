"""A cold-cathode lamp, and the waveforms at its two ends."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hil.emulator import NEVER, Constant, Defect, Gate, Imperfection, Part, Pin, Signal, Steady

Array = NDArray[np.float64]

LAMP_DEFECTS = {
    "lamp_open": Defect("a lamp is broken, and never conducts", ()),
    "lamp_shorted": Defect("a lamp's terminals are shorted together", ()),
    "lamp_cold": Defect("a lamp is slow to strike, and at 0 C needs more voltage than it gets", ()),
}

LAMP_IMPERFECTIONS = {
    "slow_strike": Imperfection(
        "a lamp strikes this long after it first gets enough voltage, or well within a controller's time-out",
        "s",
        0.01,
        3.0,
    ),
    "soft_bursts": Imperfection(
        "the time in which a burst of lamp current swells, and fades", "s", 5e-6, 140e-6
    ),
    "warm_up": Imperfection(
        "a lamp's current starts low by this share, and recovers in 30 s", "%", 0.003, 0.05
    ),
    "lopsided_current": Imperfection(
        "one peak of a lamp's current is higher by this share, and the other lower", "%", 0.005, 0.07
    ),
}

# A lit lamp is no resistor: its current has odd harmonics, here as shares of the fundamental.
_HARMONICS = ((1, 1.0), (3, -0.16), (5, 0.05))
_SINE = ((1, 1.0),)
_WARMING = 30.0  # seconds: the time constant of a lamp's temperature
_CHATTER = np.random.default_rng(3).standard_normal(1021)  # of one burst after another


class Lamp:
    """It strikes once it has seen enough voltage for long enough, and conducts until its drive stops."""

    def __init__(self, part: Part, run_volts: float, has_defects: bool = True) -> None:
        self.is_lit = False
        self._part = part
        self._run_volts = run_volts
        self._has_defects = has_defects
        self._ionized_at = self._strikes_at = self._still_needs = self.lit_at = NEVER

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

    def step(self, now: float, open_volts: float, delay: float) -> float:
        """Return when it may strike, or NEVER.

        `open_volts` is what its drive would give with no lamp, or 0. `delay` is its wait for a free electron.
        """
        if self.is_open or open_volts <= 0:
            self.is_lit = False
            self._ionized_at = self._strikes_at = self._still_needs = self.lit_at = NEVER
        elif self.is_lit or now >= self._strikes_at:
            self.is_lit, self._strikes_at, self.lit_at = True, NEVER, min(self.lit_at, now)
        elif open_volts < self.strike_volts:  # each pass of a sweep brings it nearer
            self._still_needs = min(self._still_needs, self._strikes_at - now)
            self._strikes_at = NEVER
        else:
            self._ionized_at = min(self._ionized_at, now + (0.0 if self._has("lamp_shorted") else delay))
            needs = min(self._still_needs, 0.03 if self._has("lamp_cold") else 0.002)
            self._strikes_at = min(self._strikes_at, max(now, self._ionized_at) + needs)
        return self._strikes_at

    def show(self, hot: Pin, cold: Pin, timing: Steady | None, gate: Gate | None, rms: float) -> None:
        """Give its ends their waveforms. `rms` is its current if it is lit, and otherwise its voltage."""
        if timing is None or rms <= 0 or (gate and gate.duty <= 0):
            hot.show(Constant(0.0))
            cold.show(Constant(0.0))
            return
        rough = self._part.rough
        gate = gate and replace(gate, jitter=gate.jitter or rough("burst_jitter"))
        sensed = rms / cold.siemens if self.is_lit and cold.siemens else 0.0
        volts = Carrier(
            timing, math.hypot(self.volts, sensed) if self.is_lit else rms, gate, rough("soft_bursts")
        )
        hot.show(volts)
        harmonics = (*_HARMONICS, (2, rough("lopsided_current")))
        warm_up = (self.lit_at, rough("warm_up")) if self.is_lit else None
        cold.show(replace(volts, rms=sensed, harmonics=harmonics, warm_up=warm_up))


@dataclass(frozen=True)
class Carrier(Signal):
    """A transformer's output. A burst has the energy of `gate.duty` at its full RMS.

    Its power is the gate's mean over the last `soft` seconds. So a burst that is shorter never reaches its full
    height, and a gap that is shorter is only a dip.
    """

    timing: Steady
    rms: float
    gate: Gate | None = None
    soft: float = 0.0
    harmonics: tuple[tuple[int, float], ...] = _SINE
    warm_up: tuple[float, float] | None = None  # when it began, and the share that was lacking then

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
        power = self._power(self.gate, times)
        on = np.flatnonzero(power > 0)
        volts[on] = self._wave(times[on]) * np.sqrt(power[on])
        return volts

    def _power(self, gate: Gate, times: Array) -> Array:
        """Return the share of the full power at each time."""
        soft = max(self.soft * gate.frequency, 1e-9)
        phase = gate.phase(times)
        number = np.rint((times - gate.origin) * gate.frequency - phase).astype(np.intp)
        duty, last_duty = (
            np.clip(gate.duty + gate.chatter * _CHATTER[each % len(_CHATTER)], 0.0, 1.0)
            for each in (number, number - 1)
        )
        of_this = np.minimum(phase, duty) - np.maximum(phase - soft, 0.0)
        of_last = last_duty - (phase + 1 - soft)
        return np.asarray((np.maximum(of_this, 0.0) + np.maximum(of_last, 0.0)) / soft)

    def _wave(self, times: Array) -> Array:
        angle = (2 * np.pi * (((times - self.timing.origin) * self.timing.frequency) % 1.0)).astype(
            np.float32
        )
        volts = np.zeros(len(times))
        for number, share in self.harmonics:  # an even one has its crests on the fundamental's
            volts += self._scale * share * (np.sin if number % 2 else np.cos)(number * angle)
        if self.warm_up:
            began, lacking = self.warm_up
            volts *= 1 - lacking * np.exp((began - times) / _WARMING)
        return volts

    def knots(self, start: float, end: float, resolution: float) -> tuple[Array, Array]:
        times = np.linspace(start, end, 2 + int((end - start) * self.timing.frequency * 16))
        return times, self.at(times)

    def mean(self, start: float, end: float) -> float:
        return 0.0 if (end - start) * self.timing.frequency > 100 else super().mean(start, end)
