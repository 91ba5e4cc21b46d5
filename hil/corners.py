"""Temperature and supply corners, and which rows apply at one."""

from dataclasses import dataclass

from hil.loading import Target
from hil.plan import Procedure, Supplies
from hil.rows import Kind, Row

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
