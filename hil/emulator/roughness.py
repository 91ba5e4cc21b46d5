"""The ways in which a real bench, a real instrument and a good part differ from ideal ones.

Each has a name and a size. A world gives every name its size. The sizes come from physics, the datasheets and reports
of real instruments, and never from what a procedure can cope with.
"""

import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache

import numpy as np


@dataclass(frozen=True)
class Imperfection:
    """One way in which something real is not ideal, though nothing is wrong with it. `--rough` draws its size.

    With no unit, it is either so or not: a habit, or another reading of a datasheet. Its size is then 1 or 0.

    Attributes:
        description: What it does, for `hil plan`.
        unit: That of its size: an SI unit with no prefix, or "%" for a share from 0 to 1.
        usual: Its size on a careful bench, which is the emulator's without `--rough`.
        roughest: The size up to which `--rough N` draws it. For a resistance or a bandwidth, less than `usual`.
    """

    description: str
    unit: str = ""
    usual: float = 0.0
    roughest: float = 1.0

    @property
    def is_inverse(self) -> bool:
        return self.roughest < self.usual


@dataclass(frozen=True)
class World:
    seed: int | None = None  # None gives each imperfection its usual size
    sizes: Mapping[str, float] = field(default_factory=dict)  # those that were set by name
    is_ideal: bool = False  # all others are absent

    def size(self, name: str, kind: Imperfection) -> float:
        """Each name is drawn by itself, so a new one changes no other."""
        if name in self.sizes:
            return self.sizes[name]
        if self.is_ideal:
            return math.inf if kind.is_inverse else 0.0
        if self.seed is None:
            return kind.usual
        share = _share(self.seed, name)
        if not kind.unit:
            return float(share < 0.5)
        if kind.is_inverse:
            return 1 / ((1 - share) / kind.usual + share / kind.roughest)
        return (1 - share) * kind.usual + share * kind.roughest


@cache
def _share(seed: int, name: str) -> float:
    return float(np.random.default_rng([seed, zlib.crc32(name.encode())]).random())


IDEAL = World(is_ideal=True)

# Those of every lab. An instrument's own are with its twin, and a part's with its model.
OF_THE_LAB = {
    "ringing": Imperfection(
        "a probe's ground lead rings after each edge, by this share of it", "%", 0.05, 0.4
    ),
    "crosstalk": Imperfection("each edge of an output gives a spike on the other probes", "%", 0.02, 0.15),
    "stray_samples": Imperfection(
        "one sample in 2000 is off, by up to this share of the swing", "%", 0.05, 0.4
    ),
    "lamp_pickup": Imperfection("the peak that a lamp's wire puts on a probe", "V", 0.05, 0.7),
    "hum": Imperfection("the peak of 50 Hz on every probe", "V", 0.003, 0.03),
    "ground_offset": Imperfection(
        "the most that an instrument's ground is off the part's", "V", 0.3e-3, 3e-3
    ),
    "lead_resistance": Imperfection(
        "of each source's lead; a twentieth for a board's supply", "ohm", 0.2, 2.0
    ),
    "pin_capacitance": Imperfection("that the fixture adds to each pin", "F", 10e-12, 200e-12),
    "pin_leakage": Imperfection("from each pin to ground", "ohm", 100e9, 1e9),
    "cycle_jitter": Imperfection("the RMS change of an oscillator's period", "%", 0.0002, 0.005),
    "drift": Imperfection("the most that an oscillator's frequency wanders", "%", 0.0002, 0.003),
    "burst_jitter": Imperfection("the RMS change of a burst's period", "%", 0.0002, 0.002),
    "comparator_noise": Imperfection("RMS at the input of each comparator of the part", "V", 0.3e-3, 3e-3),
}
