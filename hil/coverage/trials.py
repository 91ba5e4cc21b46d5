"""One defect at a time: a new emulated bench, the defective unit in its socket, and what the rows make of it."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

from hil.basics.errors import UsageError
from hil.coverage.excuses import Excuses
from hil.datasheet.results import Result, Verdict, describe, is_suspect
from hil.datasheet.rows import Kind, Row
from hil.emulator.defects.generated import Generated
from hil.files.user_code import describe_exception
from hil.plan.benches import builtin_benches, load_bench
from hil.plan.corners import default_corner, limits_at, why_not
from hil.plan.listing import coverage
from hil.plan.loading import Target, load_target, with_limits
from hil.runner.emulation import UnitOptions, generated_defects, part_class
from hil.runner.session import BenchOptions, Session, open_session
from hil.station.flow import load_flow
from hil.station.flow_runner import CONTACT, FlowRunner, is_good, load_quick_checks
from hil.station.refusals import runner_for
from reports.coverage import Fate, Trial

_log = logging.getLogger(__name__)

_WHOLE_BENCH = "emulator"
_FIRST_GUESSES = 6  # rows of a long flow that are tried before those that share a power-up
_REJECTING = (Verdict.FAIL, Verdict.MARGINAL)


@dataclass(frozen=True)
class Setup:
    """What is put to the test. It is plain data, since other processes get it."""

    part: str
    bench: str = _WHOLE_BENCH
    flow: str | None = None  # None is `hil run`
    rows: str | None = None
    limits: Path | None = None
    rough: tuple[str, ...] = ()
    every_row: bool = False  # go on after the first row that catches, and try excused defects too


@dataclass(frozen=True)
class Baseline:
    """What the good part has shown."""

    seconds: Mapping[str, float]  # modelled, of each row that is measured, in their order
    left_out: Mapping[str, str]  # why, for each other row that was asked for


class Trials:
    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.target = load_target(setup.part)
        self.defects = generated_defects(self.target)
        self._limited = with_limits(self.target, setup.limits)
        self._corner = default_corner(self.target)
        self._flow = None if setup.flow is None else load_flow(self.target, setup.flow, setup.limits)
        self._quick = load_quick_checks(self.target)

    def baseline(self) -> Baseline:
        """Raises UsageError if the good part does not pass, since every defect would then seem to be caught."""
        with self._session(self.setup.bench) as session:
            if self._flow:
                runner = runner_for(session, self._flow, has_operator=False)
                results, left_out = list(runner.test()), dict(runner.flow.left_out)
            else:
                rows = session.runner.plan.select(self.setup.rows)
                every = [session.runner.measure(row, self._corner) for row in rows]
                results = [each for each in every if each.verdict is not Verdict.SKIPPED]
                left_out = {each.row.id: each.reason for each in every if each.verdict is Verdict.SKIPPED}
        for result in results:
            if result.verdict not in (Verdict.PASS, Verdict.INFO):
                raise UsageError(
                    f"the good part does not pass on the bench {self.setup.bench}, so no defect can be told "
                    f"from it. {describe(result)}"
                )
        if not results:
            raise UsageError(f"the bench {self.setup.bench} can measure none of these rows")
        return Baseline({result.row.id: result.seconds for result in results}, left_out)

    def run(self, name: str, baseline: Baseline) -> Trial:
        defect = self.defects[name]
        trial = Trial(name, defect.description, defect.family, defect.kind, defect.pins)
        try:
            return self._run(defect, trial, baseline)
        except Exception as error:  # a user's model may not be written for what a defect does to it
            _log.error("%s could not be tried", name, exc_info=True)
            return replace(trial, fate=Fate.ERROR, detail=f"the emulator raised {describe_exception(error)}")

    def _run(self, defect: Generated, trial: Trial, baseline: Baseline) -> Trial:
        ruling = self.excuses.rule_on(defect)
        trial = replace(trial, ruling=ruling.reason)
        if ruling.is_excused and not self.setup.every_row:
            return replace(trial, fate=Fate.EXCUSED)
        untried, trial = trial, self._try(defect, trial, baseline, likeliest_first=True)
        if self._flow and trial.fate is Fate.ERROR:  # a station stops there, so the order decides
            trial = self._try(defect, untried, baseline, likeliest_first=False)
        if ruling.is_excused:
            return replace(trial, fate=Fate.EXCUSED)
        if trial.fate is Fate.CAUGHT:
            return trial
        return replace(trial, danger=self.excuses.left_high(defect), remedy=self._remedy(defect, baseline))

    def _try(self, defect: Generated, trial: Trial, baseline: Baseline, *, likeliest_first: bool) -> Trial:
        with self._session(self.setup.bench, defect) as session:
            if not self._flow:
                return self._judged(trial, session, self._through_rows(session, defect, baseline.seconds))
            steps = {step.row.id: step for step in self._flow.steps if step.row.id in baseline.seconds}
            seconds = {row: baseline.seconds[row] for row in steps}
            rows = self._flow_order(session.runner.target, defect, seconds) if likeliest_first else steps
            flow = replace(self._flow, steps=tuple(steps[row] for row in rows))
            return self._judged(trial, session, FlowRunner(session.target, session.bench, flow).test())

    def _judged(self, trial: Trial, session: Session, results: Iterable[Result]) -> Trial:
        assert session.emulation
        rejecting, faults, suspect = [], [], []
        for result in results:
            if session.emulation.lab.part.overstress:  # which fails a row on the emulator alone
                faults.append(f"{result.row.id} overstressed the part")
                break
            if result.verdict in _REJECTING:
                rejecting.append(result)
            elif result.verdict is Verdict.ERROR or (self._flow and not is_good(result)):
                faults.append(f"{result.row.id}: {result.reason}")
            elif is_suspect(result):
                suspect.append(result.row.id)
            station_stops = bool(self._flow and faults)
            if station_stops or (rejecting and not self.setup.every_row):
                break
        if rejecting:
            rows = tuple(result.row.id for result in rejecting)
            return replace(trial, fate=Fate.CAUGHT, rows=rows, detail=describe(rejecting[0]))
        if faults:
            return replace(trial, fate=Fate.ERROR, detail=faults[0])
        return replace(trial, fate=Fate.ESCAPED, detail=f"suspect: {', '.join(suspect)}" if suspect else "")

    def _flow_order(self, target: Target, defect: Generated, seconds: Mapping[str, float]) -> list[str]:
        """The rows that share a power-up keep their order, since each depends on the last. The others do not."""
        apart = {row: each for row, each in seconds.items() if not self._quick.covers(row)}
        others = [row.id for row in _likeliest_first(target, defect, apart)]
        shared = [row for row in seconds if row not in apart]
        rows = (*others[:_FIRST_GUESSES], *shared, *others[_FIRST_GUESSES:])
        return sorted(rows, key=lambda row: row not in defect.likely_rows)

    def _through_rows(
        self, session: Session, defect: Generated, seconds: Mapping[str, float]
    ) -> Iterator[Result]:
        runner = session.runner
        objection = runner.check_contact(self._corner)
        if objection and objection.ended:  # it would stand for every row
            yield Result(CONTACT, objection.ended.verdict, reason=objection.ended.reason)
            return
        for row in _likeliest_first(runner.target, defect, seconds):
            yield runner.measure(row, self._corner)

    def _remedy(self, defect: Generated, baseline: Baseline) -> str:
        """Return what would catch an escape: a row that does so on the plan's whole bench, and what that needs."""
        if _WHOLE_BENCH not in builtin_benches(self.target.plan):
            return ""
        file = load_bench(self.target.plan, self.setup.bench).file
        rows = self.target.plan.rows
        missing = coverage(self.target.on(file), file, [rows[name] for name in self._whole_rows])
        was_whole = self.setup.bench == _WHOLE_BENCH
        untried = [name for name in self._whole_rows if not (was_whole and name in baseline.seconds)]
        with self._session(_WHOLE_BENCH, defect) as session:
            for result in self._through_rows(session, defect, dict.fromkeys(untried, 0.0)):
                if result.verdict in _REJECTING:
                    row = result.row.id
                    if missing.get(row):
                        return f"{row}, which {missing[row]}"
                    return f"{row}, as it is wired on {_WHOLE_BENCH}" if row in baseline.seconds else row
        return "no row of the plan"

    @cached_property
    def _whole_rows(self) -> list[str]:
        return [
            row.id for row in self.target.plan.rows.values() if not why_not(self.target, row, self._corner)
        ]

    @cached_property
    def excuses(self) -> Excuses:
        target, power = self.target, self.target.plan.power
        rows = (target.plan.rows[name] for name in self._whole_rows)
        limits = {row: limits_at(target, row, self._corner) for row in rows}
        return Excuses(
            partial(part_class(target), None, 1.0, target.variant), limits, (power.low, power.high)
        )

    def _session(self, bench: str, defect: Generated | None = None) -> AbstractContextManager[Session]:
        """A bench file's models and wiring are emulated. No address in it is opened."""
        unit = UnitOptions(defects=[defect.name] if defect else [], rough=self.setup.rough)
        return open_session(self._limited, BenchOptions(bench, emulate=True, unit=unit))


def _likeliest_first(target: Target, defect: Generated, seconds: Mapping[str, float]) -> list[Row]:
    """Rows are independent, so their order changes only how soon a defect is caught."""
    rows = [target.plan.rows[name] for name in seconds]
    needs = {row: {need for each in target.plan.procedures(row) for need in each.needs} for row in rows}
    users = Counter(need for each in needs.values() for need in each)
    words = set(defect.name.lower().split("_"))

    def unlikelihood(row: Row) -> tuple[bool, int, int, bool, float]:
        rarest_need = min((users[need] for need in needs[row] if need.pin in defect.pins), default=len(rows))
        shared_words = len(words & set(row.id.split("_")) - {"in", "at", "to", "low", "high"})
        return (
            row.id not in defect.likely_rows,
            -shared_words,
            rarest_need,
            row.kind is not Kind.CHECK,
            seconds[row.id],
        )

    return sorted(rows, key=unlikelihood)
