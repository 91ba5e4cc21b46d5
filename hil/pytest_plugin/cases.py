"""Turns pytest's options and a test's `datasheet` marker into jobs, and those into test cases."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from hil.basics.errors import UsageError, nearest
from hil.bench.loading import read_bench, stated_wiring
from hil.plan.benches import builtin_benches
from hil.plan.loading import Target, load_target
from hil.runner.batch.job import Job, Request, prepare
from hil.runner.batch.schedule import Step, schedule
from hil.runner.emulation import UnitOptions, make_part

_PASSED_ON = (
    "emulate",
    "serial",
    "lot",
    "operator",
    "seed",
    "rough",
    "temperatures",
    "supplies",
    "corners",
    "soak",
    "repeats",
)


@dataclass(frozen=True)
class Case:
    job: Job
    step: Step

    @property
    def id(self) -> str:
        """Such as `LX1691-run_frequency`, or with corners and repeats `LX1691-run_frequency-85C-3.3V-repeat2`."""
        job, step = self.job, self.step
        pieces = [job.target.plan.name, step.row.id]
        if job.temperatures and not step.skipped:
            pieces.append(f"{step.corner.temperature:g}C".replace("-", "minus"))
        if job.has_corners and step.supply is not None:
            pieces.append(f"{step.supply:g}V")
        if job.repeats > 1 and not step.skipped:
            pieces.append(f"repeat{step.repeat}")
        return "-".join(pieces)


class Cases:
    def __init__(self, option: Namespace, started_in: Path) -> None:
        """Files are found from `started_in`, since a test may change the working folder."""
        self._option = option
        self._bench = _from(started_in, option.hil_bench)
        self._part = option.hil_part and _from(started_in, option.hil_part)
        self._limits = option.hil_limits and _from(started_in, option.hil_limits)
        self._jobs: dict[Target, Job] = {}

    def of(self, parts: Sequence[str], folder: Path) -> list[Case]:
        """`parts` are those that the test's marker names; paths among them are from `folder`."""
        targets = self._targets(parts, folder)
        if not targets:
            raise UsageError("give --part, or name a part in the `datasheet` marker")
        for setting in self._option.hil_set:
            if not any(_has_row(each, setting) for each in targets):
                make_part(targets[0], UnitOptions(settings=[setting]))  # which says what is wrong with it
        cases = []
        for target in targets:
            variants = _variants(target)
            for variant in variants:
                job = self._job(variant, is_alone=len(targets) == 1)
                steps = [step for visit in schedule(job, stated_wiring(job.loaded.file)) for step in visit]
                cases += [Case(job, each) for each in steps if _is_for(each, variant, variants)]
        return cases

    def one_job(self, parts: Sequence[str], folder: Path) -> Job | None:
        targets = self._targets(parts, folder)
        return self._job(_variants(targets[0])[0], is_alone=True) if len(targets) == 1 else None

    def _targets(self, parts: Sequence[str], folder: Path) -> list[Target]:
        bench = Path(self._bench)
        is_file = bool(bench.suffix) or bench.is_file()
        if self._part:
            return [load_target(self._part)]
        named = [load_target(_from(folder, each), any_variant=True) for each in parts]
        if is_file:
            if part := read_bench(bench).file.part:
                # A user's own plan is known by its path, not by the name in the file.
                own = [
                    each for each in named if each.name.upper() == part.upper() and len(_variants(each)) == 1
                ]
                return own[:1] or [load_target(part)]
            if len(named) > 1 or any(len(_variants(each)) > 1 for each in named):
                raise UsageError(f"--bench {bench.name} names no part, so it needs --part")
            return named
        targets = [each for each in named if self._bench.lower() in builtin_benches(each.plan)]
        if named and not targets:
            known = {name for each in named for name in builtin_benches(each.plan)}
            raise UsageError(
                f"there is no bench '{self._bench}', and no such file. {nearest(self._bench, known)}"
            )
        return targets

    def _job(self, target: Target, *, is_alone: bool) -> Job:
        if target not in self._jobs:
            option = self._option
            request = Request(
                bench=self._bench,
                limits=self._limits,
                settings=[each for each in option.hil_set if is_alone or _has_row(target, each)],
                defects=option.hil_defect,
                **{name: getattr(option, f"hil_{name}") for name in _PASSED_ON},
            )
            self._jobs[target] = prepare(target, request)
        return self._jobs[target]


def _from(folder: Path, name: str) -> str:
    """Return a file's path from a folder; a part's or a bench's name stays as it is."""
    path = folder / name
    return str(path) if path.is_file() or (path / "plan.py").is_file() else name


def _has_row(target: Target, setting: str) -> bool:
    return setting.partition("=")[0].strip().lower() in map(str.lower, target.plan.rows)


def _variants(target: Target) -> list[Target]:
    """With no variant named, the emulator stands in with each in turn."""
    codes = {grade.variant: code for code, grade in target.plan.grades.items() if grade.variant}
    if target.variant or not codes:
        return [target]
    return [replace(target, order_code=target.plan.name + code, variant=name) for name, code in codes.items()]


def _is_for(step: Step, variant: Target, variants: Sequence[Target]) -> bool:
    """Each variant takes its own rows, and the first takes those that they share."""
    return len(variants) == 1 or (step.row.variant or variants[0].variant) == variant.variant
