"""One run of a procedure on a wired board, and what came of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from hil.board import Board
from hil.errors import PartFailure, Unmeasurable
from hil.plan import Procedure
from hil.readings import Outcome, Point
from hil.results import NOT_JUDGED, Plot, Verdict
from hil.rows import Row
from hil.units import from_si, with_unit
from hil.verdicts import Judgement
from hil.waveform import NotFound, Undersampled
from instruments.errors import OutOfRange


@dataclass
class Attempt:
    """What came of running one procedure: an outcome, or else a verdict for all its rows."""

    outcome: Outcome = ()
    ended: Judgement | None = None
    plots: Sequence[Plot] = ()
    unmet: Sequence[str] = ()
    design_values: Mapping[str, float] = field(default_factory=dict)
    may_retry: bool = False  # a bench fault ended it, and the bench has recovered

    def points(self, row: Row) -> Sequence[Point]:
        own = self.outcome.get(row.id, ()) if isinstance(self.outcome, Mapping) else self.outcome
        return own if isinstance(own, Sequence) else [own]


def error_attempt(reason: str) -> Attempt:
    return Attempt(ended=Judgement(Verdict.ERROR, reason))


def run_procedure(procedure: Procedure, board: Board) -> Attempt:
    """Whatever is the part's doing, or the bench's known lack, ends it with a verdict. A bench fault is raised."""
    attempt = Attempt(unmet=board.unmet)
    try:
        attempt.outcome = procedure.function(board)
        board.require_regulation()
    except Undersampled as reason:  # it says nothing against the part, and a skip would let the row by
        attempt.ended = Judgement(Verdict.ERROR, str(reason))
    except (PartFailure, NotFound) as failure:
        attempt.ended = Judgement(Verdict.FAIL, str(failure))
    except (Unmeasurable, OutOfRange) as reason:
        attempt.ended = Judgement(Verdict.SKIPPED, str(reason))
    return attempt


def unjudged_if_unmet(row: Row, judgement: Judgement, attempts: Sequence[Attempt]) -> Judgement:
    """What was found outside the row's conditions is shown, but not held against the datasheet."""
    unmet = list(dict.fromkeys(each for attempt in attempts for each in attempt.unmet))
    if not unmet or judgement.verdict is Verdict.ERROR or any(attempt.ended for attempt in attempts):
        return judgement
    if judgement.value is None and judgement.reason:
        unmet.append(judgement.reason)
    for attempt in attempts:
        if row.id in attempt.design_values:
            design = with_unit(f"{from_si(attempt.design_values[row.id], row.unit):.4g}", row.unit)
            unmet.append(f"the design formula gives {design}")
    return replace(judgement, verdict=Verdict.INFO, reason=NOT_JUDGED + "; ".join(unmet))
