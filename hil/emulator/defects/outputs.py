"""What can be wrong with one output alone."""

import math
from dataclasses import dataclass, replace

import numpy as np

from hil.emulator import laws
from hil.emulator.defects.node import Drive, Node
from hil.emulator.laws import Law
from hil.emulator.part import Part, Pins
from hil.emulator.signals import PulseTrain
from hil.emulator.timing import Array

_WEAK = 0.3  # of its current: the factor of the parameters' defects
_OFF_BY = 0.3  # of its swing or its width
_ONE_LOST_IN = 16
_OFF_GRID = 0.37  # of a cycle, so that rounding does not decide for a clock that starts at time 0
_STUCK_OHMS = 10.0  # a driver's transistor that is on
_WIDEST = 0.95  # of a cycle
_GAP = "burst_gap"

KINDS = {
    "stuck_high": "is stuck high",
    "stuck_low": "is stuck low",
    "weak": f"drives {_WEAK:.0%} of its current",
    "short_swing": f"reaches {1 - _OFF_BY:.0%} of its high level",
    "narrow": f"has pulses that are {_OFF_BY:.0%} narrower",
    "wide": f"has pulses that are {_OFF_BY:.0%} wider",
    "loses_pulses": f"loses one pulse in {_ONE_LOST_IN}",
    "runs_on": "keeps switching when it should stop",
}


@dataclass(frozen=True)
class _Losing(PulseTrain):
    def pulses(self, start: float, end: float) -> tuple[Array, Array, Array]:
        begins, widths, periods = super().pulses(start, end)
        # By the time, so that every record of one moment loses the same pulses.
        rate = self.timing.frequency_at(self.begins) / _ONE_LOST_IN
        is_kept = (begins * rate + _OFF_GRID / _ONE_LOST_IN) % 1.0 >= 1 / _ONE_LOST_IN
        return begins[is_kept], widths[is_kept], periods[is_kept]


@dataclass(frozen=True)
class _HighInGaps(PulseTrain):
    @property
    def high_share(self) -> float:
        return super().high_share + (1 - self.gate.duty if self.gate else 0.0)

    def pulses(self, start: float, end: float) -> tuple[Array, Array, Array]:
        assert self.gate
        starts, periods = self.timing.cycles(start, end)
        in_gap = ~self.gate.passes(starts + periods / 2)
        widths = np.where(in_gap, periods, self.duty * periods)
        # The cycles of a gap, and the pulse that follows it, are one long pulse.
        firsts = np.flatnonzero(~np.append(False, in_gap[:-1]))
        begins = starts + self.phase * periods
        return begins[firsts], np.add.reduceat(widths, firsts), np.add.reduceat(periods, firsts)


class FaultyOutput(Node):
    """It acts always, or in one `mode`, or between two `supplies`. `rail` is the pin that supplies the output."""

    def __init__(
        self, name: str, rail: str, kind: str, mode: str = "", supplies: tuple[float, float] = (0.0, math.inf)
    ) -> None:
        super().__init__(name)
        self._rail, self._kind, self._mode, self._supplies = rail, kind, mode, supplies
        self._part: Part | None = None
        self._last_pulses: Drive | None = None

    def inside(self, part: Part, pins: Pins) -> Pins:
        self._part = part
        return super().inside(part, pins)

    def on_output(self, pin: str, mode: str) -> str:
        assert self._part
        supply = self._outside[self._part.supply_pin].volts
        acts = (
            pin in self.names and self._mode in ("", mode) and self._supplies[0] <= supply < self._supplies[1]
        )
        return self._kind if acts else ""

    def drive(self, name: str, drive: Drive) -> None:
        assert self._part
        mode, train = self._part.mode, drive.train
        if train:
            self._last_pulses = replace(drive, train=replace(train, gate=None))
        if drive.shown:  # its model asks `Part.output_defect`
            pass
        elif self.on_output(name, mode):
            drive = self._with_pulses(drive, train) if train else self._at_rest(drive)
        elif train and train.gate and mode == "run" and self.on_output(name, _GAP):
            drive = self._in_gaps(drive, train)
        super().drive(name, drive)

    def _with_pulses(self, drive: Drive, train: PulseTrain) -> Drive:
        match self._kind:
            case "narrow":
                return replace(drive, train=replace(train, duty=train.duty * (1 - _OFF_BY)))
            case "wide":
                return replace(drive, train=replace(train, duty=min(_WIDEST, train.duty * (1 + _OFF_BY))))
            case "loses_pulses":
                return replace(drive, train=_Losing(**vars(train)))
            case "runs_on":
                return replace(drive, train=replace(train, gate=None))
            case "short_swing":
                return replace(drive, high=_scaled(drive.high, volts=1 - _OFF_BY))
            case "weak":
                return Drive(_scaled(drive.high, amps=_WEAK), _scaled(drive.low, amps=_WEAK), train)
        return self._stuck(is_high=self._kind == "stuck_high")

    def _at_rest(self, drive: Drive) -> Drive:
        rail = self._outside[self._rail].volts
        is_high = self._outside[self.names[0]].would_settle(*drive.low) > rail / 2
        match self._kind:
            case "stuck_high" if not is_high:
                return self._stuck(is_high=True)
            case "stuck_low" if is_high:
                return self._stuck(is_high=False)
            case "short_swing" if is_high:
                return Drive.steady(*_scaled(drive.low, volts=1 - _OFF_BY))
            case "weak":
                return Drive.steady(*_scaled(drive.low, amps=_WEAK))
            case "runs_on" if self._last_pulses:
                high = (laws.resistor(_STUCK_OHMS, max(0.0, rail)),)  # the rail as it is now
                return replace(self._last_pulses, high=high, low=drive.low)
        return drive

    def _in_gaps(self, drive: Drive, train: PulseTrain) -> Drive:
        if self._kind == "stuck_high":
            return replace(drive, train=_HighInGaps(**vars(train)))
        return self._with_pulses(drive, train) if self._kind == "runs_on" else drive

    def _stuck(self, is_high: bool) -> Drive:
        level = max(0.0, self._outside[self._rail].volts) if is_high else 0.0
        return Drive.steady(laws.resistor(_STUCK_OHMS, level))


def _scaled(own: tuple[Law, ...], volts: float = 1.0, amps: float = 1.0) -> tuple[Law, ...]:
    return tuple(tuple((volts * v, amps * i) for v, i in law) for law in own)
