"""One edge of a switching pin: its record, and its time from 10 to 90 %."""

import math

import numpy as np
from numpy.typing import NDArray

from hil import waveform
from hil.basics.errors import PartFailure
from hil.basics.uncertain import Uncertain, with_deviation, within
from hil.bench.board import Board
from hil.bench.records import Edge, Record
from hil.methods.plots import trace_plot

_LINEARITY = 0.01  # of the swing: two codes of an 8-bit scope. Its gain and offset cancel.
_OUTLIER = 3.0  # times the distance from the median that three samples in four keep: 3.5 sigma of noise
_BAND = 0.05  # of the swing, to either side of a level, over which the edge's slope there is taken


def capture_edge(board: Board, pin: str, rising: bool, duration: float) -> Record:
    """Record one edge of a switching pin as finely as the scope can. Time 0 is the edge, in the middle.

    Args:
        board: The part, running. It gets a plot of the edge.
        pin: A pin with a probe.
        rising: Whether a rising edge is wanted, or a falling one.
        duration: The length of the record, in seconds.
    """
    edge = Edge(pin, board.logic_high / 2, rising, before=duration / 2)
    window = (-0.06 * board.logic_high, 1.06 * board.logic_high)
    record = board.capture_all({pin: window}, duration, 2e-9, edge=edge)[pin].between(
        -duration / 2, duration / 2
    )
    board.plots.append(trace_plot(record, title=f"{pin}: {'rising' if rising else 'falling'} edge"))
    return record


def transition_time(board: Board, pin: str, rising: bool, duration: float) -> Uncertain:
    """Return the seconds that an edge of a switching pin takes from 10 to 90 %, less what the scope adds.

    Args:
        board: The part, running. It gets a plot of the edge.
        pin: A pin with a probe.
        rising: Whether the rise time is wanted, or the fall time.
        duration: The length of the record, in seconds. The pin must rest for half of it before and after the edge.
    """
    return edge_time(capture_edge(board, pin, rising, duration))


def edge_time(record: Record) -> Uncertain:
    """Return the time of the edge in the middle of a record, without what the scope's own response adds."""
    volts = waveform.despike(record).volts.astype(np.float64)
    rest = len(volts) // 8
    (first, first_noise), (last, last_noise) = _plateau(record.volts[:rest]), _plateau(record.volts[-rest:])
    noise = max(first_noise, last_noise)
    if abs(last - first) <= 10 * noise:
        raise PartFailure(f"{record.pin} does not settle within {len(volts) * record.interval / 2:.2g} s")
    progress = (volts - first) / (last - first)

    def passing(share: float) -> Uncertain:
        samples_per_swing = (_crossing(progress, share + _BAND) - _crossing(progress, share - _BAND)) / (
            2 * _BAND
        )
        level = with_deviation(0.0, max(noise / abs(last - first), 1e-9)) + within(0.0, _LINEARITY)
        return within(_crossing(progress, share), 0.5) + level * samples_per_swing

    seen = (passing(0.9) - passing(0.1)) * record.interval * record.timebase
    # The times add as squares at the most: a scope beats its rated bandwidth, and a straight edge is slowed less.
    own = record.trace.rise_time
    added = seen.nominal_value - math.sqrt(max(0.0, seen.nominal_value**2 - own**2))
    return seen - within(added / 2, added / 2)


def _crossing(progress: NDArray[np.float64], share: float) -> float:
    """Return where the edge passes a share of its swing, in samples, going outwards from its middle.

    Ringing and noise further out, which cross the level again, are not part of the edge.
    """
    middle = int(np.argmax(progress > 0.5))
    if share > 0.5:
        after = middle + int(np.argmax(progress[middle:] >= share))
    else:
        after = middle - int(np.argmax(progress[:middle][::-1] < share))
    return float(after - (progress[after] - share) / (progress[after] - progress[after - 1]))


def _plateau(volts: NDArray[np.float32]) -> tuple[float, float]:
    """Return the level and the noise of a stretch that rests, without the spikes that another output puts on it."""
    distances = np.abs(volts - np.median(volts))
    usual = volts[distances <= _OUTLIER * np.quantile(distances, 0.75)]
    return float(usual.mean()), float(usual.std())
