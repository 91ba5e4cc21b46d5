"""What a batch comes to, in memory that does not grow with its results."""

import math
from collections import Counter
from dataclasses import dataclass, field, replace

from hil.datasheet.results import Result, Verdict, is_suspect
from hil.datasheet.verdicts import effective_limits, margin
from hil.plan.corners import ROOM


@dataclass
class RowDigest:
    worst: Result
    serial: str  # of the unit that gave it
    counts: Counter[Verdict] = field(default_factory=Counter)


class Digest:
    def __init__(self) -> None:
        self.rows: dict[str, RowDigest] = {}
        self.counts: Counter[Verdict] = Counter()
        self.units: dict[str, Verdict] = {}  # each one's worst, by serial number
        self.has_measured = False
        self.unjudged = 0  # results outside their rows' conditions
        self.away_from_room: float | None = None

    def add(self, serial: str, result: Result) -> None:
        result = replace(result, plots=())
        row = self.rows.setdefault(result.row.id, RowDigest(result, serial))
        if _rank(result) < _rank(row.worst):
            row.worst, row.serial = result, serial
        row.counts[result.verdict] += 1
        self.counts[result.verdict] += 1
        self.units[serial] = max(
            result.verdict, self.units.get(serial, Verdict.SKIPPED), key=lambda verdict: verdict.severity
        )
        self.has_measured |= is_measured(result)
        self.unjudged += result.is_unjudged
        if result.temperature not in (None, ROOM):
            self.away_from_room = result.temperature


def is_measured(result: Result) -> bool:
    return result.verdict in (Verdict.PASS, Verdict.FAIL) or result.value is not None


def _rank(result: Result) -> tuple[int, bool, float]:
    """The worst is the least: by verdict, then suspicion, margin and distance from typical."""
    if result.value is None:
        distance = math.inf if result.verdict in (Verdict.PASS, Verdict.INFO) else -math.inf
    elif result.verdict is Verdict.INFO:
        distance = -abs(result.value - (result.limits.nominal or 0.0))
    else:
        distance = margin(result.value, effective_limits(result.limits, result.row.unit))
    return -result.verdict.severity, not is_suspect(result), distance
