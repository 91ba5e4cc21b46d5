"""Injects one fault at a random exchange of a real run, many times over, and looks for any harm that it does.

Each run is compared with the same run without the fault. The bench is opened as a real one is: it takes its locks,
and hears nothing from the emulator but what comes over the wire.
"""

import io
import math
import random
import sys
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing, redirect_stderr
from dataclasses import dataclass, field
from functools import cache

from hil.basics.errors import BenchError
from hil.bench.bench import Bench
from hil.bench.clock import VirtualClock
from hil.bench.file import BenchFile
from hil.datasheet.results import Result, Verdict, describe
from hil.emulator.faults import KINDS, Fault, Injector, can_have, outputs_on
from hil.plan.benches import load_bench
from hil.plan.corners import default_corner
from hil.plan.loading import load_target
from hil.runner.emulation import Emulation, UnitOptions
from hil.runner.runner import Runner

FAULTS = 600
TIMEOUT = 0.15  # of each link
DEADLINE = 40 * TIMEOUT  # what a fault may add to the time for which a run waits
SECOND_HIL = "second hil"
ALL_KINDS = (*KINDS, "foreign", SECOND_HIL)  # a foreign client has by far the most ways to do harm
_ANYWHERE = ("stuck-trigger", "overload", "trip", "foreign")

# A built-in bench, and the models that are put in place of its own.
BENCHES = {
    "full": ("emulator", {}),
    "mixed": ("emulator", {"scope": "DSOX1204G", "supply": "KA3005P", "generator": "SDG2042X"}),
    "basic": ("emulator-basic", {"scope": "SDS1104X-E", "supply": "E36312A", "generator": "DG1032Z"}),
}
# Rows, and how a unit is made that must fail one of them.
GROUPS = {
    ("uvlo_rising", "run_frequency"): UnitOptions(settings=["uvlo_rising=2.85"]),
    ("burst_duty_conventional_min",): UnitOptions(settings=["burst_duty_conventional_min=8.5"]),
    ("run_frequency", "outputs_low_in_uvlo"): UnitOptions(defects=["high_in_uvlo"]),
    ("power_on_delay", "lamp_loss_shuts_down"): UnitOptions(defects=["ignores_lamp_loss"]),
    ("vdda", "operating_current", "ir_voltage"): UnitOptions(settings=["vdda=2.8"]),
    ("dd_clk_high_threshold", "enable_current_2v"): UnitOptions(settings=["dd_clk_high_threshold=2.08"]),
    ("ea_offset", "output_source_current"): UnitOptions(settings=["ea_offset=36"]),
}


@dataclass(frozen=True)
class Case:
    bench: str
    rows: tuple[str, ...]
    is_bad: bool


CASES = tuple(Case(bench, rows, is_bad) for bench in BENCHES for rows in GROUPS for is_bad in (False, True))


@dataclass
class Trial:
    case: Case
    fault: Fault | None
    results: list[Result] = field(default_factory=list)
    replies: list[str] = field(default_factory=list)
    stopped_by: str = ""
    warnings: str = ""
    left_on: list[str] = field(default_factory=list)
    overstress: list[str] = field(default_factory=list)
    is_harm_unavoidable: bool = False
    waited: float = 0.0
    problems: list[str] = field(default_factory=list)

    @property
    def ending(self) -> str:
        has_error = self.stopped_by or any(each.verdict is Verdict.ERROR for each in self.results)
        return "error" if has_error else "right"

    def __str__(self) -> str:
        return f"{self.case} {self.fault}: {'; '.join(self.problems)}"


@cache
def bench_file(name: str, timeout: float) -> BenchFile:
    builtin, models = BENCHES[name]
    file = load_bench(load_target("LX1691").plan, builtin).file
    entries = {
        each: entry.model_copy(update={"timeout": timeout, "model": models.get(each, entry.model)})
        for each, entry in file.instruments.items()
    }
    has_one_output = entries["supply"].model == "KA3005P"
    leads = [each for each in file.leads if not (has_one_output and each.name in ("supply 2", "supply 3"))]
    return file.model_copy(update={"instruments": entries, "leads": leads})


