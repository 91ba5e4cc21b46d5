"""What a check of the bench has found, and the reading of a probe that may not be what the file says."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from enum import StrEnum

from hil.basics.errors import BenchError
from hil.bench.bench import Bench
from hil.bench.board import Board
from hil.bench.file import Lead
from hil.bench.records import Record

_log = logging.getLogger(__name__)

_USUAL_FACTORS = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)


class Status(StrEnum):
    OK = "ok"
    UNTESTED = "untested"
    WARNING = "warning"
    PROBLEM = "PROBLEM"


@dataclass(frozen=True)
class Finding:
    status: Status
    text: str


def identities(bench: Bench, today: date) -> Iterator[Finding]:
    for each in bench.records():
        yield Finding(Status.OK, f"{each.name} is a {each.model} at {each.address}: {each.identity}")
        due = bench.file.instruments[each.name].calibration_due
        if due and due < today:
            yield Finding(
                Status.WARNING,
                f"{each.name}: calibration is overdue since {due}, so its accuracy may not hold",
            )


def autoranged(board: Board, pin: str, expected: float, duration: float) -> Record:
    """Record a pin whose probe may make it look a hundred times larger than `expected`."""
    for reach in (expected, 12 * expected):
        try:
            return board.capture(pin, duration, duration / 1000, window=(-0.4 * reach, 1.4 * reach))
        except BenchError:
            _log.info("the record of %s is taken again with a wider window", pin, exc_info=True)
    return board.capture(pin, duration, duration / 1000, window=(-50 * expected, 150 * expected))


def probe_factor(lead: Lead, pin: str, seen: float, expected: float) -> Finding:
    if 0.7 < seen / expected < 1.4:
        return Finding(
            Status.OK,
            f"{lead.name} is on {pin}" + (f" with a {lead.probe:g}x probe" if lead.probe != 1 else ""),
        )
    actual = lead.probe * expected / seen
    likely = min(_USUAL_FACTORS, key=lambda factor: max(factor / actual, actual / factor))
    return Finding(
        Status.PROBLEM,
        f"wrong probe factor on {lead.name}: it reads {seen:.3g} V where {pin} has {expected:.3g} V. "
        f"The file says probe = {lead.probe:g}, and the probe acts as {likely}x",
    )
