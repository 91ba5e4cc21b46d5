"""Takes a row through its procedures to a result. pytest, `hil run` and `hil station` all measure here."""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from hil.basics.errors import BenchError
from hil.basics.logs import measuring
from hil.bench.bench import Bench
from hil.bench.file import BenchFile
from hil.datasheet.results import Result, Verdict
from hil.datasheet.rows import Limits, Row
from hil.datasheet.verdicts import Judgement
from hil.plan.corners import Corner, limits_at, missing_for, row_supply, supply_of, why_not
from hil.plan.loading import Target
from hil.plan.plan import CONTACT, Procedure
from hil.runner.attempt import Attempt, judge_attempts, unjudged_if_unmet
from hil.runner.executor import Executor
from hil.runner.unit import UnitState

_log = logging.getLogger(__name__)

_NEEDS_CONTACT_CHECK = (UnitState.UNCHECKED, UnitState.SUSPECT)


class Runner:
    """Measures each row from power-off, once a live part is known to be in the socket.

    After a bench fault it checks the contact again, and gives the procedure one more try. Rows that share a
    procedure share its outcome.
    """

    def __init__(
        self, target: Target, bench: Bench, *, contact: Procedure | None = None, file: BenchFile | None = None
    ) -> None:
        """`contact` replaces the plan's contact check, and `file` the leads of the bench's own file."""
        self.target = target.on(bench.file)
        self.plan = self.target.plan
        self.bench = bench
        self.executor = Executor(self.plan, bench, file or bench.file)
        self._contact = contact or self.plan.contact
        self._attempts: dict[tuple[Procedure, float, float | None, int], Attempt] = {}

    @property
    def lost(self) -> BenchError | None:
        """Why nothing more can be measured, if that is so."""
        return self.executor.lost

    def next_unit(self) -> None:
        """Forget what was measured: another unit, or the same one put back, is in the socket."""
        self._attempts.clear()
        self.executor.next_unit()

    def forget(self, *, contact: bool = False) -> None:
        """Drop the outcomes that rows share, with their traces. Unlike `next_unit`, it asks nothing of an operator."""
        self._attempts.clear()
        if contact:
            self.executor.unit.forget_contact()

    def missing_for(self, row: Row) -> str:
        return missing_for(self.target, row, self.executor.wiring)

    def measure(self, row: Row, corner: Corner, repeat: int = 1, *, outside: str = "") -> Result:
        """`outside` says why the table promises nothing at this corner, if that is so."""
        run = partial(self._attempt, corner=corner, repeat=repeat)
        return replace(self.measure_by(run, row, corner, outside=outside), repeat=repeat)

    def measure_by(
        self, run: Callable[[Procedure], Attempt], row: Row, corner: Corner, *, outside: str = ""
    ) -> Result:
        """Judge a row from what `run` gives for each of its procedures."""
        limits = limits_at(self.target, row, corner)
        started = self.executor.now()
        attempts: list[Attempt] = []
        with measuring(row.id):
            if reason := why_not(self.target, row, corner) or self.missing_for(row):
                judgement = Judgement(Verdict.SKIPPED, reason)
            else:
                attempts = [run(procedure) for procedure in self.plan.procedures(row)]
                judgement = judge_attempts(row, limits, attempts)
            is_headline = self.plan.is_headline(row)
            shows_plots = is_headline or judgement.verdict in (Verdict.FAIL, Verdict.MARGINAL)
            judgement = unjudged_if_unmet(row, judgement, attempts, outside)
            _log.info(
                "%s: value %s, U %s. %s",
                judgement.verdict,
                judgement.value,
                judgement.uncertainty,
                judgement.reason,
            )
        reasons = [judgement.reason]
        if row.widened:
            reasons.append(f"judged by limits from {row.limits_from} that are wider than the datasheet's")
        return Result(
            row,
            judgement.verdict,
            Limits(nominal=limits.nominal) if outside and judgement.is_unjudged else limits,
            judgement.value,
            judgement.uncertainty,
            "; ".join(filter(None, reasons)),
            self.plan.method(row),
            is_headline,
            temperature=corner.temperature,
            supply=row_supply(self.target, row, corner),
            plots=tuple(plot for each in attempts for plot in each.plots) if shows_plots else (),
            seconds=self.executor.seconds_since(started),
            is_unjudged=judgement.is_unjudged,
        )

    def check_contact(self, corner: Corner) -> Attempt | None:
        """Make the contact check if it is due. Returns what stands for every procedure, if no live part is there."""
        unit, power = self.executor.unit, self.plan.power
        # Outside the table's range it need not work, and a check there would only keep values from being read.
        supply = corner.supply if power.covers(corner.supply) else power.usual
        if self._contact and unit.state(supply) in _NEEDS_CONTACT_CHECK:
            with measuring(CONTACT):
                attempt = self.executor.run(self._contact, supply)
                if attempt.may_retry and unit.state(supply) is not UnitState.DAMAGED:
                    _log.warning("the contact check is made again after a bench fault")
                    attempt = self.executor.run(self._contact, supply)
                unit.record_contact(supply, attempt)
        return unit.objection(supply)

    def _attempt(self, procedure: Procedure, corner: Corner, repeat: int) -> Attempt:
        supply = supply_of(procedure, corner)
        key = (procedure, corner.temperature, supply, repeat)
        if key in self._attempts:
            return self._attempts[key]
        volts = self.plan.power.usual if supply is None else supply
        if objection := self.check_contact(corner):
            return objection
        attempt = self.executor.run(procedure, volts)
        if attempt.may_retry:
            if objection := self.check_contact(corner):
                return objection
            _log.warning("the procedure is run again after a bench fault")
            attempt = self.executor.run(procedure, volts)
        self._attempts[key] = attempt
        return attempt