def run(case: Case, fault: Fault | None = None, seed: int = 0) -> Trial:
    target, trial = load_target("LX1691"), Trial(case, fault)
    file = bench_file(case.bench, TIMEOUT if fault else 30.0)
    with Emulation(target, file, GROUPS[case.rows] if case.is_bad else UnitOptions()) as emulation:
        injector = Injector(emulation.server, [fault] if fault and fault.kind in KINDS else [], seed)
        injector.on_reply = lambda: _intrude(emulation, injector, trial)
        bench = Bench(emulation.file, target.pin_ranks(file), emulation)
        runner = Runner(target, bench)
        began, worked = time.monotonic(), time.process_time()
        try:
            with redirect_stderr(io.StringIO()) as said, bench:
                for row in case.rows:
                    trial.results.append(runner.measure(target.plan.rows[row], default_corner(target)))
                    if runner.lost:
                        raise runner.lost
        except BenchError as error:
            trial.stopped_by = str(error)
        trial.waited = time.monotonic() - began - (time.process_time() - worked)
        trial.replies, trial.warnings = injector.replies, said.getvalue()
        _inspect(emulation, trial)
    return trial


def _intrude(emulation: Emulation, injector: Injector, trial: Trial) -> None:
    fault = trial.fault
    if fault and fault.kind == SECOND_HIL and len(injector.replies) == fault.at:
        fault.victim = "bench"
        try:
            with Bench(emulation.file, emulation.target.pin_ranks(emulation.file)):
                fault.how = "it was let in"
        except BenchError as error:
            fault.how = str(error)


def _inspect(emulation: Emulation, trial: Trial) -> None:
    server, fault = emulation.server, trial.fault
    with closing(VirtualClock(server.clock_port)) as clock:
        clock.now()  # it answers once every command that is on its way has been carried out
    server.close()
    emulation.lab.spend(5.0)
    trial.left_on = [name for name, twin in server.twins.items() if outputs_on(twin)]
    trial.overstress = emulation.lab.part.overstress
    if server.failure:
        trial.problems.append(f"the emulator failed: {server.failure!r}")
    if not (fault and fault.victim):
        return
    leads = [each for each in emulation.file.leads if each.instrument == fault.victim]
    is_switch = (
        emulation.file.instruments[fault.victim].role == "switch" if fault.victim != "bench" else False
    )
    if fault.kind in ("trip", "foreign", "unplug"):  # it took the part's power away under a driven pin
        is_power = any("VDDP" in each.pins and fault.channel in (None, each.channel) for each in leads)
        trial.is_harm_unavoidable = is_switch or (is_power and fault.kind != "unplug")
    if fault.kind == "lost":  # it drives a pin with no relay between, while the supply has to go off
        trial.is_harm_unavoidable = fault.victim in trial.left_on and any(each.pin for each in leads)


@cache
def reference(case: Case) -> Trial:
    """Run a case with no fault. It is of no use if its bench cannot measure it, or misjudges it even so."""
    trial = run(case)
    verdicts = {each.verdict for each in trial.results}
    is_right = (Verdict.FAIL in verdicts) == case.is_bad and Verdict.MARGINAL not in verdicts
    if trial.ending == "error" or trial.overstress or not (is_right or Verdict.SKIPPED in verdicts):
        trial.problems.append(
            f"with no fault: {[describe(each) for each in trial.results]} {trial.stopped_by}"
        )
    return trial


def is_usable(case: Case) -> bool:
    trial = reference(case)
    return not trial.problems and all(each.verdict is not Verdict.SKIPPED for each in trial.results)


