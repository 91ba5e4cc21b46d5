"""`python -m benchmarks [NAME...]` runs the benchmarks, all of them by default, and prints a table."""

import importlib
import os
import platform
import sys

# The tables come first: a child process reports at least its parent's peak memory as its own.
SPEED = ("tables", "overhead", "block_fetch", "waveform_analysis", "startup")
PROOFS = (
    "uncertainty",
    "inverter_cases",
    "rough_worlds",
    "defect_coverage",
    "fault_campaign",
    "station",
    "report_scale",
)


def main(names: list[str]) -> None:
    groups = {"speed": SPEED, "proofs": PROOFS}
    chosen = [each for name in names or groups for each in groups.get(name, (name,))]
    if unknown := set(chosen) - {*SPEED, *PROOFS}:
        sys.exit(f"unknown benchmark {min(unknown)}; choose from {', '.join((*groups, *SPEED, *PROOFS))}")
    print(
        f"Python {platform.python_version()}, {platform.system()} {platform.machine()}, {os.cpu_count()} cores\n"
    )
    print("| Work | hil | Peer or target |\n|---|---|---|")
    for name in chosen:
        for line in importlib.import_module(f"benchmarks.{name}").measure():
            print(f"| {' | '.join(line)} |", flush=True)


main(sys.argv[1:])
