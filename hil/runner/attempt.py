"""One run of a procedure on a wired board, and the judgement of a row from its runs."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from hil.basics.errors import PartFailure, Unmeasurable
from hil.basics.units import from_si, with_unit
from hil.bench.board import Board
from hil.datasheet.readings import Outcome, Point
from hil.datasheet.results import Plot, Verdict
from hil.datasheet.rows import Limits, Row
from hil.datasheet.verdicts import Judgement, judge, worst
from hil.plan.plan import Procedure
from hil.waveform import NotFound, Undersampled
from instruments.errors import OutOfRange
from reports.verdicts import UNJUDGED_MARK

_log = logging.getLogger(__name__)


@dataclass
class Attempt:
    """What came of running one procedure: an outcome, or else a verdict for all its rows."""

    outcome: Outcome = ()
    ended: Judgement | None = None
    plots: Sequence[Plot] = ()
    unmet: Sequence[str] = ()  # conditions of its rows that the board does not meet
    design_values: Mapping[str, float] = field(default_factory=dict)
    was_aborted: bool = False  # an exception ended it, and the bench was reset
    may_retry: bool = False  # that was a bench fault, and the bench has recovered
    has_overstressed: bool = False  # the emulator saw it damage the part

    @property
    def verdict(self) -> Verdict | None:
        """What it ended with, if it gave no outcome."""
        return self.ended.verdict if self.ended else None

    def points(self, row: str) -> Sequence[Point]:
        own = self.outcome.get(row, ()) if isinstance(self.outcome, Mapping) else self.outcome
        return own if isinstance(own, Sequence) else [own]


def error_attempt(reason: str) -> Attempt:
    return Attempt(ended=Judgement(Verdict.ERROR, reason))


def overstress_attempt(cause: str, damage: Sequence[str]) -> Attempt:
    reason = f"{cause} overstressed the part: {'; '.join(damage)}"
    return Attempt(ended=Judgement(Verdict.FAIL, reason), has_overstressed=True)


def run_procedure(procedure: Procedure, board: Board) -> Attempt:
    """Whatever is the part's doing, or the bench's known lack, ends it with a verdict. A bench fault is raised."""
    attempt = Attempt(unmet=board.unmet)
    try:
        attempt.outcome = procedure.function(board)
        board.require_regulation()
    except (PartFailure, NotFound, Unmeasurable, OutOfRange) as reason:
        attempt.ended = Judgement(_verdict_on(reason), str(reason))
        _log.info("the procedure ended as %s", attempt.verdict, exc_info=True)
    return attempt


def _verdict_on(reason: Exception) -> Verdict:
    if isinstance(reason, Undersampled):  # it says nothing against the part, and a skip would let the row by
        return Verdict.ERROR
    return Verdict.FAIL if isinstance(reason, PartFailure | NotFound) else Verdict.SKIPPED


def judge_attempts(row: Row, limits: Limits, attempts: Sequence[Attempt]) -> Judgement:
    judged = [each.ended or judge(row, limits, each.points(row.id)) for each in attempts]
    return worst(judged, limits, row.unit)


def unjudged_if_unmet(row: Row, judgement: Judgement, attempts: Sequence[Attempt], outside: str) -> Judgement:
    """What was found outside the row's conditions is shown, but not held against the datasheet.

    `outside` says why the table promises nothing at this corner, if that is so.
    """
    has_ended = any(each.ended for each in attempts)
    unmet = [] if has_ended else list(dict.fromkeys(text for each in attempts for text in each.unmet))
    if not (outside or unmet) or any(each.has_overstressed for each in attempts):
        return judgement
    if judgement.verdict in (Verdict.ERROR, Verdict.SKIPPED):
        return judgement
    for each in attempts:
        if (
            each.ended and each.verdict is Verdict.ERROR
        ):  # a failure outranked it, and that does not count here
            return each.ended
    reasons = [outside, *unmet]
    if judgement.value is None or not unmet:
        reasons.append(judgement.reason)
    for each in attempts:
        if unmet and row.id in each.design_values:
            design = with_unit(f"{from_si(each.design_values[row.id], row.unit):.4g}", row.unit)
            reasons.append(f"the design formula gives {design}")
    reason = UNJUDGED_MARK + "; ".join(filter(None, reasons))
    return replace(judgement, verdict=Verdict.INFO, reason=reason, is_unjudged=True)
