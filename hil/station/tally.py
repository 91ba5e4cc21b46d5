"""A lot's running yield, and runs of identical failures."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from hil.datasheet.results import Run

GO, NO_GO, ERROR = "GO", "NO-GO", "ERROR"
WARNING_RUN = 3


class Tally:
    """It holds counts only, so that it does not grow with the lot."""

    def __init__(self, earlier: Iterable[Run]) -> None:
        """`earlier` has the lot's runs from other shifts, oldest first."""
        self.attempts = self.units = self.first_pass = self.final_pass = 0
        self._failure = ""
        self._alike = 0
        self._last_serial = ""
        outcomes: defaultdict[str, list[str]] = defaultdict(list)
        for run in earlier:
            self._count(run.outcome, outcomes[run.serial])
            outcomes[run.serial].append(run.outcome)
        self.shift: Counter[str] = Counter()

    def add(self, serial: str, outcome: str, before: Sequence[str], failure: str) -> str:
        """Count an attempt, given the outcomes that the unit had before. Returns a warning, or nothing."""
        self._count(outcome, before)
        self.shift[outcome] += 1
        if (alike := f"{outcome} {failure}") != self._failure:
            self._failure, self._alike = alike, 1
        elif serial != self._last_serial or outcome == ERROR:  # one bad unit fails alike each time
            self._alike += 1
        self._last_serial = serial
        if outcome == GO or self._alike < WARNING_RUN:
            return ""
        if outcome == ERROR:
            return f"{self._alike} tests in a row ended in a bench error at {failure}. Call an engineer."
        return (
            f"{self._alike} units in a row failed {failure}. Check the socket and the leads with a good unit."
        )

    def _count(self, outcome: str, before: Sequence[str]) -> None:
        self.attempts += 1
        if outcome not in (GO, NO_GO):  # a bench fault counts neither way
            return
        decided = [each for each in before if each in (GO, NO_GO)]
        if not decided:
            self.units += 1
            self.first_pass += outcome == GO
        self.final_pass += (outcome == GO) - (decided[-1:] == [GO])

    def __str__(self) -> str:
        if not self.units:
            return "No unit has been judged yet"
        return (
            f"Yield {self.final_pass / self.units:.1%} ({self.final_pass} of {self.units}), "
            f"first pass {self.first_pass / self.units:.1%}"
        )
