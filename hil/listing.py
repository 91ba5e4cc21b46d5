"""Describes a plan and a bench in words and files, without opening an instrument."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import tomli_w

from hil.batch.schedule import Wire, missing_for
from hil.bench.file import BenchFile
from hil.bench.loading import stated_voltage_range
from hil.bench.wiring import wire
from hil.corners import default_corner, why_not
from hil.errors import UsageError
from hil.loading import Target
from hil.plan import Plan
from hil.rows import Row
from hil.units import format_si

_EMULATED_HEADER = (
    "# Written by `hil emulate`. These addresses hold while it runs; all results are marked as emulated.\n"
)


def stated_wiring(file: BenchFile) -> Wire:
    """Return what meets needs by the models that the file names, with no instrument at hand."""
    return lambda needs: wire(file, needs, partial(stated_voltage_range, file))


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


def write_emulated_bench(file: BenchFile, path: Path) -> None:
    """Write it whole or not at all, and never over a file that describes a real bench."""
    data = {"format": file.format} | file.model_dump(exclude_defaults=True, exclude_none=True)
    partial_file = path.with_name(f"{path.name}.partial")
    try:
        if path.exists() and path.stat().st_size and b"[emulator]" not in path.read_bytes():
            raise UsageError(f"{path} exists and was not written by `hil emulate`; name another file")
        path.parent.mkdir(parents=True, exist_ok=True)
        partial_file.write_text(_EMULATED_HEADER + tomli_w.dumps(data), encoding="utf-8")
        partial_file.replace(path)
    except OSError as error:
        raise UsageError(f"{path} cannot be written: {error.strerror}") from None
