"""SI prefixes, and the rounding of an uncertainty. The terminal and the reports both take them from here."""

import math

PREFIXES = {-12: "p", -9: "n", -6: "u", -3: "m", 0: "", 3: "k", 6: "M", 9: "G"}  # by power of ten
# The micro sign and the Greek letter mu are different characters, and people type both.
POWERS = {prefix: power for power, prefix in PREFIXES.items()} | {"µ": -6, "μ": -6}

_MOST_PLACES = 9
_ONE_DIGIT_FROM = 3  # below this first digit, rounding up to one digit could add more than a third


def prefix_factor(prefix: str) -> float:
    """Return what a prefix stands for: 0.001 for `m`, and 1 for no prefix."""
    return float(f"1e{POWERS[prefix]}")


def rounded(value: float, uncertainty: float) -> tuple[str, str]:
    """Write an uncertainty rounded up to one or two digits, and its value to the same decimal place."""
    places = -math.floor(math.log10(uncertainty) - math.log10(_ONE_DIGIT_FROM))
    places = min(_MOST_PLACES, max(0, places))
    steps = round(uncertainty * 10**places, 6)  # binary residue must not add a step
    rounded_up = max(1, math.ceil(steps)) / 10**places
    return f"{value:z.{places}f}", f"{rounded_up:.{places}f}"
