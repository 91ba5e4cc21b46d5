"""The pictures in the reports."""

import math
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from reports import text
from reports.notation import PREFIXES
from reports.svg import COLOURS, Axis, Chart

_BINS = 24


def trace(plot: dict[str, Any]) -> Markup:
    """Draw a stored trace or sweep."""
    series = plot["series"]
    x_axis, xs = _scaled(plot["x_label"], plot["x_unit"], [each["x"] for each in series])
    y_axis, ys = _scaled(plot["y_label"], plot["y_unit"], [each["y"] for each in series])
    chart = Chart(plot["title"], x_axis, y_axis, 520, 220)
    for index, (each, x, y) in enumerate(zip(series, xs, ys, strict=True)):
        colour = COLOURS[index % len(COLOURS)]
        (chart.dots if each.get("points") or len(x) == 1 else chart.line)(x, y, colour)
        chart.key(each["label"], colour)
    return chart.svg()


def margin_bar(least: float, mean: float, most: float, low: float, nominal: float, high: float) -> Markup:
    """Draw a value and its spread in the window between the limits. An open side runs to the edge."""
    if math.isnan(mean) or (math.isnan(low) and math.isnan(high)) or low >= high:
        return Markup()
    left, right = low, high
    if math.isnan(low):
        left = high - 2 * (high - nominal if nominal < high else abs(high - mean) or 1)
    if math.isnan(high):
        right = low + 2 * (nominal - low if nominal > low else abs(mean - low) or 1)

    def place(value: float) -> float:
        return min(117, max(3, 18 + 84 * (value - left) / ((right - left) or 1)))

    start, end = 0 if math.isnan(low) else 18, 120 if math.isnan(high) else 102
    walls = "".join(f"M{x} 0v14" for x in (start, end) if 0 < x < 120)
    typical = "" if math.isnan(nominal) else f'<path class="typ" d="M{place(nominal):.1f} 2v10"/>'
    spread = (
        "" if math.isnan(least) else f'<path class="spread" d="M{place(least):.1f} 7H{place(most):.1f}"/>'
    )
    return Markup(
        f'<svg class="bar" viewBox="0 0 120 14"><rect x="{start}" y="2" width="{end - start}" height="10"/>'
        f'<path class="wall" d="{walls}"/>{typical}{spread}'
        f'<circle cx="{place(mean):.1f}" cy="7" r="2.8"/></svg>'
    )


def distribution(values: Any, line: Any) -> Markup:
    """Draw a histogram against the limits of a summary line."""
    axis = Axis.covering(text.unit_symbol(line.unit) or "value", [values, line.low, line.nominal, line.high])
    # Bins fine enough to show the shape, yet wide enough to see when the limits are far off.
    width = max(np.ptp(values) / min(_BINS, 2 + len(values) ** 0.5), (axis.high - axis.low) / 90)
    # An edge on the nearer limit keeps units inside it and outside it in different bars.
    near = [limit for limit in (line.low, line.high) if not math.isnan(limit)]
    anchor = min(near, key=lambda limit: abs(limit - values.mean()), default=values.min())
    if not np.ptp(values):
        anchor = values[0] - width / 2
    offsets = (values - anchor) / width
    bins = np.ceil(offsets) - 1 if anchor == line.high else np.floor(offsets)
    outside = pd.Series((values < line.low) | (values > line.high)).groupby(bins).agg(["size", "sum"])
    chart = Chart(f"Distribution of {line.row}", axis, Axis.counting("count", outside["size"].max()))
    for index, (count, failing) in zip(outside.index, outside.to_numpy(), strict=True):
        left = anchor + index * width
        for height, style in ((count, "inside"), (failing, "outside")):
            if height:
                chart.bar(left, left + width, height, style)
    for at, label, style in _marks(line):
        chart.upright(at, label, style)
    return chart.svg()


def curves(corners: pd.DataFrame, along: str, line: Any) -> Markup:
    """Draw the mean and the range over temperature or supply, with a curve for each value of the other."""
    other = "supply" if along == "temperature" else "temperature"
    corners = corners.dropna(subset=[along, "mean"]).sort_values(along)
    places = corners[along].unique()
    if len(places) < 2:
        return Markup()
    x = Axis.covering(
        "temperature (°C)" if along == "temperature" else "supply (V)",
        [places],
        list(places) if len(places) <= 6 else None,
    )
    least, most = corners["min"].min(), corners["max"].max()
    # A distant limit would flatten the curves; the histogram beside them shows it.
    reach = 1.5 * (most - least)
    near = [at for at, _, _ in _marks(line) if least - reach <= at <= most + reach]
    chart = Chart(
        f"{line.row} over {along}", x, Axis.covering(text.unit_symbol(line.unit), [least, most, near])
    )
    for at, label, style in _marks(line):
        chart.level(at, label, style)
    groups = corners.groupby(other, dropna=False)
    for index, (_, curve) in enumerate(groups):
        colour, held = COLOURS[index % len(COLOURS)], curve[other].iloc[0]
        chart.whiskers(curve[along], curve["min"], curve["max"], colour)
        chart.line(curve[along], curve["mean"], colour)
        chart.dots(curve[along], curve["mean"], colour)
        if groups.ngroups <= len(COLOURS):
            chart.key(
                text.corner(math.nan, held) if other == "supply" else text.corner(held, math.nan), colour
            )
    return chart.svg()


def _marks(line: Any) -> list[tuple[float, str, str]]:
    if line.low == line.high:
        return [(line.low, "limit", "limit")]
    marks = [(line.low, "low", "limit"), (line.high, "high", "limit")]
    return marks if line.nominal in (line.low, line.high) else [*marks, (line.nominal, "typ", "typ")]


def _scaled(label: str, unit: str, series: list[list[float]]) -> tuple[Axis, list[Any]]:
    """Return an axis, and the series in the prefixed unit that suits their size."""
    arrays = [np.asarray(each, float) for each in series]
    size = max((np.abs(each[np.isfinite(each)]).max(initial=0) for each in arrays), default=0)
    power = min(6, max(-12, 3 * math.floor(math.log10(size) / 3))) if size else 0
    if text.split_unit(PREFIXES[power] + unit) != (power, unit):
        power = 0
    arrays = [each / 10.0**power for each in arrays]
    symbol = text.unit_symbol(PREFIXES[power] + unit)
    return Axis.covering(f"{label} ({symbol})" if symbol else label, arrays), arrays
