"""The share of the generated defects that `hil run` and the shipped flows catch, for each part.

`python -m benchmarks.defect_coverage --help` shows how to run a part of it.
"""

import argparse
import os
import random
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path

from benchmarks.rough_worlds import PARTS
from hil.coverage.campaign import measure_coverage
from hil.coverage.trials import Setup, Trials
from reports.coverage import Coverage, Fate, write_coverage

# The bench, the flow and the target of each way to test.
WAYS = {
    "run": ("emulator", None, "99 %"),
    "full": ("emulator", "full", "98 %"),
    "production": ("emulator-basic", "production", "90 %, and every output that is left high"),
}


def campaign(part: str, way: str, jobs: int, sample: int = 0, seed: int = 0) -> Coverage:
    """With `sample`, only so many defects are drawn by the seed."""
    bench, flow, _ = WAYS[way]
    trials = Trials(Setup(part, bench, flow))
    names = list(trials.defects)
    return measure_coverage(trials, random.Random(seed).sample(names, sample) if sample else names, jobs)


def summary(found: Coverage) -> str:
    caught, escaped, errors, excused = (found.total.having(fate) for fate in Fate)
    return (
        f"{len(caught)} of {found.total.counted}, {found.total.share}; {len(escaped)} escapes and {len(errors)} "
        f"bench errors, of which {sum(bool(each.danger) for each in escaped + errors)} leave an output high; "
        f"{len(excused)} excused; a good part takes {sum(found.seconds.values()):.1f} s, modelled"
    )


def _campaigns(parts: Sequence[str], ways: Sequence[str], jobs: int) -> Iterator[tuple[str, Coverage]]:
    for way, part in product(ways, parts):
        yield way, campaign(part, way, jobs)


def measure() -> Iterator[tuple[str, str, str]]:
    for way, found in _campaigns(PARTS, list(WAYS), os.cpu_count() or 1):
        yield f"Defects: {found.part}, {found.subject}", summary(found), f"target: {WAYS[way][2]}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", default=PARTS)
    parser.add_argument("--ways", nargs="+", default=list(WAYS), choices=WAYS)
    parser.add_argument("--jobs", type=int, default=os.cpu_count() or 1)
    parser.add_argument("--out", type=Path, help="a folder for each campaign's page and CSV file")
    given = parser.parse_args()
    for way, found in _campaigns(given.parts, given.ways, given.jobs):
        print(f"{found.part}, {found.subject}: {summary(found)}", flush=True)
        if given.out:
            write_coverage(found, given.out / f"{found.part}-{way}")


if __name__ == "__main__":
    main()
