"""`hil run` on each whole table, as a user calls it: start-up, checks and report included."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from hil.results.store import Store

PARTS = ("LX1691", "LX1689", "LX1688", "LX1686", "LXMG1621-01")


def _run(part: str, folder: Path) -> tuple[float, str, float]:
    """Return the seconds, the peak memory and the modelled bench time."""
    started = time.perf_counter()
    child = subprocess.Popen(
        [sys.executable, "-m", "hil", "run", part, "--out", folder], stdout=subprocess.DEVNULL
    )
    memory = ""
    if sys.platform == "linux":
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode, memory = status, f", {usage.ru_maxrss / 1024:.0f} MB"
    assert child.wait() == 0, f"the typical {part} did not pass"
    seconds = time.perf_counter() - started
    with Store(folder / "results.db") as store:
        return seconds, memory, store.runs()[-1].seconds


def measure() -> list[tuple[str, str, str]]:
    with tempfile.TemporaryDirectory() as folder:
        runs = {part: _run(part, Path(folder)) for part in PARTS}
    lines = [
        (f"`hil run {part}`", f"{seconds:.1f} s{memory}", f"modelled bench time: {modelled:.0f} s")
        for part, (seconds, memory, modelled) in runs.items()
    ]
    total, modelled = (sum(run[index] for run in runs.values()) for index in (0, 2))
    ours = f"{total:.1f} s, {modelled / total:.0f} times quicker"
    return [
        *lines,
        ("All five tables on the emulator", ours, f"modelled: {modelled:.0f} s; target: 45 s and 20 times"),
    ]
