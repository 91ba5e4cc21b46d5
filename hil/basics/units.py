"""The units that datasheet rows are printed in, and numbers as people type and read them."""

import re

from reports.notation import POWERS, PREFIXES, prefix_factor, rounded

_ROW_PREFIXES = {prefix: prefix_factor(prefix) for prefix in PREFIXES.values() if prefix != "G"}
_PREFIXED = ("Vrms", "Arms", "Vpk", "ohm", "mho", "Hz", "V", "A", "s", "F", "W")
_UNITS = {prefix + base: (factor, base) for base in _PREFIXED for prefix, factor in _ROW_PREFIXES.items()}
_UNITS |= {"%": (0.01, "ratio"), "%/V": (0.01, "1/V"), "": (1.0, "")}
_UNITS |= {name: (1.0, name) for name in ("ratio", "count", "cycles", "steps", "C", "dB")}

UNIT_NAMES = tuple(_UNITS)

_SPELLINGS = {"ohm": ("ohm", "ohms", "ω", "r"), "x": ("x", "×", ":1")}
_PREFIX_AS_POINT = re.compile(r"(\d+)([pnuµμkKMR])(\d+)")  # 4k7
_QUANTITY = re.compile(
    rf"(?P<digits>[+-]?(?:\d+\.?\d*|\.\d+))(?:[eE](?P<power>[+-]?\d\d?)|(?P<prefix>[{''.join(POWERS)}]))?"
)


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
    """Write `70.12 kHz ± 0.08`."""
    if not uncertainty > 0:
        return with_unit(f"{value:.6g}", unit)
    number, spread = rounded(value, uncertainty)
    return f"{with_unit(number, unit)} ± {spread}"


def format_si(value: float, unit: str) -> str:
    """Write `80.6 kohm`."""
    fitting = [prefix for prefix in PREFIXES.values() if abs(value) >= prefix_factor(prefix) * 0.9999]
    prefix = fitting[-1] if fitting else ""
    return f"{value / prefix_factor(prefix):.4g} {prefix}{unit}"


def parse_quantity(text: str, unit: str) -> float:
    """Read `80.6k`, `1000 pF`, `4k7` or `0.1 %` into SI. A unit, if one is written, must be `unit`."""
    bare = "".join(text.split())
    if "," in bare:
        raise ValueError(f"'{text}' has a comma, which could mean two things; write decimals with a point")
    for spelling in _SPELLINGS.get(unit, (unit.lower(),)):
        if bare.lower().endswith(spelling):
            bare = bare[: -len(spelling)]
            break
    bare = _PREFIX_AS_POINT.sub(lambda found: f"{found[1]}.{found[3]}{found[2].strip('R')}", bare)
    found = _QUANTITY.fullmatch(bare.replace("K", "k"))
    if not found:
        raise ValueError(f"'{text}' is not a value in {unit}")
    power = found["power"] or POWERS[found["prefix"] or ""]
    value = float(f"{found['digits']}e{power}")
    return value / 100 if unit == "%" else value


def read_number(text: str, unit: str) -> float | None:
    """Read a typed number such as `-40`, `85 °C` or `3.3V`."""
    found = re.fullmatch(rf"\s*([+-]?(?:\d+\.?\d*|\.\d+))\s*°?{unit}?\s*", re.sub("[−–]", "-", text), re.I)
    return float(found[1]) + 0.0 if found else None  # adding 0 turns -0 into 0
