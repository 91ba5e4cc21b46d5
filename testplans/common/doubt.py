"""A functional check has limits of ours, so it fails a part only where the bench's own error cannot be the cause."""

from hil import Uncertain

_COVERAGE = 2  # U is so many standard uncertainties


def doubt(value: Uncertain) -> float:
    """Return a value's U."""
    return float(_COVERAGE * value.std_dev)


def exceeds(value: Uncertain, limit: float) -> bool:
    """Tell whether a value is above a limit by more than its U."""
    return bool(value.nominal_value - doubt(value) > limit)
