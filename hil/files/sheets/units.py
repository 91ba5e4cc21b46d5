"""Units as people spell them."""

import unicodedata

from hil.basics.units import UNIT_NAMES, base_unit, scale

_SPELLINGS = {"ohms": "ohm", "Ohms": "ohm", "Ω": "ohm", "ω": "ohm", "μ": "u", "\u039c": "u", "°": "", " ": ""}
_WORDS = {"percent": "%", "degc": "C", "volt": "V", "volts": "V", "counts": "count", "sec": "s"}
_MEGA_IS_LIKELY = ("Hz", "ohm")

# No bench measures megavolts or megaseconds, so MV and MS are mV and ms in capitals.
_UNITS = [unit for unit in UNIT_NAMES if not unit.startswith("M") or base_unit(unit) in _MEGA_IS_LIKELY]


def standard_unit(text: str) -> str:
    """Return our spelling of a unit, or the text of one that we do not know. ValueError if it is ambiguous."""
    spelled = unicodedata.normalize("NFKC", text)
    for theirs, ours in _SPELLINGS.items():
        spelled = spelled.replace(theirs, ours)
    if spelled in _UNITS:
        return spelled
    matches = [unit for unit in _UNITS if unit.casefold() == spelled.casefold()]
    if len(matches) > 1:
        raise ValueError(f"the unit '{text}' is ambiguous. Write {' or '.join(matches)}")
    return matches[0] if matches else _WORDS.get(spelled.casefold(), text)


def factor(unit: str, target: str) -> float | None:
    """Return how many of `target` make one `unit`, or None if they measure different things."""
    if unit == target or {unit, target} in ({"", "count"}, {"", "ratio"}):
        return 1.0
    if unit in UNIT_NAMES and target in UNIT_NAMES and base_unit(unit) == base_unit(target):
        return scale(unit) / scale(target)
    return None


def convert(number: float, by: float) -> float:
    """Multiply, dropping the binary residue that would move a value across a limit that it equals."""
    return number if by == 1 else float(f"{number * by:.14g}")
