"""Finds a plan by part name, order code or path."""

import copy
import logging
from dataclasses import dataclass, replace
from functools import partial
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from hil.basics.errors import Unmeasurable, UsageError, nearest
from hil.bench.file import BenchFile
from hil.bench.loading import stated_wiring
from hil.bench.switching_off import pin_ranks
from hil.files.user_code import load_object
from hil.plan.plan import Plan, Procedure

_log = logging.getLogger(__name__)

_TAPE_AND_REEL = ("", "T", "TR", "-TR")


@dataclass(frozen=True)
class Target:
    """A plan, for one grade or variant of its part."""

    plan: Plan[Any]
    order_code: str  # empty if only the part was named
    temperatures: tuple[float, float]
    variant: str

    @property
    def name(self) -> str:
        return self.order_code or self.plan.name

    def pin_ranks(self, bench: BenchFile) -> dict[str, int]:
        """Return the order in which a bench must turn this part's pins off."""
        plan = self.on(bench).plan
        return pin_ranks(plan.ratings, plan.power.pin)

    def on(self, bench: BenchFile) -> "Target":
        """Return the target with the procedures that suit a bench: a board's or a socket's, and any fallbacks."""
        plan = self.plan.on_board() if bench.board else self.plan
        return replace(self, plan=plan.within_reach(partial(_can_wire, bench)))


def _can_wire(bench: BenchFile, procedure: Procedure) -> bool:
    try:
        stated_wiring(bench)(procedure.needs)
    except Unmeasurable as lack:
        _log.debug("%s %s", procedure.rows[0], lack)
        return False
    return True


def with_limits(target: Target, path: str | Path | None) -> Target:
    """Return the target with a limits file laid over its rows, if there is one. The plan itself is not changed."""
    if path is None:
        return target
    from hil.plan.limits_file import apply_limits  # which brings pandas

    plan = copy.copy(target.plan)
    supplies = (plan.power.low, plan.power.high)
    limited = apply_limits(list(plan.rows.values()), Path(path), part=plan.name, supplies=supplies)
    plan.rows = {row.id: row for row in limited}
    return replace(target, plan=plan)


def installed_parts() -> list[str]:
    return sorted({point.name for point in entry_points(group="hil.plans")})


def load_target(name: str, *, any_variant: bool = False) -> Target:
    """`name` is a part or an order code in any letter case, or the path of a plan's file or folder."""
    wanted = name.strip().upper()
    points = [point for point in entry_points(group="hil.plans") if wanted.startswith(point.name.upper())]
    if name.endswith(".py") or (not points and Path(name).is_dir()) or "/" in name or "\\" in name:
        path = Path(name)
        reference = f"{path / 'plan.py' if path.is_dir() else path}:plan"
        return _target(_plan(reference), "", any_variant)
    if not points:
        raise UsageError(f"unknown part '{name}'. {nearest(name, installed_parts())}")
    point = max(points, key=lambda each: len(each.name))
    return _target(_plan(point.value), wanted[len(point.name) :], any_variant)


def _plan(reference: str) -> Plan[Any]:
    plan = load_object(reference, Path())
    if not isinstance(plan, Plan):
        raise UsageError(f"{reference} is not a hil.Plan")
    plan.require_complete()
    return plan


def _target(plan: Plan[Any], suffix: str, any_variant: bool) -> Target:
    codes = [plan.name + each for each in plan.grades]
    for code, grade in plan.grades.items():
        if code and suffix in (code + packing for packing in _TAPE_AND_REEL):
            return Target(plan, plan.name + code, grade.temperatures, grade.variant)
    if suffix:
        raise UsageError(
            f"unknown order code '{plan.name}{suffix}'. {nearest(plan.name + suffix, [plan.name, *codes])}"
        )
    if any(grade.variant for grade in plan.grades.values()) and not any_variant:
        raise UsageError(f"{plan.name} comes in variants with different limits. Name one: {', '.join(codes)}")
    widest = max(plan.grades.values(), key=lambda grade: grade.temperatures[1] - grade.temperatures[0])
    return Target(plan, "", widest.temperatures, "")
