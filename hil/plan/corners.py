"""Temperature and supply corners, and which rows can be measured at one."""

from dataclasses import dataclass

from hil.basics.errors import Unmeasurable
from hil.bench.wiring import Wire
from hil.datasheet.rows import Kind, Limits, Row
from hil.plan.loading import Target
from hil.plan.plan import Procedure, Supplies

ROOM = 25.0


@dataclass(frozen=True)
class Corner:
    temperature: float
    supply: float


def default_corner(target: Target) -> Corner:
    return Corner(ROOM, target.plan.power.usual)


def supply_of(procedure: Procedure, corner: Corner) -> float | None:
    """Return the supply that a procedure runs at; None if it sweeps it."""
    if isinstance(procedure.supply, Supplies):
        return None
    return float(procedure.supply) if isinstance(procedure.supply, int | float) else corner.supply


def row_supply(target: Target, row: Row, corner: Corner) -> float | None:
    """Return the supply that a row is measured at; None if it is swept, or not measured."""
    procedures = target.plan.procedures(row)
    return supply_of(procedures[0], corner) if procedures else None


def limits_at(target: Target, row: Row, corner: Corner) -> Limits:
    supply = row_supply(target, row, corner)
    return row.limits(corner.supply if supply is None else supply)


def missing_for(target: Target, row: Row, wire: Wire) -> str:
    """Return what a bench lacks for a row, or nothing."""
    try:
        for procedure in target.plan.procedures(row):
            wire(procedure.needs)
    except Unmeasurable as reason:
        return str(reason)
    return ""


def why_not(target: Target, row: Row, corner: Corner) -> str:
    """Return why a row is not measured at a corner on any bench, or nothing if it is."""
    if row.kind is Kind.INTERNAL:
        return "an internal node, which no pin reaches"
    if row.variant and target.variant and row.variant != target.variant:
        return f"it is for the {target.plan.name}{row.variant}"
    if row.temperatures and not row.temperatures[0] <= corner.temperature <= row.temperatures[1]:
        return f"it applies at {' to '.join(f'{end:g}' for end in dict.fromkeys(row.temperatures))} C"
    for procedure in target.plan.procedures(row):
        if (
            isinstance(procedure.supply, tuple)
            and not procedure.supply[0] <= corner.supply <= procedure.supply[1]
        ):
            return f"it applies at a supply of {procedure.supply[0]:g} to {procedure.supply[1]:g} V"
    return ""


def outside_table(target: Target, corner: Corner, *, follows_supply: bool = True) -> str:
    """Return why the datasheet promises nothing at a corner, or nothing if it does."""
    (coldest, hottest), power = target.temperatures, target.plan.power
    if not coldest <= corner.temperature <= hottest:
        return f"{corner.temperature:g} C is outside the table's {coldest:g} to {hottest:g} C"
    if follows_supply and not power.covers(corner.supply):
        return f"{corner.supply:g} V is outside the table's {power.low:g} to {power.high:g} V"
    return ""
