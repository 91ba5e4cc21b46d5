"""How long `hil --help` keeps a user waiting."""

import statistics
import subprocess
import sys
import time

REPEATS = 9


def _median_seconds(*arguments: str) -> float:
    def once() -> float:
        started = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - started

    return statistics.median(once() for _ in range(REPEATS))


def measure() -> list[tuple[str, str, str]]:
    ours, pandas = _median_seconds("-m", "hil", "--help"), _median_seconds("-c", "import pandas")
    return [
        (
            f"`hil --help` (median of {REPEATS})",
            f"{ours:.2f} s",
            f"importing pandas: {pandas:.2f} s; target: no slower",
        )
    ]
