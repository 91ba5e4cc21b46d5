"""The units that datasheet rows are printed in, and numbers as people type and read them."""

import math
import re

_PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3, "M": 1e6}
_PREFIXED = ("Vrms", "Arms", "Vpk", "ohm", "mho", "Hz", "V", "A", "s", "F", "W")
_UNITS = {prefix + base: (factor, base) for base in _PREFIXED for prefix, factor in _PREFIXES.items()}
_UNITS |= {"%": (0.01, "ratio"), "%/V": (0.01, "1/V"), "": (1.0, "")}
_UNITS |= {name: (1.0, name) for name in ("ratio", "count", "cycles", "steps", "C", "dB")}

UNIT_NAMES = tuple(_UNITS)

_SPELLINGS = {"ohm": ("ohm", "ohms", "ω", "r"), "x": ("x", "×", ":1")}
_PREFIX_AS_POINT = re.compile(r"(\d+)([pnuµμkKMR])(\d+)")  # 4k7


def scale(unit: str) -> float:
    """Return the SI value of one `unit`. A percentage is a fraction inside."""
    return _UNITS[unit][0]


def base_unit(unit: str) -> str:
    """Return the unit without its prefix: `V` for `mV`."""
    return _UNITS[unit][1]


def from_si(value: float, unit: str) -> float:
    """Convert to `unit`, dropping the binary residue that would push an exact value past a limit."""
    return float(f"{value / scale(unit):.12g}")


def with_unit(number: str, unit: str) -> str:
    return number if unit in ("", "ratio", "count") else f"{number} {unit}"


def format_measured(value: float, uncertainty: float, unit: str) -> str:
    """Write `70.12 kHz ± 0.08`: the uncertainty rounded up to a digit or two, and the value to the same place."""
    if not uncertainty > 0:
        return with_unit(f"{value:.6g}", unit)
    places = min(9, max(0, -math.floor(math.log10(uncertainty) - math.log10(3))))
    rounded_up = math.ceil(round(uncertainty * 10**places, 6)) / 10**places
    return f"{with_unit(f'{value:.{places}f}', unit)} ± {rounded_up:.{places}f}"


def format_si(value: float, unit: str) -> str:
    """Write `80.6 kohm`."""
    prefix = next((p for p, factor in reversed(_PREFIXES.items()) if abs(value) >= factor * 0.9999), "")
    return f"{value / _PREFIXES[prefix]:.4g} {prefix}{unit}"


def parse_quantity(text: str, unit: str) -> float:
    """Read `80.6k`, `1000 pF`, `4k7` or `0.1 %` into SI. A unit, if one is written, must be `unit`."""
    from quantiphy import Quantity

    bare = "".join(text.split())
    if "," in bare:
        raise ValueError(f"'{text}' has a comma, which could mean two things; write decimals with a point")
    for spelling in _SPELLINGS.get(unit, (unit.lower(),)):
        if bare.lower().endswith(spelling):
            bare = bare[: -len(spelling)]
            break
    bare = _PREFIX_AS_POINT.sub(lambda found: f"{found[1]}.{found[3]}{found[2].strip('R')}", bare)
    if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2}|[pnuµμmkKMG])?", bare):
        raise ValueError(f"'{text}' is not a value in {unit}")
    return float(Quantity(bare.replace("K", "k"))) / (100 if unit == "%" else 1)


def read_number(text: str, unit: str) -> float | None:
    """Read a typed number such as `-40`, `85 °C` or `3.3V`."""
    found = re.fullmatch(rf"\s*([+-]?(?:\d+\.?\d*|\.\d+))\s*°?{unit}?\s*", re.sub("[−–]", "-", text), re.I)
    return float(found[1]) + 0.0 if found else None  # adding 0 turns -0 into 0
