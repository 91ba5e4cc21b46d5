"""The order of the verdicts, and the word for a whole run. The terminal and the reports both take them from here."""

from collections.abc import Collection
from enum import IntEnum, StrEnum

# Format 1 has no column for a result that was taken outside its row's conditions. Such a result has the verdict
# `info`, and its reason starts with this mark. The mark is part of the format, so it cannot be reworded.
UNJUDGED_MARK = "not judged: "


class Severity(IntEnum):
    """The verdicts in rising order. The verdict of several results is the greatest of theirs.

    Evidence against the part outranks a bench error, which says nothing about the part.
    """

    SKIPPED = 0
    INFO = 1
    PASS = 2
    ERROR = 3
    MARGINAL = 4
    FAIL = 5


class RunVerdict(StrEnum):
    FAIL = "fail"
    INCOMPLETE = "incomplete"
    PASS = "pass"
    NOT_JUDGED = "not judged"
    NOTHING_MEASURED = "nothing measured"


def run_verdict(found: Collection[Severity], *, is_finished: bool, has_values: bool) -> RunVerdict:
    """Return the verdict of a run from those that its results have. Only a finished run with no doubt passes."""
    worst = max(found, default=Severity.SKIPPED)
    if worst >= Severity.MARGINAL:
        return RunVerdict.FAIL
    if worst is Severity.ERROR or not is_finished:
        return RunVerdict.INCOMPLETE
    if worst is Severity.PASS:
        return RunVerdict.PASS
    return RunVerdict.NOT_JUDGED if has_values else RunVerdict.NOTHING_MEASURED
