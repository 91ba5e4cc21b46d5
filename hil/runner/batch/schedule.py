"""Which row is measured at which corner, and in what order."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

from hil.basics.errors import Unmeasurable
from hil.bench.file import BenchFile, Lead
from hil.bench.wiring import SOURCE_ROLES, Wire
from hil.datasheet.rows import Row
from hil.plan.corners import ROOM, Corner, missing_for, row_supply, why_not
from hil.plan.loading import Target
from hil.plan.plan import Procedure
from hil.runner.batch.job import Job

# What an operator must have done for one procedure: each lead's pin, and whether the lamps are out.
_Handwork = frozenset[tuple[Lead | str, str | bool | None]]


@dataclass(frozen=True)
class Step:
    """One result of a unit."""

    row: Row
    corner: Corner
    supply: float | None  # as it is recorded: the corner's, the row's own, or None for a sweep
    follows_supply: bool = True
    repeat: int = 1
    skipped: str = ""  # why it is only listed


def schedule(job: Job, wire: Wire) -> list[list[Step]]:
    """Return one unit's steps, in a list for each temperature at which there is something to measure."""
    target = job.target.on(job.loaded.file)
    temperatures = job.temperatures or (ROOM,)
    corners = [Corner(*each) for each in product(temperatures, job.supplies)]
    skipped = {row.id: _why_nowhere(target, row, corners, wire) for row in job.rows}
    measured = [row for row in job.rows if not skipped[row.id]]
    groups = _grouped_by_handwork(target, job.loaded.file, measured, wire)
    visits = [
        [step for group in groups for step in _steps(job, target, group, temperature)]
        for temperature in temperatures
    ]
    visits = [steps for steps in visits if steps] or [[]]
    corner = Corner(visits[0][0].corner.temperature if visits[0] else temperatures[0], job.supplies[0])
    visits[0] += [
        Step(row, corner, None if job.has_corners else _supply(target, row, corner), skipped=skipped[row.id])
        for row in job.rows
        if skipped[row.id]
    ]
    return visits


def _steps(job: Job, target: Target, rows: Sequence[Row], temperature: float) -> Iterator[Step]:
    power = target.plan.power
    # A row with a supply of its own goes with a corner that is within the table.
    home = next((each for each in job.supplies if power.covers(each)), power.usual)
    for supply, repeat, row in product(dict.fromkeys((home, *job.supplies)), range(1, job.repeats + 1), rows):
        corner = Corner(temperature, supply)
        is_due = supply in job.supplies if _follows_supply(target, row) else supply == home
        if is_due and not why_not(target, row, corner):
            yield step_at(target, row, corner, repeat)


def step_at(target: Target, row: Row, corner: Corner, repeat: int = 1) -> Step:
    return Step(row, corner, _supply(target, row, corner), _follows_supply(target, row), repeat)


def _follows_supply(target: Target, row: Row) -> bool:
    return any(each.supply is None or isinstance(each.supply, tuple) for each in target.plan.procedures(row))


def _supply(target: Target, row: Row, corner: Corner) -> float | None:
    return corner.supply if _follows_supply(target, row) else row_supply(target, row, corner)


def _why_nowhere(target: Target, row: Row, corners: Sequence[Corner], wire: Wire) -> str:
    reasons = dict.fromkeys(why_not(target, row, corner) for corner in corners)
    return missing_for(target, row, wire) if "" in reasons else "; ".join(reasons)


def _grouped_by_handwork(
    target: Target, bench: BenchFile, rows: Sequence[Row], wire: Wire
) -> list[list[Row]]:
    """Group the rows that need the same of an operator. Next comes the group that is fewest moves away."""
    sources = [lead for lead in bench.leads if lead.by_hand and bench.role_of(lead) in SOURCE_ROLES]

    def handwork(procedure: Procedure) -> _Handwork:
        try:
            wiring = wire(procedure.needs)
        except Unmeasurable:
            return frozenset()
        placed: dict[Lead, str | None] = dict.fromkeys(sources)  # an idle source comes off the board
        placed.update(wiring.by_hand)
        return frozenset([*placed.items(), ("lamps", wiring.lamps_open)])

    groups: dict[tuple[_Handwork, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(dict.fromkeys(map(handwork, target.plan.procedures(row)))), []).append(row)
    state = dict(handwork(target.plan.contact)) if target.plan.contact else {}
    state["lamps"] = False

    def moves(needed: tuple[_Handwork, ...]) -> int:
        return len(needed[0] - set(state.items())) if needed else 0

    ordered = []
    while groups:
        nearest = min(groups, key=moves)
        ordered.append(groups.pop(nearest))
        for each in nearest:
            state.update(each)
    return ordered
