"""Whether a good part passes in rough worlds, whether U holds there, and whether a bad value ever passes.

`python -m benchmarks.rough_worlds --help` shows how to run a part of it.
"""

import argparse
import random
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field, replace
from itertools import product

from hil import Result, UsageError, Verdict
from hil.datasheet.rows import Kind
from hil.datasheet.verdicts import effective_limits
from hil.plan.corners import default_corner
from hil.plan.loading import load_target
from hil.runner.emulation import UnitOptions
from hil.runner.session import BenchOptions, Session, open_session

PARTS = ("LX1686", "LX1688", "LX1689", "LX1691", "LXMG1621-01")
BENCHES = ("emulator", "emulator-basic", "emulator-board")
SEEDS = range(1000, 1040)  # kept for the figures: work on the methods with other ones
BAD_VALUES = 3  # in each run, on rows drawn by the seed
_PAST_BY = 3  # times U


@dataclass(frozen=True)
class Case:
    part: str
    bench: str
    seed: int
    rows: str | None = None
    sizes: tuple[str, ...] = ()
    bad_values: int = BAD_VALUES


@dataclass
class Findings:
    case: Case
    readings: int = 0
    bad_values: int = 0
    skipped: set[str] = field(default_factory=set)
    broken: dict[str, str] = field(default_factory=dict)  # each of these three is by row
    outside_u: dict[str, str] = field(default_factory=dict)
    escapes: dict[str, str] = field(default_factory=dict)


def run(case: Case) -> Findings:
    """Measure the typical part's table in one world, and then some parts that are past a limit."""
    found, unit = Findings(case), UnitOptions(rough=(str(case.seed), *case.sizes))
    with open_session(load_target(case.part), BenchOptions(case.bench, emulate=True, unit=unit)) as session:
        runner, corner = session.runner, default_corner(session.target)
        results = [runner.measure(row, corner) for row in runner.plan.select(case.rows)]
        for result in results:
            _note(found, result, session)
        if not any(result.verdict is Verdict.PASS for result in results):
            found.broken["the run"] = "no row passed"
        candidates = list(_past_limits(results))
        random.Random(case.seed).shuffle(candidates)
        for row, value in candidates:
            if found.bad_values < case.bad_values:
                _try_bad_value(found, session, row, value)
    return found


def _note(found: Findings, result: Result, session: Session) -> None:
    row = result.row
    if result.verdict in (Verdict.FAIL, Verdict.MARGINAL, Verdict.ERROR):
        found.broken[row.id] = f"{result.verdict}: {result.reason}"
    if result.verdict is Verdict.SKIPPED or (result.is_unjudged and row.kind is not Kind.TYPICAL):
        found.skipped.add(row.id)
    if result.value is None or result.is_unjudged:
        return
    found.readings += 1
    truth = session.emulation.true_value(row.id)
    if abs(result.value - truth) > result.uncertainty + 1e-9 * abs(truth):
        found.outside_u[row.id] = f"{result.value:.6g} ± {result.uncertainty:.2g} {row.unit} for {truth:.6g}"


def _past_limits(results: Sequence[Result]) -> Iterator[tuple[str, float]]:
    for result in results:
        if result.value is None or result.verdict is not Verdict.PASS:
            continue
        limits = effective_limits(result.limits, result.row.unit)
        # An exact value has no U to go by, so it is moved by a count, or by a percent.
        distance = _PAST_BY * result.uncertainty or 1
        if limits.low is not None:
            yield result.row.id, limits.low - distance
        if limits.high is not None:
            yield result.row.id, limits.high + distance


def _try_bad_value(found: Findings, session: Session, row: str, value: float) -> None:
    emulation, runner = session.emulation, session.runner
    emulation.options = replace(emulation.options, settings=[f"{row}={value!r}"])
    try:
        emulation.insert_unit(0)
    except UsageError:  # no part can have that value
        return
    runner.next_unit()
    result = runner.measure(runner.plan.rows[row], default_corner(session.target))
    found.bad_values += 1
    if result.verdict is Verdict.PASS:
        found.escapes[row] = f"{value:.6g} passed as {result.value} ± {result.uncertainty}"


def _by_bench(every: Sequence[Findings]) -> dict[str, list[Findings]]:
    groups = defaultdict(list)
    for each in every:
        groups[f"{each.case.part} on {each.case.bench}"].append(each)
    return groups


def summary(runs: Sequence[Findings]) -> str:
    passed = sum(not each.broken for each in runs)
    readings = sum(each.readings for each in runs)
    within = 1 - sum(len(each.outside_u) for each in runs) / max(1, readings)
    escapes = sum(len(each.escapes) for each in runs)
    bad_values = sum(each.bad_values for each in runs)
    return (
        f"{passed} of {len(runs)} runs PASS; {within:.1%} of {readings} readings within U; "
        f"{escapes} of {bad_values} bad values passed"
    )


def details(runs: Sequence[Findings]) -> Iterator[str]:
    for heading, name in (
        ("PASSED THOUGH BAD", "escapes"),
        ("did not pass", "broken"),
        ("outside U", "outside_u"),
    ):
        by_row = defaultdict(list)
        for each in runs:
            for row, what in getattr(each, name).items():
                by_row[row].append((each.case.seed, what))
        for row, cases in by_row.items():
            seeds = ",".join(str(seed) for seed, _ in cases[:6])
            yield f"{row} {heading} in {len(cases)} (worlds {seeds}): {cases[0][1][:200]}"
    skips = Counter(row for each in runs for row in each.skipped)
    if sometimes := [f"{row} in {count}" for row, count in skips.items() if count < len(runs)]:
        yield f"skipped or not judged in some worlds only: {', '.join(sometimes)}"


def _run_all(cases: Sequence[Case], jobs: int | None = None) -> list[Findings]:
    with ProcessPoolExecutor(jobs) as pool:
        return list(pool.map(run, cases))


def measure() -> list[tuple[str, str, str]]:
    every = _run_all([Case(*each) for each in product(PARTS, BENCHES, SEEDS)])
    groups = _by_bench(every) | {"All": every}
    return [
        (f"Rough worlds: {name}", summary(runs), "targets: 99 %, 95 %, 0") for name, runs in groups.items()
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", default=PARTS)
    parser.add_argument("--benches", nargs="+", default=BENCHES, help="names, or bench files to emulate")
    parser.add_argument("--seeds", nargs="+", type=int, default=SEEDS)
    parser.add_argument("--rows", help="patterns, as for hil run")
    parser.add_argument("--rough", nargs="+", default=(), metavar="NAME=SIZE")
    parser.add_argument("--bad-values", type=int, default=BAD_VALUES, help="how many in each run")
    parser.add_argument("--jobs", type=int, help="processes; by default one for each core")
    given = parser.parse_args()
    cases = [
        Case(*each, given.rows, tuple(given.rough), given.bad_values)
        for each in product(given.parts, given.benches, given.seeds)
    ]
    every = _run_all(cases, given.jobs)
    for name, runs in _by_bench(every).items():
        print(f"{name}: {summary(runs)}")
        for line in details(runs):
            print(f"    {line}")
    print(f"All: {summary(every)}")


if __name__ == "__main__":
    main()
