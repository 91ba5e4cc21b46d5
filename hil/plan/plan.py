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

from hil.basics.errors import UsageError, nearest
from hil.bench.board import Board
from hil.bench.needs import ComponentNeed, Need, SocketNeed, combine, power
from hil.bench.power import Power
from hil.datasheet.ratings import Rating
from hil.datasheet.readings import Outcome
from hil.datasheet.rows import Kind, Row
from hil.plan.table import read_table

A = TypeVar("A", bound=Board)
B = TypeVar("B", bound=Board)

CONTACT = "contact"  # the name of the contact check, where a row would have its id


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
    """What an order code's suffix stands for.

    Attributes:
        temperatures: The coldest and hottest at which the table holds, in degrees Celsius.
        variant: The variant of the part, where some rows are for one variant only.
    """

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
    """A part's datasheet table, with a procedure for each row. A plan's file makes one, named `plan`.

    Attributes:
        rows: Each `Row` of the table and each functional check, by id.
        formulas: By row id, a function that gives the design value on a board, in SI units. It is shown where the
            board's components are not those of the row.
    """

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
        """Read the table.

        Args:
            name: The part's name.
            folder: It holds table.csv, and the bench files `emulator*.toml` in `benches/`.
            board: `Board`, or the subclass of it that the procedures are handed.
            power: The supply pin and its range.
            ratings: The absolute maximum rating of every pin, by name.
            grades: By the suffix of the order code. By default the table holds at 25 C only.
            defaults: Needs of every procedure. A procedure's own need for a pin replaces them.
            headline: Patterns of the main rows, whose traces a report always shows.
            emulated_part: The model, as `module:Class`, or as `file.py:Class` in the folder.
            high_voltage: The peak volts of a part that always makes high voltage, whatever a bench file says.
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
        self.is_assembled = False
        self.contact: Procedure | None = None
        self.formulas: dict[str, Callable[[B], float]] = {}
        self._defaults = defaults
        self._procedures: dict[str, list[Procedure]] = {}
        self._fallbacks: dict[str, list[Procedure]] = {}
        self._assembled: Plan[Any] | None = None
        self._otherwise: list[Procedure] = []  # for a row with none of its own

    def assembled(self, board: type[A], defaults: Sequence[Need] = ()) -> "Plan[A]":
        """Start the plan for this part on an assembled inverter: the same rows, with procedures of its own.

        It is used with every bench file that has a `[board]`. A row that it leaves out is skipped there.

        Args:
            board: The subclass of `Board` that those procedures are handed.
            defaults: Needs of each of those procedures.
        """
        plan: Plan[Any] = copy.copy(self)
        plan.board = board
        plan.is_assembled = True
        plan.contact = None
        plan.formulas = {}
        plan.ratings = {**self.ratings, **dict.fromkeys(("LAMP_HI", "LAMP_LO"), Rating(0.0, 0.0))}
        plan._defaults, plan._procedures, plan._fallbacks = defaults, {}, {}
        plan._otherwise = [Procedure(lambda _: (), (), (SocketNeed(self.power.pin, ()),), None, "")]
        self._assembled = plan
        return plan

    def on_board(self) -> "Plan[Any]":
        return self._assembled or self

    def within_reach(self, can_wire: Callable[[Procedure], bool]) -> "Plan[B]":
        """Return the plan with the fallbacks of the rows that a bench reaches only by those."""
        plan = copy.copy(self)
        plan._procedures = dict(self._procedures)
        for row, fallbacks in self._fallbacks.items():
            if not all(map(can_wire, self._procedures[row])) and all(map(can_wire, fallbacks)):
                plan._procedures[row] = fallbacks
        return plan if plan._procedures != self._procedures else self

    def measures(
        self,
        *rows: str,
        needs: Iterable[Need] = (),
        supply: SupplyRule = None,
        method: str = "",
        fallback: bool = False,
    ) -> Callable[[Callable[[B], Outcome]], Callable[[B], Outcome]]:
        """Return a decorator that registers a procedure. A row with several procedures reports the worst.

        Args:
            *rows: The ids of the rows that it measures.
            needs: What it needs of the bench, beyond the plan's defaults.
            supply: None to run at each corner's supply. Volts to run at that supply only. Two voltages to run at the
                corners between them. `SWEPT` if the procedure sets the supply itself.
            method: How it measures, for the reports. By default, the first paragraph of its docstring.
            fallback: Whether it is only for a bench that lacks the needs of the rows' other procedures.
        """
        for row in rows:
            if row not in self.rows:
                raise UsageError(f"plan {self.name}: table.csv has no row '{row}'. {nearest(row, self.rows)}")
            if fallback and row not in self._procedures:
                raise UsageError(f"plan {self.name}: the fallback of '{row}' comes before its procedure")
        by_row = self._fallbacks if fallback else self._procedures

        def register(function: Callable[[B], Outcome]) -> Callable[[B], Outcome]:
            procedure = self._procedure(function, rows, needs, supply, method)
            for row in rows:
                by_row.setdefault(row, []).append(procedure)
            return function

        return register

    def checks(
        self, name: str, promise: str, *, needs: Iterable[Need] = (), supply: SupplyRule = None
    ) -> Callable[[Callable[[B], Outcome]], Callable[[B], Outcome]]:
        """Return a decorator that registers a check of something that the datasheet promises in no row.

        Args:
            name: The check's id.
            promise: What the datasheet promises, in a sentence.
            needs: As for `measures`.
            supply: As for `measures`.
        """
        self.rows[name] = check_row(name, promise)
        return self.measures(name, needs=needs, supply=supply)

    def proves_contact(
        self, *, needs: Iterable[Need] = ()
    ) -> Callable[[Callable[[B], Outcome]], Callable[[B], Outcome]]:
        """Return a decorator that registers the check that a live part is in the socket, with its `needs`.

        An empty socket would pass every leakage row. The procedure returns a `Check`.
        """

        def register(function: Callable[[B], Outcome]) -> Callable[[B], Outcome]:
            self.contact = self._procedure(function, (CONTACT,), needs, None, "")
            return function

        return register

    def needs(self, own: Iterable[Need]) -> tuple[Need, ...]:
        """Lay needs over the plan's defaults."""
        needs = combine((power(self.power.pin), *self._defaults), own)
        for need in needs:
            for pin in (need.pin, need.to if isinstance(need, ComponentNeed) else need.pin):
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
