"""Turns --temperatures, --supplies and --corners into corners that the part is rated for."""

from collections import defaultdict

from hil.basics.errors import UsageError
from hil.basics.units import read_number
from hil.bench.file import BenchFile
from hil.plan.corners import ROOM
from hil.plan.loading import Target

_RATED_CELSIUS = (-65.0, 125.0)  # the coldest storage and the lowest junction rating of these datasheets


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
