"""Tries many defects, in as many processes as there are cores."""

import multiprocessing
import signal
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from fnmatch import fnmatchcase
from functools import cache, partial

from hil.basics.errors import BenchError, UsageError, nearest
from hil.coverage.trials import Baseline, Setup, Trials
from reports.coverage import Coverage, Trial


def select(names: Sequence[str], patterns: str | None) -> list[str]:
    """Return the defects that comma-separated patterns name; all of them for None."""
    if patterns is None:
        return list(names)
    chosen: set[str] = set()
    for pattern in filter(None, map(str.strip, patterns.split(","))):
        matching = {name for name in names if fnmatchcase(name.lower(), pattern.lower())}
        if not matching:
            raise UsageError(f"--defects: there is no defect '{pattern}'. {nearest(pattern, names)}")
        chosen |= matching
    if not chosen:
        raise UsageError("--defects: no defect is selected")
    return [name for name in names if name in chosen]


def measure_coverage(
    trials: Trials, names: Sequence[str], jobs: int, on_trial: Callable[[Trial], object] = lambda trial: None
) -> Coverage:
    """Each defect has a bench of its own, so the result does not depend on `jobs`."""
    baseline = trials.baseline()
    done = []
    for trial in _try_all(trials, baseline, names, min(jobs, len(names))):
        done.append(trial)
        on_trial(trial)
    setup = trials.setup
    return Coverage(
        trials.target.name,
        setup.bench,
        setup.flow,
        setup.every_row,
        baseline.seconds,
        baseline.left_out,
        done,
    )


def _try_all(trials: Trials, baseline: Baseline, names: Iterable[str], jobs: int) -> Iterator[Trial]:
    if jobs == 1:
        yield from (trials.run(name, baseline) for name in names)
        return
    # Windows can only spawn, and a fork would copy the threads' locks.
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _ignore_interrupts)
    try:
        yield from pool.map(partial(_try_one, trials.setup, baseline), names)
    except BrokenProcessPool as error:
        raise BenchError("a process that tried the defects has died. Try a smaller --jobs") from error
    finally:
        pool.shutdown(cancel_futures=True)


def _ignore_interrupts() -> None:
    """Ctrl-C reaches every process of a terminal. The first one ends the others."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _try_one(setup: Setup, baseline: Baseline, name: str) -> Trial:
    return _trials_of(setup).run(name, baseline)


_trials_of = cache(Trials)
