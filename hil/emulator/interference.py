"""What a scope's probe shows beside its pin's own voltage: ringing, crosstalk, pickup, hum and stray samples.

All of it arises in the probe and its ground lead. So the part does not feel it, and no meter reads it.
"""

import math
from collections.abc import Mapping
from functools import cache

import numpy as np
from numpy.typing import NDArray

from hil.bench.file import is_hot
from hil.emulator.history import History
from hil.emulator.pin import Pin
from hil.emulator.roughness import OF_THE_LAB, World
from hil.emulator.signals import Pulses
from hil.emulator.timing import Array

_RING_HERTZ = 30e6  # of a long ground lead with a probe's tip and its strays
_RING_DECAY = 30e-9
_RING_LENGTH = 5 * _RING_DECAY
_MAINS_HERTZ = 50.0
_HUM_STEP = 20e-6  # seconds in which hum changes by under a hundredth of its peak
_LIT_LAMP_PEAK = 850.0  # the volts on a lamp's wire that give the whole pickup; more gives no more
_SHIELDING = 0.1  # what a coaxial lead with no probe lets in
_LOGIC_SWING = 5.0  # the most that these parts' outputs swing
_AT_REST = 0.01  # volts of swing
_STRAY_PERIOD, _STRAY_SPACING = 1_000_003, 2000


class Interference:
    def __init__(self, world: World, supply_pin: str) -> None:
        self._sizes = {name: world.size(name, kind) for name, kind in OF_THE_LAB.items()}
        self._supply_pin = supply_pin
        self._supply = History()
        self._outputs: dict[str, History] = {}  # each pin that has ever switched
        self._lamps: dict[str, History] = {}

    def watch(self, pins: Mapping[str, Pin], now: float) -> None:
        """Note what the pins have that can disturb a probe. Call it after each change."""
        self._supply.see(now, pins[self._supply_pin].signal)
        for name, pin in pins.items():
            if name in self._outputs or isinstance(pin.signal, Pulses):
                _history(self._outputs, name).see(now, pin.signal)
            elif name.startswith("LAMP") and is_hot(name):
                _history(self._lamps, name).see(now, pin.signal)

    def add(self, volts: Array, start: float, interval: float, own: History, is_coaxial: bool) -> None:
        """Add to the samples of a probe's tip, in place. `own` is what the tip has been on."""
        exposure = _SHIELDING if is_coaxial else 1.0
        end = start + len(volts) * interval
        if size := self._sizes["ringing"]:
            for begin, stop, signal in own.stretches(start - _RING_LENGTH, end):
                _ring(volts, start, interval, *signal.fast_edges(begin, stop), (begin, stop), size)
        if size := self._sizes["crosstalk"] * exposure:
            for output in self._outputs.values():
                for begin, stop, signal in output.stretches(start - _RING_LENGTH, end):
                    is_own = any(signal is each for _, _, each in own.stretches(begin, stop))
                    if isinstance(signal, Pulses) and not is_own:
                        _ring(volts, start, interval, *signal.fast_edges(begin, stop), (begin, stop), size)
        if (size := self._sizes["lamp_pickup"] * exposure) and self._lamps:
            nearest = next(iter(self._lamps.values()))
            if peak := nearest.span(start, end)[1]:
                volts += nearest.sample(start, interval, len(volts)) * (size / max(peak, _LIT_LAMP_PEAK))
        if size := self._sizes["hum"]:
            alike = max(1, min(len(volts), int(_HUM_STEP / interval)))
            times = start + alike * interval * np.arange(math.ceil(len(volts) / alike))
            volts += np.repeat(size * np.sin(2 * np.pi * _MAINS_HERTZ * times), alike)[: len(volts)]

    def strays(
        self, first: int, count: int, span: tuple[float, float], own: History
    ) -> tuple[NDArray[np.intp], Array]:
        """Return which of `count` samples, numbered from `first`, are strays, and by how many volts.

        A pin that rests has no swing of its own, and gets those of a logic signal.
        """
        places, shares = _stray_table()
        first %= _STRAY_PERIOD
        begin, end = np.searchsorted(places, (first, first + count))
        low, high = own.span(*span)
        swing = high - low if high - low > _AT_REST else min(_LOGIC_SWING, self._supply.span(*span)[1])
        return places[begin:end] - first, shares[begin:end] * self._sizes["stray_samples"] * swing


def _history(by_pin: dict[str, History], pin: str) -> History:
    if pin not in by_pin:
        by_pin[pin] = History()
    return by_pin[pin]


def _ring(
    volts: Array,
    start: float,
    interval: float,
    times: Array,
    heights: Array,
    span: tuple[float, float],
    size: float,
) -> None:
    """Add a damped sine after each edge within `span`. Its first peak is `size` times the edge's height."""
    firsts = np.ceil((times - start) / interval)
    is_seen = (span[0] <= times) & (times < span[1]) & (start + firsts * interval - times < _RING_LENGTH)
    times, heights, firsts = times[is_seen], heights[is_seen], firsts[is_seen]
    samples = firsts[:, None] + np.arange(math.ceil(_RING_LENGTH / interval))
    since = start + samples * interval - times[:, None]
    shape = np.exp((0.25 / _RING_HERTZ - since) / _RING_DECAY) * np.sin(2 * np.pi * _RING_HERTZ * since)
    is_inside = (samples >= 0) & (samples < len(volts))
    np.add.at(volts, samples[is_inside].astype(np.intp), (size * heights[:, None] * shape)[is_inside])


@cache
def _stray_table() -> tuple[NDArray[np.intp], Array]:
    """Return the numbers of the stray samples over two periods, and each one's signed share of the greatest."""
    rng = np.random.default_rng(2)
    places = np.sort(rng.choice(_STRAY_PERIOD, _STRAY_PERIOD // _STRAY_SPACING, replace=False))
    shares = rng.uniform(0.5, 1.0, len(places)) * rng.choice((-1, 1), len(places))
    return np.concatenate((places, places + _STRAY_PERIOD)), np.tile(shares, 2)
