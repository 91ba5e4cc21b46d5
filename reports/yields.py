"""Which units pass. A marginal unit does not, and a bench error counts neither way."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from reports.population import Population
from reports.verdicts import Severity


@dataclass(frozen=True)
class Yield:
    units: int
    passed: int
    marginal: int
    failed: int
    passed_on_retest: int

    @property
    def judged(self) -> int:
        return self.passed + self.marginal + self.failed

    @property
    def share(self) -> float | None:
        return self.passed / self.judged if self.judged else None


def verdicts(results: pd.DataFrame, runs: pd.DataFrame, by: str) -> Any:
    """Return the verdict of each unit or attempt. ERROR stands for whatever was left unfinished."""
    groups = runs.assign(attempt=runs.index, cut_short=runs.unfinished | (runs.outcome == "ERROR"))
    cut_short = groups.groupby(by).cut_short.all()
    worst = results.groupby(by).verdict.max().reindex(cut_short.index, fill_value=Severity.SKIPPED)
    worst = worst.mask(cut_short & (worst < Severity.ERROR), Severity.ERROR)
    # A station may reject on guard bands of its own, and its word is the last where it gave one.
    decided = groups[~groups.cut_short].groupby(by).outcome.last().reindex(worst.index)
    return worst.mask((decided == "NO-GO") & (worst < Severity.MARGINAL), Severity.FAIL)


def unit_table(population: Population) -> pd.DataFrame:
    """Return a line for each unit: lot, serial, verdict, runs, and whether an earlier attempt was rejected."""
    runs = population.runs
    of_attempt = verdicts(population.results, runs, "attempt")
    return population.units.assign(
        verdict=verdicts(population.standing, runs, "unit_id"),
        runs=runs.groupby("unit_id").size(),
        once_rejected=(of_attempt > Severity.ERROR).groupby(runs.unit_id).any(),
    )


def yield_of(units: pd.DataFrame) -> Yield:
    passed = units.verdict == Severity.PASS
    return Yield(
        units=len(units),
        passed=int(passed.sum()),
        marginal=int((units.verdict == Severity.MARGINAL).sum()),
        failed=int((units.verdict == Severity.FAIL).sum()),
        passed_on_retest=int((passed & units.once_rejected).sum()),
    )


def unit_verdict_name(code: Any) -> str:
    named = {
        Severity.PASS: "pass",
        Severity.MARGINAL: "marginal",
        Severity.FAIL: "fail",
        Severity.ERROR: "incomplete",
    }
    return named.get(code, "not judged")
