"""Compares readings with limits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from hil.basics.uncertain import expanded, nominal
from hil.basics.units import format_measured, from_si, with_unit
from hil.datasheet.readings import Check, Point, Reading
from hil.datasheet.results import Verdict
from hil.datasheet.rows import Kind, Limits, Row
from reports.suspects import is_far_from_typical


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    reason: str = ""
    value: float | None = None
    uncertainty: float | None = None
    is_unjudged: bool = False  # it was found outside the row's conditions


def effective_limits(limits: Limits, unit: str) -> Limits:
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
        limits = effective_limits(limits, unit)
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
    """Return the judgement that stands for a row: the most severe, and of those the nearest to a limit."""

    def badness(each: Judgement) -> tuple[int, bool, float]:
        return each.verdict.severity, _is_suspect(each, limits, unit), -_guarded_margin(each, limits, unit)

    found = max(judged, key=badness)
    skipped = [each for each in judged if each.verdict is Verdict.SKIPPED]
    if skipped and found.verdict in (Verdict.PASS, Verdict.INFO):
        return skipped[0]  # a row that was measured only in part has not been shown good
    return found


def _judge_point(row: Row, limits: Limits, point: Point) -> Judgement:
    if isinstance(point, Check):
        return Judgement(Verdict.PASS if point.passed else Verdict.FAIL, point.detail)
    if not isinstance(point, Reading) or not (type(point.value) is int or hasattr(point.value, "std_dev")):
        return Judgement(
            Verdict.ERROR, "the procedure must return Reading(a value with an uncertainty, or a count)"
        )
    value = from_si(nominal(point.value), row.unit)
    uncertainty = from_si(expanded(point.value), row.unit)
    is_judged = row.kind in (Kind.LIMIT, Kind.COUNT)
    if not is_judged and row.kind is not Kind.TYPICAL:
        return Judgement(Verdict.ERROR, f"the procedure of a {row.kind} row must return a Check")
    verdict, reason = judge_value(value, uncertainty, limits if is_judged else Limits(), row.unit)
    if verdict is Verdict.ERROR:
        return Judgement(verdict, reason)
    if point.point:
        reason = f"{reason} ({point.point})" if reason else point.point
    return Judgement(verdict, reason, value, uncertainty)


def _is_suspect(judgement: Judgement, limits: Limits, unit: str) -> bool:
    if judgement.verdict is not Verdict.INFO or judgement.value is None:
        return False
    uncertainty, typical = judgement.uncertainty or 0.0, limits.nominal or 0.0
    return bool(is_far_from_typical(judgement.value, uncertainty, typical, unit == "%"))


def _guarded_margin(judgement: Judgement, limits: Limits, unit: str) -> float:
    """Return the margin less U. Where nothing is judged, the value farthest from typical has the least."""
    if judgement.value is None or judgement.uncertainty is None:
        return math.inf if judgement.verdict is Verdict.PASS else -math.inf
    if judgement.verdict is Verdict.INFO:
        return -abs(judgement.value - (limits.nominal or 0.0))
    return margin(judgement.value, effective_limits(limits, unit)) - judgement.uncertainty
