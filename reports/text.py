"""Numbers, units, corners and times as the reports print them."""

import math
import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

from reports.notation import POWERS, rounded

_BASES = {"V", "Vrms", "Vpk", "A", "Arms", "ohm", "Ω", "mho", "S", "Hz", "s", "F", "H", "W", "m"}
_PASSWORD = re.compile(r"(://[^\s:/@<]*:)[^\s<\"]*(?=@)|(password=)[^\s<\"]*", re.IGNORECASE)


def split_unit(unit: str) -> tuple[int, str]:
    """Return the power of ten and the base unit: (-3, 'V') for mV, and (-2, '') for a percentage."""
    if unit[:1] in POWERS and unit[1:] in _BASES:
        return POWERS[unit[0]], unit[1:]
    if unit.startswith("%"):
        return -2, unit[1:]
    return 0, unit


def unit_symbol(unit: str) -> str:
    if unit in ("ratio", "count"):
        return ""
    if split_unit(unit)[0] == -6:
        unit = "µ" + unit[1:]
    return "°C" if unit == "C" else unit.replace("ohm", "Ω")


def number(value: float, digits: int = 4) -> str:
    """Write a number to so many significant digits, or nothing for NaN."""
    if math.isnan(value):
        return ""
    return f"{value:.0f}" if 10**digits <= abs(value) + 0.5 < 1e9 else f"{value + 0.0:.{digits}g}"


def resolved(value: float, step: float) -> str:
    """Write a value to the place of the second digit of `step`, which is a spread."""
    if math.isnan(value) or not 0 < step < math.inf:
        return number(value, 6)
    places = min(9, max(0, 1 - math.floor(math.log10(step))))
    return f"{value:z.{places}f}"


def beside_limits(value: float, spread: float, low: float, high: float) -> str:
    """Write a statistic to three digits of its row's spread, and more if it would seem to be on a limit."""
    gaps = [10 * abs(value - limit) for limit in (low, high) if abs(value - limit) > 0]
    return resolved(value, min([spread / 10, *gaps]))


def measured(value: float, uncertainty: float) -> str:
    if math.isnan(value) or not 0 < uncertainty < math.inf:
        return number(value, 6)
    return " ± ".join(rounded(value, uncertainty))


def limits(low: float, high: float) -> str:
    if math.isnan(low):
        return "" if math.isnan(high) else f"≤ {number(high, 7)}"
    if math.isnan(high):
        return f"≥ {number(low, 7)}"
    return f"= {number(low, 7)}" if low == high else f"{number(low, 7)} to {number(high, 7)}"


def shift(value: float, nominal: float) -> str:
    """Write how far a value is from typical, in % of typical, where there is a typical other than 0."""
    change = 100 * (value - nominal) / nominal if nominal else math.nan
    return "" if math.isnan(change) else f"{change:+z.1f} %"


def corner(temperature: float, supply: float) -> str:
    parts = ((temperature, "°C"), (supply, "V"))
    return ", ".join(f"{value:g} {unit}" for value, unit in parts if not math.isnan(value))


def percent(fraction: float | None) -> str:
    """Write a yield. Rounding never turns a loss into 100 %."""
    if fraction is None:
        return "none"
    return f"{min(fraction, 0.999) * 100:.1f} %" if fraction < 1 else "100 %"


def duration(seconds: float) -> str:
    if math.isnan(seconds):
        return ""
    if seconds < 120:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def moment(time: Any) -> str:
    return "" if pd.isna(time) else f"{time:%Y-%m-%d %H:%M} UTC"


def day(time: Any) -> str:
    return moment(time)[:10]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Iterable[object], most: int = 8) -> str:
    """Name the first few different things, and count the rest."""
    distinct = [name for name in dict.fromkeys(map(str, names)) if name]
    rest = f" and {len(distinct) - most:,} more" if len(distinct) > most else ""
    return ", ".join(distinct[:most]) + rest


def rows_with_units(lines: Iterable[Any]) -> str:
    """Write `sleep_current (3 units), max_duty (1 unit)`."""
    return listed(f"{line.row} ({counted(line.units, 'unit')})" for line in lines)


def without_passwords(text: str) -> str:
    return _PASSWORD.sub(lambda found: f"{found[1] or found[2]}***", text)
