"""What a run is asked to do, and the checks of that before anything is opened."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hil.basics.errors import UsageError
from hil.bench.loading import LoadedBench
from hil.datasheet.rows import Row
from hil.plan.benches import load_bench
from hil.plan.loading import Target, with_limits
from hil.runner.batch.corner_options import choose_corners
from hil.runner.emulation import UnitOptions
from hil.runner.session import BenchOptions

USUAL_SOAK = 600.0
_LONGEST_SOAK = 86_400.0
_MOST_UNITS = 100_000
_MOST_REPEATS = 1000


@dataclass(frozen=True)
class Request:
    """The options as they were given. Each is empty or None where it was left out."""

    bench: str | None = None
    emulate: bool = False
    rows: str | None = None
    serial: str = ""
    lot: str = ""
    operator: str = ""
    settings: Sequence[str] = ()
    defects: Sequence[str] = ()
    seed: int | None = None
    limits: str | None = None
    temperatures: str | None = None
    supplies: str | None = None
    corners: str | None = None
    soak: float | None = None
    units: int | None = None
    repeats: int | None = None
    rough: Sequence[str] = ()


def option_for(field: str) -> str:
    """Return the option that gives a field of a Request."""
    return "--" + {"settings": "set", "defects": "defect"}.get(field, field)


@dataclass(frozen=True)
class Job:
    request: Request
    target: Target
    loaded: LoadedBench
    bench: BenchOptions
    rows: list[Row]  # those selected, with the limits that they are judged by
    temperatures: tuple[float, ...]  # empty if none was asked for: no chamber is then moved
    supplies: tuple[float, ...]
    soak: float
    units: int
    repeats: int

    @property
    def has_corners(self) -> bool:
        return bool(self.temperatures) or self.supplies != (self.target.plan.power.usual,)

    @property
    def settings(self) -> dict[str, str]:
        """What a run's record says of the job."""
        return {
            "temperatures": ", ".join(f"{each:g}" for each in self.temperatures),
            "supplies": ", ".join(f"{each:g}" for each in self.supplies) if self.has_corners else "",
            "soak": f"{self.soak:g} s" if self.temperatures else "",
            "repeats": str(self.repeats) if self.repeats > 1 else "",
            "limits": Path(self.request.limits or "").name,
        }


def prepare(target: Target, request: Request) -> Job:
    """Raises UsageError for whatever can be known to be wrong without an instrument."""
    name = "emulator" if request.bench is None else request.bench
    loaded = load_bench(target.plan, name)
    on_bench = target.on(loaded.file)
    temperatures, supplies = choose_corners(
        on_bench, loaded.file, request.temperatures, request.supplies, request.corners
    )
    if request.soak is not None and not 0 <= request.soak <= _LONGEST_SOAK:
        raise UsageError(f"--soak {request.soak:g}: give 0 to {_LONGEST_SOAK:g} seconds")
    seed = request.seed
    if seed is None and request.units is not None and (loaded.is_builtin or request.emulate):
        seed = 0  # a lot of typical parts would have no spread
    return Job(
        request,
        target,
        loaded,
        BenchOptions(
            name, request.emulate, UnitOptions(seed, request.settings, request.defects, rough=request.rough)
        ),
        select_rows(on_bench, request.rows, request.limits),
        temperatures,
        supplies or (target.plan.power.usual,),
        USUAL_SOAK if request.soak is None else request.soak,
        _count("--units", request.units, _MOST_UNITS),
        _count("--repeats", request.repeats, _MOST_REPEATS),
    )


def select_rows(target: Target, patterns: str | None, limits: str | Path | None) -> list[Row]:
    return with_limits(target, limits).plan.select(patterns)


def _count(option: str, given: int | None, most: int) -> int:
    if given is not None and not 1 <= given <= most:
        raise UsageError(f"{option} {given}: give 1 to {most}")
    return given or 1
