"""Guard bands: how far inside its limits a value must lie for GO."""

from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, Context

from hil.basics.units import format_measured, with_unit
from hil.datasheet.results import Result, Verdict
from hil.datasheet.rows import Kind, Limits, Row
from hil.datasheet.verdicts import effective_limits, margin


@dataclass(frozen=True)
class Guard:
    """The wider of the two counts. It is never under U, since a marginal value never gives GO."""

    multiple: float = 1.0  # of U
    band: float = 0.0  # in the row's unit

    def width(self, uncertainty: float) -> float:
        width = self.multiple * uncertainty
        if width > uncertainty:  # rounded up, so that the limits which it moves stay readable
            width = float(Context(prec=3, rounding=ROUND_CEILING).create_decimal(f"{width:.12g}"))
        return max(width, self.band)


def is_exact(row: Row, limits: Limits) -> bool:
    """A count, and a duty that must be 100 %, are exact and take no band."""
    return row.kind is Kind.COUNT or (row.unit == "%" and limits.low == 100)


def narrowed(limits: Limits, unit: str, width: float) -> Limits:
    """Move each limit in by `width`, but for one that nothing can cross."""
    low, high = limits.low, limits.high
    if low is not None:
        low = float(f"{low + width:.12g}")
    if high is not None and effective_limits(limits, unit).high is not None:
        high = float(f"{high - width:.12g}")
    return Limits(low, limits.nominal, high)


def why_no_window(row: Row, limits: Limits, guard: Guard, uncertainty: float = 0.0) -> str:
    """Return why no unit could get GO on a row, or nothing if one could."""
    width = guard.width(uncertainty)
    left = narrowed(limits, row.unit, width)
    if not width or left.low is None or left.high is None or left.low < left.high:
        return ""
    band = with_unit(f"{width:.3g}", row.unit)
    origin = f" ({guard.multiple:g} U on this bench)" if width > guard.band else ""
    ends = with_unit(f"{limits.low:g} and {limits.high:g}", row.unit)
    return f"a guard band of {band}{origin} leaves no window between {ends}"


def guarded(result: Result, guard: Guard) -> Result:
    """Judge a result again by its guard band. A band wider than U is kept in the result's limits."""
    row, value, uncertainty = result.row, result.value, result.uncertainty or 0.0
    if result.verdict not in (Verdict.PASS, Verdict.MARGINAL, Verdict.FAIL) or is_exact(row, result.limits):
        return result
    problem = why_no_window(row, result.limits, guard, uncertainty)
    if problem and result.verdict is not Verdict.FAIL:  # the bench is not good enough, whatever the part is
        return replace(result, verdict=Verdict.ERROR, reason=problem)
    width = guard.width(uncertainty)
    if problem or width <= uncertainty:
        return result
    limits = narrowed(result.limits, row.unit, width)
    if result.verdict is not Verdict.PASS or value is None or margin(value, limits) >= 0:
        return replace(result, limits=limits)
    band = with_unit(f"{width:.3g}", row.unit)
    reason = (
        f"{format_measured(value, uncertainty, row.unit)} is within the guard band of {band} of its limit"
    )
    reason = "; ".join(filter(None, (reason, result.reason)))
    return replace(result, limits=limits, verdict=Verdict.MARGINAL, reason=reason)
