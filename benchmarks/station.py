"""What a station lets through and rejects, how long a good unit takes, and whether a long shift wears it."""

import gc
import statistics
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from hil.datasheet.rows import Kind
from hil.datasheet.verdicts import effective_limits, margin
from hil.plan.corners import default_corner
from hil.plan.loading import load_target
from hil.runner.emulation import Emulation, UnitOptions
from hil.runner.results_folder import ResultsFolder
from hil.runner.session import BenchOptions, Session, open_session
from hil.station.flow import Flow, load_flow
from hil.station.flow_runner import FlowRunner
from hil.station.shift import Station
from hil.station.tally import ERROR, GO

PARTS = ("LX1686", "LX1688", "LX1689", "LX1691", "LXMG1621-01")
UNITS = 200
_END = 30  # GOs at each end of the lot, whose times are compared
SPREAD = 3.4  # which puts about a fifth of the LX1691s out of limits on a row of the flow
SEED = 7

Line = tuple[str, str, str]


@contextmanager
def _station(part: str, unit: UnitOptions) -> Iterator[tuple[Station, ResultsFolder]]:
    target = load_target(part)
    with (
        tempfile.TemporaryDirectory() as scratch,
        open_session(target, BenchOptions("emulator-basic", unit=unit)) as session,
        closing(ResultsFolder(Path(scratch))) as folder,
    ):
        yield Station(session, FlowRunner(target, session.bench, load_flow(target)), folder), folder


def _emulation(session: Session) -> Emulation:
    assert session.emulation
    return session.emulation


def rows_out_of_limits(emulation: Emulation, flow: Flow) -> list[str]:
    """Return the rows that the unit in the socket truly fails. A duty that is drawn above 100 % is 100 %."""
    rows = [
        step.row.id
        for step in flow.steps
        if step.row.kind in (Kind.LIMIT, Kind.COUNT)
        and margin(emulation.true_value(step.row.id), effective_limits(step.limits, step.row.unit)) < 0
    ]
    if "max_duty" in emulation.target.plan.rows and emulation.true_value("max_duty") > 50:
        rows.append("outputs_never_overlap")  # they are half a cycle apart
    return rows


@dataclass
class Lot:
    bad: int = 0
    escapes: int = 0
    errors: int = 0
    good_rejected: Counter[str] = field(default_factory=Counter)  # by row
    go_seconds: list[float] = field(default_factory=list)  # modelled
    no_go_seconds: list[float] = field(default_factory=list)
    go_cpu: list[float] = field(default_factory=list)
    held: list[tuple[float, int, int] | None] = field(default_factory=list)  # after each tenth of the lot


def _held() -> tuple[float, int, int] | None:
    """Return the process's resident megabytes, Python's allocated blocks and the open files, where Linux tells them."""
    own = Path("/proc/self")
    if not own.exists():
        return None
    gc.collect()
    kilobytes = own.joinpath("status").read_text(encoding="ascii").partition("VmRSS:")[2].split()[0]
    return int(kilobytes) / 1024, sys.getallocatedblocks(), len(list(own.joinpath("fd").iterdir()))


def run_lot(units: int, spread: float = SPREAD, part: str = "LX1691") -> Lot:
    lot = Lot()
    with _station(part, UnitOptions(SEED, spread=spread)) as (station, _):
        for number in range(1, units + 1):
            began = time.process_time()
            tested = station.test(f"U{number}")
            cpu = time.process_time() - began
            is_bad = bool(rows_out_of_limits(_emulation(station.session), station.flow))
            lot.bad += is_bad
            if tested.outcome == GO:
                lot.escapes += is_bad
                lot.go_seconds.append(tested.seconds)
                lot.go_cpu.append(cpu)
            elif tested.outcome == ERROR:
                lot.errors += 1
            else:
                lot.no_go_seconds.append(tested.seconds)
                lot.good_rejected[tested.row] += not is_bad
            if number % max(1, units // 10) == 0:
                lot.held.append(_held())
    return lot


def _lot_lines(lot: Lot) -> Iterator[Line]:
    good, rejected = UNITS - lot.bad, lot.good_rejected.total()
    work = f"{UNITS:,} LX1691s at {SPREAD:g} times the usual spread"
    yield f"{work}: GO for a unit that is out of limits", f"{lot.escapes} of {lot.bad}", "target: none"
    rows = ", ".join(f"{row} {count}" for row, count in lot.good_rejected.most_common() if count)
    yield "The same: good units rejected", f"{rejected} of {good} ({rows}); {lot.errors} errors", ""
    means = (f"{statistics.mean(each):.1f} s" for each in (lot.go_seconds, lot.no_go_seconds))
    yield "The same: mean modelled time of a GO, and of a NO-GO", ", ".join(means), ""
    for name, times, form in (("modelled", lot.go_seconds, ".2f"), ("CPU", lot.go_cpu, ".3f")):
        ends = (f"{statistics.median(each):{form}} s" for each in (times[:_END], times[-_END:]))
        yield (
            f"The same: median {name} time of the first, and last, {_END} GOs",
            ", ".join(ends),
            "target: flat",
        )
    if held := [each for each in (lot.held[0], lot.held[4], lot.held[-1]) if each]:
        ours = "; ".join(
            f"{size:.0f} MB, {blocks:,} Python blocks, {files} files" for size, blocks, files in held
        )
        yield (
            "The same: held after a tenth, a half and all of them, the emulator included",
            ours,
            "target: flat",
        )


def _time_line(part: str) -> Line:
    with _station(part, UnitOptions()) as (station, folder):
        session, flow = station.session, station.flow
        station.test("first")  # after which the instruments stand as they do all shift
        tested = station.test("second")
        if tested.outcome != GO:
            raise AssertionError(f"the typical {part} got {tested}")
        by_bin: Counter[str] = Counter()
        bins = {step.row.id: step.bin.name for step in flow.steps}
        for result in folder.store.results(folder.store.runs()[-1].id):
            by_bin[bins.get(result.row.id, "power-up and contact")] += result.seconds
        by_bin["discharge"] = tested.seconds - by_bin.total()
        session.runner.next_unit()
        began = session.bench.clock.now()
        for step in flow.steps:
            session.runner.measure(step.row, default_corner(session.target))
        session.bench.interlock.finish(is_emulated=True)
        usual = session.bench.clock.now() - began
    shares = ", ".join(f"{name} {seconds:.1f}" for name, seconds in by_bin.items() if seconds > 0.05)
    return (
        f"A good {part} on emulator-basic, {len(flow.steps)} rows, modelled",
        f"{tested.seconds:.1f} s, {tested.seconds / usual:.2f} of hil run ({shares}; the last row has the power-down)",
        f"hil run: {usual:.1f} s; target: a third" + ", and 15 s" * (part == "LX1691"),
    )


def measure() -> list[Line]:
    return [*map(_time_line, PARTS), *_lot_lines(run_lot(UNITS))]
