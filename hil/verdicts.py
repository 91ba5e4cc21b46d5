"""Compares readings with limits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from uncertainties import nominal_value, std_dev

from hil.readings import Check, Point, Reading
from hil.results import Verdict
from hil.rows import Kind, Limits, Row
from hil.units import format_measured, from_si, with_unit

COVERAGE_FACTOR = 2
_WORST_FIRST = (Verdict.ERROR, Verdict.FAIL, Verdict.MARGINAL, Verdict.SKIPPED, Verdict.PASS, Verdict.INFO)


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    reason: str = ""
    value: float | None = None
    uncertainty: float | None = None


def crossable(limits: Limits, unit: str) -> Limits:
    """Drop a bound that nothing can cross, which therefore takes no guard band."""
    return Limits(limits.low, limits.nominal, None) if unit == "%" and limits.high == 100 else limits


def margin(value: float, limits: Limits) -> float:
    """Return the distance inside the nearer limit; negative outside."""
    above_low = math.inf if limits.low is None else value - limits.low
    below_high = math.inf if limits.high is None else limits.high - value
    return min(above_low, below_high)


def judge_value(value: float, uncertainty: float, limits: Limits, unit: str) -> tuple[Verdict, str]:
    """Judge a value with its expanded uncertainty, all in `unit`."""
    if not (math.isfinite(value) and math.isfinite(uncertainty)):
        return Verdict.ERROR, "the measurement gave no finite number"
    if limits.low is None and limits.high is None:
        return Verdict.INFO, ""
    if limits.high is None or value <= limits.high + uncertainty:  # or else it has been crossed after all
        limits = crossable(limits, unit)
    inside = margin(value, limits)
    if inside >= uncertainty:
        return Verdict.PASS, ""
    is_low = limits.low is not None and inside == value - limits.low
    limit = (
        f"min {with_unit(f'{limits.low:g}', unit)}"
        if is_low
        else f"max {with_unit(f'{limits.high:g}', unit)}"
    )
    measured = format_measured(value, uncertainty, unit)
    if inside < -uncertainty:
        return Verdict.FAIL, f"{measured} is {'below' if is_low else 'above'} {limit}"
    return Verdict.MARGINAL, f"{measured} is within its uncertainty of {limit}"


def judge(row: Row, limits: Limits, points: Sequence[Point]) -> Judgement:
    """Judge each point of a row, and return the worst."""
    if not points:
        return Judgement(Verdict.ERROR, "the procedure returned nothing for this row")
    return worst([_judge_point(row, limits, point) for point in points], limits, row.unit)


def worst(judged: Sequence[Judgement], limits: Limits, unit: str) -> Judgement:
    return min(judged, key=lambda each: (_WORST_FIRST.index(each.verdict), _comfort(each, limits, unit)))


def _judge_point(row: Row, limits: Limits, point: Point) -> Judgement:
    if isinstance(point, Check):
        return Judgement(Verdict.PASS if point.passed else Verdict.FAIL, point.detail)
    if not isinstance(point, Reading) or not (type(point.value) is int or hasattr(point.value, "std_dev")):
        return Judgement(
            Verdict.ERROR, "the procedure must return Reading(a value with an uncertainty, or a count)"
        )
    value = from_si(float(nominal_value(point.value)), row.unit)
    uncertainty = from_si(COVERAGE_FACTOR * float(std_dev(point.value)), row.unit)
    is_judged = row.kind in (Kind.LIMIT, Kind.COUNT)
    if not is_judged and row.kind is not Kind.TYPICAL:
        return Judgement(Verdict.ERROR, f"the procedure of a {row.kind} row must return a Check")
    verdict, reason = judge_value(value, uncertainty, limits if is_judged else Limits(), row.unit)
    if verdict is Verdict.ERROR:
        return Judgement(verdict, reason)
    if point.point:
        reason = f"{reason} ({point.point})" if reason else point.point
    return Judgement(verdict, reason, value, uncertainty)


def _comfort(judgement: Judgement, limits: Limits, unit: str) -> float:
    if judgement.value is None or judgement.uncertainty is None:
        return math.inf if judgement.verdict is Verdict.PASS else -math.inf
    if judgement.verdict is Verdict.INFO:
        return -abs(judgement.value - (limits.nominal or 0.0))
    return margin(judgement.value, crossable(limits, unit)) - judgement.uncertainty
