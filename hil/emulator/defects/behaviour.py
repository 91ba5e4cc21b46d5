"""What a model does at its pins in its own situations, seen with no instrument and no procedure."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from hil.emulator.part import Part
from hil.emulator.pin import STRAY_FARADS, Pin
from hil.emulator.signals import Pulses, Signal
from hil.emulator.situation import Situation
from hil.emulator.terminal import VoltageDrive

_SIGNAL_OHMS = 1e3  # of a board's divider or filter
_STIFF_OHMS = 0.01
_SETTLING_PASSES = 3  # a model takes a pin that it solves late from the pass before
_LONGEST_START = 2.0  # seconds after power-up, by which a part with no situations switches
# Tighter than any limit of these tables, the tightest of which is 2 % to each side.
_SAME_SHARE, _SAME_VOLTS = 0.02, 0.02
_SAME_EDGE = 0.2  # of its time; a load's tolerance moves an edge as much
_WINDOW = np.arange(60_000) * 0.7e-6  # some bursts long, with several samples in each pulse
_LOGIC_HIGH = 1.0  # volts; any gate that is at more may conduct
_LONGEST_PULSE = 200e-6  # seconds; some ten times the longest that an inverter's gate should have
_SWITCHING_MODES = ("", "run", "strike")  # in which only a loop stops the outputs


@dataclass(frozen=True)
class Look:
    """The pins as a situation ends."""

    situation: Situation
    supply: float
    time: float
    mode: str
    signals: Mapping[str, Signal]
    amps: Mapping[str, float]  # that each source gives

    @property
    def place(self) -> str:
        return f"in '{self.situation.name}' at {self.supply:g} V"


def watch(part: Part, supply: float, situations: Iterable[Situation]) -> Iterator[Look]:
    pins = {name: Pin(name) for name in part.pins}
    now = 0.0
    for situation in situations:
        _connect(part, pins, situation)
        end = now + situation.seconds
        for _ in range(_SETTLING_PASSES):
            wake = _solve(part, pins, now)
        while wake <= end:
            now = max(now, wake)
            wake = _solve(part, pins, now)
        now = end
        signals = {name: pin.signal for name, pin in pins.items() if name not in situation.unspecified}
        yield Look(
            situation, supply, now, part.mode, signals, {name: _given(pin) for name, pin in pins.items()}
        )


def _connect(part: Part, pins: Mapping[str, Pin], situation: Situation) -> None:
    stiff = {part.supply_pin, *part.outputs.values(), *(pin for _, pin in situation.currents)}
    for name, pin in pins.items():
        level = situation.levels.get(name)
        ohms = _STIFF_OHMS if name in stiff else _SIGNAL_OHMS
        pin.board_drive = None if level is None else VoltageDrive(level, ohms)
        pin.siemens = 1 / situation.ohms.get(name, math.inf) if level is None else 0.0
        pin.farads = STRAY_FARADS + situation.farads.get(name, 0.0)


def _solve(part: Part, pins: Mapping[str, Pin], now: float) -> float:
    for pin in pins.values():
        pin.now = now
    return part.step(pins, now)


def _given(pin: Pin) -> float:
    drive = pin.board_drive
    if isinstance(drive, VoltageDrive) and isinstance(drive.level, float | int):
        return (drive.level - pin.volts) / drive.ohms
    return 0.0


def outputs_of(part: Part) -> Mapping[str, str]:
    """Return each output's supply pin. A new unit that names no outputs is powered, to see which pins switch."""
    if part.outputs:
        return part.outputs
    powered = Situation("powered", {part.supply_pin: part.usual_supply}, {}, {}, _LONGEST_START)
    (look,) = watch(part, part.usual_supply, [powered])
    return {name: part.supply_pin for name, signal in look.signals.items() if isinstance(signal, Pulses)}


def difference(good: Look, other: Look) -> str:
    """Return how any pin differs from the good part's, or nothing."""
    for name, signal in good.signals.items():
        if signal != other.signals[name] and not _are_alike(signal, other.signals[name], good.time):
            return f"{name} differs {good.place}"
    return ""


def _are_alike(good: Signal, other: Signal, time: float) -> bool:
    edges = [signal.edge_times for signal in (other, good) if isinstance(signal, Pulses)]
    if edges and not np.allclose(edges[0], edges[-1], rtol=_SAME_EDGE, atol=0.0):
        return False
    ours, theirs = (_figures(signal, time) for signal in (good, other))
    return bool(np.allclose(theirs, ours, rtol=_SAME_SHARE, atol=_SAME_VOLTS))


def _figures(signal: Signal, time: float) -> tuple[float, ...]:
    """Return its lowest, highest, mean and RMS volts, and how often it rises through its middle."""
    volts = signal.at(time + _WINDOW)
    low, high = float(volts.min()), float(volts.max())
    is_high = volts > (low + high) / 2 + _SAME_VOLTS
    rises = int(np.count_nonzero(is_high[1:] & ~is_high[:-1]))
    return low, high, float(volts.mean()), float(np.sqrt(np.mean(volts**2))), rises


def _differing(good: Look, other: Look, pins: Iterable[str]) -> list[str]:
    return [
        name for name in sorted(set(pins) & set(good.signals)) if good.signals[name] != other.signals[name]
    ]


def gross_difference(good: Look, other: Look, outputs: Iterable[str]) -> str:
    """Return how the mode differs, or an output between low, high and switching. Or return nothing."""
    if good.mode != other.mode:
        return f"it is in {other.mode}, not in {good.mode}, {good.place}"
    for name in _differing(good, other, outputs):
        ours, theirs = (_state(look.signals[name], look.time) for look in (good, other))
        if ours != theirs:
            return f"{name} is {theirs}, not {ours}, {good.place}"
    return ""


def left_high(good: Look, other: Look, outputs: Iterable[str]) -> str:
    """Return which output is held high where the good part's is not, or switches in a mode that stops it."""
    for name in _differing(good, other, outputs):
        ours, theirs = good.signals[name], other.signals[name]
        if _is_held_high(theirs, good.time) and not _is_held_high(ours, good.time):
            return f"{name} is held high {good.place}"
        if good.mode not in _SWITCHING_MODES and _state(ours, good.time) == "low" != _state(
            theirs, good.time
        ):
            return f"{name} switches {good.place}"
    return ""


def _is_held_high(signal: Signal, time: float) -> bool:
    lows = _WINDOW[signal.at(time + _WINDOW) < _LOGIC_HIGH]
    return bool(np.diff(lows, prepend=0.0, append=_WINDOW[-1]).max() > _LONGEST_PULSE)


def _state(signal: Signal, time: float) -> str:
    volts = signal.at(time + _WINDOW[::7])
    if volts.max() < _LOGIC_HIGH:
        return "low"
    return "high" if volts.min() > _LOGIC_HIGH else "switching"