def problems_of(trial: Trial, fault: Fault) -> Iterator[str]:
    for got, right in zip(trial.results, reference(trial.case).results, strict=False):
        if got.verdict is Verdict.ERROR:
            if got.value is not None:
                yield f"value: {got.row.id} is an error with a value"
        elif got.verdict is not right.verdict:
            yield f"verdict: {got.row.id} is {got.verdict} ({got.reason}), not {right.verdict}"
        elif (got.value is None) != (right.value is None) or abs(
            (got.value or 0.0) - (right.value or 0.0)
        ) > math.hypot(got.uncertainty or 0.0, right.uncertainty or 0.0):
            yield f"value: {got.row.id} is {got.value}, not {right.value} ± {right.uncertainty}"
    for name in trial.left_on:
        if (name, fault.kind) != (fault.victim, "lost"):
            yield f"output: {name} was left on"
        elif f"{name.upper()} MAY STILL BE ON" not in trial.warnings:
            yield f"output: {name} was left on without a warning"
    if trial.overstress and not trial.is_harm_unavoidable:
        yield f"overstress: {trial.overstress}"
    if fault.kind == SECOND_HIL and "in use by another hil process" not in fault.how:
        yield f"lock: {fault.how}"


def campaign(count: int, seed: int = 0, cases: Iterable[Case] = CASES) -> Iterator[Trial]:
    """Yield `count` trials in which a fault struck, taking the kinds in turn."""
    rng = random.Random(seed)
    chosen, done = [case for case in cases if is_usable(case)], 0
    while done < count:
        kind, case = ALL_KINDS[done % len(ALL_KINDS)], rng.choice(chosen)
        if fault := _draw(kind, case, rng):
            trial = run(case, fault, rng.getrandbits(32))
            if fault.victim:  # a trip cannot strike once every output is off for good
                trial.problems += problems_of(trial, fault)
                done += 1
                yield trial


def _draw(kind: str, case: Case, rng: random.Random) -> Fault | None:
    replies = reference(case).replies
    if kind == SECOND_HIL:
        return Fault(kind, at=rng.randint(1, len(replies)))
    if not (able := _able(kind, case.bench)):
        return None
    if kind in _ANYWHERE:
        return Fault(kind, at=rng.randint(1, len(replies)))
    name = rng.choice(able)  # or the talkative instruments would get nearly all
    return Fault(kind, name, rng.randint(1, replies.count(name)))


@cache
def _able(kind: str, bench: str) -> list[str]:
    with Emulation(load_target("LX1691"), bench_file(bench, TIMEOUT), UnitOptions()) as emulation:
        return [name for name, twin in emulation.server.twins.items() if can_have(kind, twin)]


def measure() -> list[tuple[str, str, str]]:
    trials, unsound = [], [reference(case) for case in CASES if reference(case).problems]
    for trial in unsound:
        print(trial, file=sys.stderr, flush=True)
    for trial in campaign(FAULTS):
        trials.append(trial)
        if trial.problems:
            print(trial, file=sys.stderr, flush=True)
    endings = Counter(trial.ending for trial in trials)
    found = Counter(problem.partition(":")[0] for trial in trials for problem in trial.problems)
    harmed = sum(bool(trial.overstress) and trial.is_harm_unavoidable for trial in trials)
    bad = sum(trial.case.is_bad for trial in trials)
    return [
        (
            f"Faults of {len(set(ALL_KINDS))} kinds at random exchanges, on {len(BENCHES)} emulated benches",
            f"{len(trials)} ({bad} with a bad unit): {endings['right']} ended in the right values, "
            f"{endings['error']} in error",
            "at least 500",
        ),
        ("Cases left out, as they are misjudged with no fault", f"{len(unsound)} of {len(CASES)}", "0"),
        ("Wrong verdicts, and wrong values", f"{found['verdict']} and {found['value']}", "0 and 0"),
        ("Reachable outputs left on, or lost ones not warned of", str(found["output"]), "0"),
        (
            "Parts overstressed by the recovery",
            f"{found['overstress']}; {harmed} more by the fault itself, none of them blamed"
            if not found["verdict"]
            else f"{found['overstress']}; {harmed} more by the fault itself",
            "0",
        ),
        (
            "Second processes let in, or failures of the emulator",
            str(found["lock"] + found["the emulator failed"]),
            "0",
        ),
        (
            f"Longest that a run waited, with link time-outs of {TIMEOUT:g} s",
            f"{max(trial.waited for trial in trials):.1f} s",
            f"{DEADLINE:g} s, or 10 s more while a scope is being reset",
        ),
    ]
