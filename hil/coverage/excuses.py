"""Whether a defect leaves a part within its datasheet. Only the model and the table's limits are asked.

In doubt, a defect is not excused: that can only lower a coverage figure.
"""

import logging
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from hil.basics.units import base_unit, from_si, with_unit
from hil.datasheet.rows import Kind, Limits, Row
from hil.datasheet.verdicts import margin
from hil.emulator.defects import behaviour
from hil.emulator.defects.behaviour import Look
from hil.emulator.defects.generated import Family, Generated
from hil.emulator.part import Part

_log = logging.getLogger(__name__)

_SAME_CURRENT = 0.02  # of it, for a row whose limits are not those of a current
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Ruling:
    is_excused: bool
    reason: str


class Excuses:
    def __init__(
        self, new_part: Callable[[], Part], rows: Mapping[Row, Limits], supplies: tuple[float, float]
    ) -> None:
        """`new_part` makes the typical unit. `rows` are those that hold at 25 C and the usual supply."""
        self._new_part = new_part
        self._good = new_part()
        self._outputs = behaviour.outputs_of(new_part())
        self._rows = {row.id: (row, limits) for row, limits in rows.items()}
        self._supplies = tuple(dict.fromkeys((supplies[0], sum(supplies) / 2, supplies[1])))

    def rule_on(self, defect: Generated) -> Ruling:
        if defect.family in (Family.OPEN, Family.SHORT):
            return Ruling(False, "the pin is not connected as the datasheet says")
        if defect.family is Family.BEHAVIOUR:
            if defect.name in self._good.imperfections:
                return Ruling(True, "a good part does this under one reading of the datasheet")
            return Ruling(False, "a promise of the datasheet is not kept")
        moved = self._moved_values(defect)
        for row, value in moved.items():
            if outside := self._outside_limits(row, value):
                return Ruling(False, outside)
        if not (moved or self._good_looks):
            return Ruling(False, "the model has no situations in which to show it harmless")
        for good, other in self._looks(defect):
            # A value that the table allows is bound to move the pins a little.
            if moved:
                found = behaviour.gross_difference(good, other, self._outputs)
            else:
                found = behaviour.difference(good, other)
            if found := found or self._wrong_current(good, other):
                return Ruling(False, found)
        if not moved:
            return Ruling(True, "no pin differs from a good part's, and each current is within its limits")
        is_unlimited = all(self._rows[row][0].kind is Kind.TYPICAL for row in moved)
        values = "the datasheet has no limit for it" if is_unlimited else "it stays within its limits"
        return Ruling(True, f"{values}, and the part still works" if self._good_looks else values)

    def left_high(self, defect: Generated) -> str:
        """Return where an output is held high, or switches, though it should be low. Or return nothing."""
        found = (behaviour.left_high(*looks, self._outputs) for looks in self._looks(defect))
        return next(filter(None, found), "")

    def _with(self, defect: Generated) -> Part:
        part = self._new_part()
        defect.apply(part)
        return part

    def _moved_values(self, defect: Generated) -> dict[str, float]:
        part, moved = self._with(defect), {}
        for row in self._rows:
            if (value := _true_value(part, row)) is not None and value != _true_value(self._good, row):
                moved[row] = value
        return moved

    def _outside_limits(self, name: str, value: float) -> str:
        row, limits = self._rows[name]
        value = from_si(value, row.unit)
        if row.kind in (Kind.LIMIT, Kind.COUNT) and margin(value, limits) < -_ROUNDING * abs(value):
            return f"{name} is {with_unit(f'{value:.3g}', row.unit)}, outside its limits"
        return ""

    def _wrong_current(self, good: Look, other: Look) -> str:
        for name, pin in good.situation.currents:
            added, usual = other.amps[pin] - good.amps[pin], _true_value(self._good, name)
            row, _ = self._rows.get(name, (None, None))
            if row and usual is not None and row.kind is Kind.LIMIT and base_unit(row.unit) == "A":
                if outside := self._outside_limits(name, usual + added):
                    return outside
            elif abs(other.amps[pin]) > (1 + _SAME_CURRENT) * abs(good.amps[pin]):
                return f"{pin} takes more current {good.place}"
        return ""

    @cached_property
    def _good_looks(self) -> list[Look]:
        return list(self._watch(self._new_part))

    def _looks(self, defect: Generated) -> Iterator[tuple[Look, Look]]:
        return zip(self._good_looks, self._watch(lambda: self._with(defect)), strict=True)

    def _watch(self, new_part: Callable[[], Part]) -> Iterator[Look]:
        for supply in self._supplies:
            part = new_part()
            yield from behaviour.watch(part, supply, part.situations(supply))


def _true_value(part: Part, row: str) -> float | None:
    """Return None for a row with no parameter behind it."""
    try:
        return part.true_value(row)
    except KeyError:
        _log.debug("%s has no true value", row)
        return None
