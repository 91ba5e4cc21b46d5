"""Temperature and supply corners, and which rows apply at one."""

import re
from collections import defaultdict
from dataclasses import dataclass

from hil.bench.file import BenchFile
from hil.errors import UsageError
from hil.loading import Target
from hil.plan import Procedure, Supplies
from hil.rows import Kind, Row

ROOM = 25.0
_RATED_CELSIUS = (-65.0, 125.0)  # the coldest storage and the lowest junction rating of these datasheets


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


def outside_table(target: Target, corner: Corner, *, follows_supply: bool = True) -> str:
    """Return why the datasheet promises nothing at a corner, or nothing if it does."""
    (coldest, hottest), power = target.temperatures, target.plan.power
    if not coldest <= corner.temperature <= hottest:
        return f"{corner.temperature:g} C is outside the table's {coldest:g} to {hottest:g} C"
    if follows_supply and not power.low <= corner.supply <= power.high:
        return f"{corner.supply:g} V is outside the table's {power.low:g} to {power.high:g} V"
    return ""


def choose_corners(
    target: Target, bench: BenchFile, temperatures: str | None, supplies: str | None, corners: str | None
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Return the temperatures, in the order of their visits, and the supplies. Those not asked for are empty."""
    power = target.plan.power
    celsius: set[float] = set()
    volts: set[float] = set()
    if corners is not None:
        if corners.strip().lower() != "datasheet":
            raise UsageError(f"--corners {corners}: the only set of corners is 'datasheet'")
        celsius, volts = {*target.temperatures, ROOM}, {power.low, power.usual, power.high}
    if temperatures is not None:
        celsius = _numbers("--temperatures", temperatures, "C", "-40,25,85")
    if supplies is not None:
        volts = _numbers("--supplies", supplies, "V", f"{power.low:g},{power.high:g}")
    # An assembled board has other parts on it, of which nothing is known beyond the grade.
    coldest, hottest = target.temperatures if bench.board or target.plan.high_voltage else _RATED_CELSIUS
    for each in sorted(celsius):
        if not coldest <= each <= hottest:
            raise UsageError(
                f"{each:g} C is outside the {target.name}'s rating, {coldest:g} to {hottest:g} C"
            )
    for each in sorted(volts):
        _require_rated_supply(target, bench, each)
    # Cold comes before hot, so that the parts leave the chamber dry.
    visits = sorted(celsius, key=lambda each: (each > ROOM, abs(each - ROOM)))
    return tuple(visits), tuple(sorted(volts))


def _require_rated_supply(target: Target, bench: BenchFile, volts: float) -> None:
    pin = target.plan.power.pin
    highest = target.plan.ratings[pin].ceiling(defaultdict(float))
    if not 0 < volts <= highest:
        raise UsageError(
            f"a supply of {volts:g} V is outside {pin}'s rating: above 0 and up to {highest:g} V"
        )
    if bench.board and bench.board.max_supply and volts > bench.board.max_supply:
        raise UsageError(
            f"a supply of {volts:g} V is above the board's max_supply, {bench.board.max_supply:g} V"
        )


def read_number(text: str, unit: str) -> float | None:
    """Read a typed number such as `-40`, `85 °C` or `3.3V`."""
    found = re.fullmatch(rf"\s*([+-]?(?:\d+\.?\d*|\.\d+))\s*°?{unit}?\s*", re.sub("[−–]", "-", text), re.I)
    return float(found[1]) + 0.0 if found else None  # adding 0 turns -0 into 0


def _numbers(option: str, text: str, unit: str, example: str) -> set[float]:
    numbers: set[float] = set()
    for item in text.split(","):
        number = read_number(item, unit)
        if number is None or number in numbers:
            problem = f"is not a number in {unit}" if number is None else "is given twice"
            raise UsageError(
                f"{option} {text}: '{item.strip()}' {problem}. "
                f"Use decimal points, and commas between the numbers, as in {example}."
            )
        numbers.add(number)
    return numbers
