"""Describes a plan and a bench in words, without opening an instrument."""

from collections.abc import Sequence
from typing import Any

from hil.basics.units import format_si
from hil.bench.file import BenchFile
from hil.bench.loading import stated_wiring
from hil.datasheet.rows import Row
from hil.plan.corners import default_corner, missing_for, why_not
from hil.plan.loading import Target
from hil.plan.plan import Plan


def coverage(target: Target, file: BenchFile, rows: Sequence[Row]) -> dict[str, str]:
    """Return, by row, why a bench cannot measure it; nothing where it can."""
    target = target.on(file)
    corner, wiring = default_corner(target), stated_wiring(file)
    return {row.id: why_not(target, row, corner) or missing_for(target, row, wiring) for row in rows}


def wiring_by_pin(plan: Plan[Any], file: BenchFile) -> dict[str, list[str]]:
    on_pin: dict[str, list[str]] = {pin: [] for pin in (plan.on_board() if file.board else plan).ratings}
    for lead in file.leads:
        probe = f" ({lead.probe:g}x probe)" if lead.probe != 1 else ""
        for pin in lead.pins:
            how = f" via {lead.relays[pin]}" if lead.relays else " by hand" if lead.by_hand else ""
            on_pin[pin].append(f"{lead.name}{probe}{how}")
    for each in file.components:
        value = (
            format_si(each.capacitance, "F") if each.capacitance else format_si(each.resistance or 0, "ohm")
        )
        via = f" via {each.relay}" if each.relay else ""
        on_pin[each.pin].append(f"{'wire' if each.is_wire else value} to {each.to}{via}")
    return {pin: connections or ["nothing"] for pin, connections in on_pin.items()}
