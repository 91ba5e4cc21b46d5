"""A part's datasheet table, with a procedure for each row."""

import copy
import inspect
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, Generic, TypeVar

from hil.board import Board, Power
from hil.errors import UsageError, nearest
from hil.needs import Fit, Need, Socket, combine, power
from hil.ratings import Rating
from hil.readings import Outcome
from hil.rows import Kind, Row
from hil.table import read_table

A = TypeVar("A", bound=Board)
B = TypeVar("B", bound=Board)


def check_row(name: str, promise: str) -> Row:
    number = 100_000 + zlib.crc32(name.encode()) % 900_000  # from the name, so that it never changes
    return Row(name, Kind.CHECK, block="Functional checks", parameter=promise, number=number)


class Supplies(Enum):
    SWEPT = "the procedure sets the supply itself"


SWEPT = Supplies.SWEPT
# None: at each corner's supply. A number: at that supply only. Two: at the corners between them.
SupplyRule = float | tuple[float, float] | Supplies | None


@dataclass(frozen=True)
class Grade:
    """What an order code's suffix stands for."""

    temperatures: tuple[float, float]
    variant: str = ""


@dataclass(frozen=True, eq=False)
class Procedure:
    function: Callable[[Any], Outcome]
    rows: tuple[str, ...]
    needs: tuple[Need, ...]  # the plan's defaults included
    supply: SupplyRule
    method: str


class Plan(Generic[B]):
    """`folder` holds table.csv, and the bench files `emulator*.toml` in `benches/`."""

    def __init__(
        self,
        name: str,
        folder: Path,
        *,
        board: type[B],
        power: Power,
        ratings: Mapping[str, Rating],
        grades: Mapping[str, Grade] | None = None,
        defaults: Sequence[Need] = (),
        headline: Sequence[str] = (),
        emulated_part: str = "",
        high_voltage: float = 0.0,
    ) -> None:
        """`ratings` lists every pin. `headline` has patterns of the rows whose traces a report always shows.

        `emulated_part` is `module:Class`, or `file.py:Class` in the folder. `high_voltage` is the peak of a
        part that always makes it, whatever a bench file says.
        """
        self.name = name
        self.folder = folder
        self.board = board
        self.power = power
        self.ratings = ratings
        self.grades = grades or {"": Grade((25.0, 25.0))}
        self.headline = headline
        self.emulated_part = emulated_part
        self.high_voltage = high_voltage
        self.rows = {row.id: row for row in read_table(folder / "table.csv")}
        self.contact: Procedure | None = None
        self.formulas: dict[str, Callable[[B], float]] = {}  # by row: the design value on a board, in SI
        self._defaults = defaults
        self._procedures: dict[str, list[Procedure]] = {}
        self._assembled: Plan[Any] | None = None
        self._otherwise: list[Procedure] = []  # for a row with none of its own

    def assembled(self, board: type[A], defaults: Sequence[Need] = ()) -> "Plan[A]":
        """Start the plan for this part on an assembled inverter: the same rows, with procedures of its own.

        It is used with every bench file that has a `[board]`. A row that it leaves out is skipped there.
        """
        plan: Plan[Any] = copy.copy(self)
        plan.board, plan.contact, plan.formulas = board, None, {}
        plan.ratings = {**self.ratings, **dict.fromkeys(("LAMP_HI", "LAMP_LO"), Rating(0.0, 0.0))}
        plan._defaults, plan._procedures = defaults, {}
        plan._otherwise = [Procedure(lambda _: (), (), (Socket(self.power.pin, ()),), None, "")]
        self._assembled = plan
        return plan

    def on_board(self) -> "Plan[Any]":
        return self._assembled or self

    def measures(
        self, *rows: str, needs: Iterable[Need] = (), supply: SupplyRule = None, method: str = ""
    ) -> Callable[[Callable[[B], Outcome]], Callable[[B], Outcome]]:
        """Register a procedure. Its docstring is the rows' method. A row with several reports the worst."""
        for row in rows:
            if row not in self.rows:
                raise UsageError(f"plan {self.name}: table.csv has no row '{row}'. {nearest(row, self.rows)}")

        def register(function: Callable[[B], Outcome]) -> Callable[[B], Outcome]:
            procedure = self._procedure(function, rows, needs, supply, method)
            for row in rows:
                self._procedures.setdefault(row, []).append(procedure)
            return function

        return register

    def checks(
        self, name: str, promise: str, *, needs: Iterable[Need] = (), supply: SupplyRule = None
    ) -> Callable[[Callable[[B], Outcome]], Callable[[B], Outcome]]:
        """Register a functional check of something that the datasheet promises in no row."""
        self.rows[name] = check_row(name, promise)
        return self.measures(name, needs=needs, supply=supply)

    def proves_contact(
        self, *, needs: Iterable[Need] = ()
    ) -> Callable[[Callable[[B], Outcome]], Callable[[B], Outcome]]:
        """Register the check that a live part is in the socket: an empty one would pass every leakage row."""

        def register(function: Callable[[B], Outcome]) -> Callable[[B], Outcome]:
            self.contact = self._procedure(function, ("contact",), needs, None, "")
            return function

        return register

    def needs(self, own: Iterable[Need]) -> tuple[Need, ...]:
        """Lay needs over the plan's defaults."""
        needs = combine((power(self.power.pin), *self._defaults), own)
        for need in needs:
            for pin in (need.pin, need.to if isinstance(need, Fit) else need.pin):
                if pin not in self.ratings and pin != "GND":
                    raise UsageError(f"plan {self.name}: {pin} has no rating. {nearest(pin, self.ratings)}")
        return needs

    def _procedure(
        self,
        function: Callable[[B], Outcome],
        rows: tuple[str, ...],
        needs: Iterable[Need],
        supply: SupplyRule,
        method: str,
    ) -> Procedure:
        summary = (inspect.getdoc(function) or "").partition("\n\n")[0]
        return Procedure(function, rows, self.needs(needs), supply, method or " ".join(summary.split()))

    def procedures(self, row: Row) -> list[Procedure]:
        return self._procedures.get(row.id, self._otherwise)

    def method(self, row: Row) -> str:
        return " ".join(dict.fromkeys(each.method for each in self.procedures(row)))

    def is_headline(self, row: Row) -> bool:
        return any(fnmatchcase(row.id, pattern) for pattern in self.headline)

    def require_complete(self) -> None:
        bare = [
            row.id for row in self.rows.values() if row.kind is not Kind.INTERNAL and not self.procedures(row)
        ]
        if bare:
            raise UsageError(f"plan {self.name} leaves rows without a procedure: {', '.join(bare)}")

    def select(self, patterns: str | None) -> list[Row]:
        """Return the rows that comma-separated patterns name, in the patterns' order; all of them for None."""
        if patterns is None:
            return list(self.rows.values())
        chosen: dict[str, Row] = {}
        for pattern in filter(None, map(str.strip, patterns.split(","))):
            matching = {
                name: row for name, row in self.rows.items() if fnmatchcase(name.lower(), pattern.lower())
            }
            if not matching:
                raise UsageError(f"{self.name} has no row '{pattern}'. {nearest(pattern, self.rows)}")
            chosen |= matching
        if not chosen:
            raise UsageError("no row is selected")
        return list(chosen.values())
