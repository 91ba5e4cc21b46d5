"""Measures one step of a schedule at its corner, for `hil run` and for pytest."""

import logging
from collections.abc import Callable
from dataclasses import replace

from hil.basics.errors import BenchError
from hil.datasheet.results import Result, Verdict
from hil.plan.corners import ROOM, Corner, outside_table
from hil.runner.batch.climate import Climate, is_away_from_room
from hil.runner.batch.job import Job
from hil.runner.batch.schedule import Step
from hil.runner.session import Session

_log = logging.getLogger(__name__)


class Stepper:
    def __init__(self, job: Job, session: Session, tell: Callable[[str], None]) -> None:
        self._job = job
        self._session = session
        self._runner = session.runner
        self._climate = Climate(session, job.soak, self.ask, tell)
        self._soaked_at: float | None = None
        self._last: Step | None = None

    def ask(self, request: str) -> str:
        """Ask the operator, once everything is off and can be touched."""
        bench = self._session.bench
        if unconfirmed := bench.off():
            raise BenchError("\n".join(unconfirmed))
        bench.interlock.make_safe()
        bench.interlock.next_unit()  # hands will have been on the bench
        return bench.operator.ask(request)

    def temperature(self) -> float | None:
        return self._climate.read()

    def next_unit(self) -> None:
        self._runner.next_unit()
        self._soaked_at = None

    def reach(self, celsius: float) -> None:
        """Have the unit at a temperature, if the job asks for any."""
        if self._job.temperatures and self._soaked_at != celsius:
            self._soaked_at = None
            self._climate.reach(celsius)
            self._soaked_at = celsius

    def leave(self, *, wait: bool) -> None:
        if self._job.temperatures:
            self._soaked_at = None
            self._climate.leave(wait=wait)

    def measure(self, step: Step) -> Result:
        """Raises BenchError, and gives no result, if the step's temperature is not reached or not held."""
        if step.skipped:
            return self._listed(step)
        if not self._job.temperatures:
            return self._as_found(step)
        celsius = step.corner.temperature
        for _ in range(2):
            self.reach(celsius)
            result = self._at(step)
            if result.verdict is Verdict.ERROR and self._runner.lost:
                return result
            actual = self._climate.read()
            if self._climate.holds(celsius, actual):
                return replace(result, actual_temperature=actual)
            _log.warning("the chamber read %s C after %s, so that reading is dropped", actual, step.row.id)
            self._soaked_at = self._last = None
        raise BenchError(f"the chamber does not hold {celsius:g} C: it read {actual:g} C after {step.row.id}")

    def _listed(self, step: Step) -> Result:
        plan, row = self._runner.plan, step.row
        return Result(
            row,
            Verdict.SKIPPED,
            row.limits(step.corner.supply if step.supply is None else step.supply),
            reason="; ".join([step.skipped, *_flags(step)]),
            method=plan.method(row),
            headline=plan.is_headline(row),
            temperature=None if self._job.temperatures or is_away_from_room(self.temperature()) else ROOM,
            supply=step.supply,
        )

    def _as_found(self, step: Step) -> Result:
        """No temperature was asked for, so the chamber is left alone, but it is believed."""
        actual = None if self._runner.lost else self._climate.read()
        if actual is not None and is_away_from_room(actual):
            # Noise in the reading must not make a corner of each row.
            before = self._last.corner.temperature if self._last else ROOM
            celsius = before if self._climate.holds(before, actual) and before != ROOM else round(actual)
            step = replace(step, corner=Corner(float(celsius), step.corner.supply))
        return replace(self._at(step), actual_temperature=actual)

    def _at(self, step: Step) -> Result:
        target, last = self._runner.target, self._last
        if last is None or (last.corner, last.repeat) != (step.corner, step.repeat):
            # A socket can lose contact as the temperature moves.
            self._runner.forget(contact=last is None or last.corner.temperature != step.corner.temperature)
        self._last = step
        outside = outside_table(target, step.corner, follows_supply=step.follows_supply)
        if step.row.limits_from:  # a user's own limits hold wherever the user asks for them
            outside = ""
        result = self._runner.measure(step.row, step.corner, step.repeat, outside=outside)
        return replace(result, supply=step.supply)


def _flags(step: Step) -> list[str]:
    return (
        [f"its limits in {step.row.limits_from} are wider than the datasheet's"] if step.row.widened else []
    )
