"""Whether U is honest: drawn units on drawn benches, each reading against the emulated part's true value."""

from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from benchmarks.tables import PARTS
from hil.datasheet.results import Verdict
from hil.datasheet.rows import Kind
from hil.plan.corners import default_corner
from hil.plan.loading import load_target
from hil.runner.emulation import UnitOptions
from hil.runner.session import BenchOptions, open_session

SEEDS = 20


def _covered(part: str, seed: int) -> dict[str, bool]:
    """A row that should have a value and has none counts as a miss."""
    target = load_target(part)
    rows = [row for row in target.plan.rows.values() if row.kind in (Kind.LIMIT, Kind.COUNT, Kind.TYPICAL)]
    with open_session(target, BenchOptions(unit=UnitOptions(seed))) as session:
        results = [session.runner.measure(row, default_corner(target)) for row in rows]
        return {
            each.row.id: each.value is not None
            and abs(each.value - session.emulation.true_value(each.row.id)) <= each.uncertainty
            for each in results
            if each.verdict is not Verdict.SKIPPED
        }


def measure() -> list[tuple[str, str, str]]:
    lines = []
    with ProcessPoolExecutor() as pool:
        for part in PARTS:
            units = list(pool.map(_covered, [part] * SEEDS, range(1, SEEDS + 1)))
            readings = sum(map(len, units))
            misses = Counter(row for unit in units for row, is_covered in unit.items() if not is_covered)
            worst = "".join(f"; most misses: `{row}`, {count}" for row, count in misses.most_common(1))
            ours = f"{1 - misses.total() / readings:.1%} of {readings:,} readings{worst}"
            lines.append(
                (f"True value within U, {SEEDS} drawn {part} units and benches", ours, "target: 95 %")
            )
    return lines
