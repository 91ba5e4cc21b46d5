"""What the analysis takes in."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Volts = NDArray[np.floating[Any]]
Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

CHUNK = 1 << 16  # samples handled at a time, so that temporary arrays stay in the cache


class NotFound(ValueError):
    """The record cannot give what was asked. The message says why."""


class Undersampled(NotFound):
    """The record may be too coarse, so it says nothing against the signal."""


class Sampled(Protocol):
    """Evenly spaced samples: `volts[i]` was taken at `start + i * interval` seconds."""

    @property
    def start(self) -> float: ...

    @property
    def interval(self) -> float: ...

    @property
    def volts(self) -> Volts: ...


@dataclass(frozen=True, eq=False)
class Samples:
    """Evenly spaced samples from anywhere. A `Record` of a board serves as well.

    Attributes:
        start: The time of the first one, in seconds.
        interval: The seconds from one to the next.
        volts: The samples.
    """

    start: float
    interval: float
    volts: Volts


def chunks(volts: Volts, overlap: int = 0) -> Iterator[tuple[int, Volts]]:
    """Yield views of the record, each with the index of its first sample."""
    for first in range(0, len(volts) - overlap, CHUNK):
        yield first, volts[first : first + CHUNK + overlap]
