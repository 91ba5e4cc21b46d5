"""Axes and marks as inline SVG, styled by the page's CSS.

A report follows every run, and matplotlib takes longer to draw its plots than the whole report may take.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from markupsafe import Markup, escape

COLOURS = ("#0b62a4", "#d9730d", "#16876a", "#8a4fb0", "#6b7280", "#a8862a")
_LEFT, _RIGHT, _TOP, _BOTTOM = 54, 30, 22, 34


@dataclass(frozen=True)
class Axis:
    label: str
    low: float
    high: float
    ticks: Sequence[float]

    @classmethod
    def covering(cls, label: str, values: Iterable[Any], ticks: Sequence[float] | None = None) -> "Axis":
        """Return an axis with room around every finite number in `values`, which may hold arrays."""
        every = np.concatenate([np.empty(0), *(np.ravel(np.asarray(each, float)) for each in values)])
        finite = every[np.abs(every) < 1e300]
        low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
        size = max(abs(low), abs(high))
        room = (high - low) * 0.06 if high - low > max(size * 1e-9, 1e-30) else max(size * 0.05, size < 1e-30)
        low, high = low - room, high + room
        return cls(label, low, high, _round_ticks(low, high) if ticks is None else ticks)

    @classmethod
    def counting(cls, label: str, most: float) -> "Axis":
        ticks = [tick for tick in _round_ticks(0, most * 1.08) if tick == round(tick)]
        return cls(label, 0, most * 1.08, ticks)

    def share(self, value: Any) -> Any:
        return (value - self.low) / (self.high - self.low)


def _round_ticks(low: float, high: float) -> list[float]:
    rough = (high - low) / 6
    decade = 10.0 ** math.floor(math.log10(rough))
    step = next(decade * factor for factor in (1, 2, 5, 10, 20) if decade * factor >= rough)
    return [index * step for index in range(math.ceil(low / step), math.floor(high / step) + 1)]


class Chart:
    def __init__(self, title: str, x: Axis, y: Axis, width: int = 400, height: int = 160) -> None:
        self._title, self._x_axis, self._y_axis, self._width, self._height = title, x, y, width, height
        self._right, self._bottom = width - _RIGHT, height - _BOTTOM
        self._marks: list[str] = []
        self._legend: list[tuple[str, str]] = []

    def line(self, xs: Any, ys: Any, colour: str) -> None:
        """Join the points, leaving a gap at any that is missing."""
        steps, pen = [], "M"
        for x, y in self._places(xs, ys):
            if math.isfinite(x + y):
                steps.append(f"{pen}{x:.1f} {y:.1f}")
            pen = " " if math.isfinite(x + y) else "M"
        self._marks.append(f'<path class="trace" stroke="{colour}" d="{"".join(steps)}"/>')

    def dots(self, xs: Any, ys: Any, colour: str) -> None:
        steps = "".join(f"M{x:.1f} {y:.1f}h0" for x, y in self._places(xs, ys) if math.isfinite(x + y))
        self._marks.append(f'<path class="dots" stroke="{colour}" d="{steps}"/>')

    def whiskers(self, xs: Any, lows: Any, highs: Any, colour: str) -> None:
        ends = zip(self._places(xs, lows), self._places(xs, highs), strict=True)
        steps = "".join(f"M{x - 3:.0f} {a:.1f}h6m-3 0V{b:.1f}m-3 0h6" for (x, a), (_, b) in ends)
        self._marks.append(f'<path class="whisker" stroke="{colour}" d="{steps}"/>')

    def bar(self, left: float, right: float, height: float, style: str) -> None:
        left, right = max(left, self._x_axis.low), min(right, self._x_axis.high)
        # One stray unit among thousands must stay visible.
        tall, wide = max(1.5, self._bottom - self._y(height)), max(1.5, self._x(right) - self._x(left) - 0.5)
        self._marks.append(
            f'<rect class="{style}" x="{self._x(left):.1f}" y="{self._bottom - tall:.1f}" '
            f'width="{wide:.1f}" height="{tall:.1f}"/>'
        )

    def upright(self, at: float, label: str, style: str) -> None:
        if self._x_axis.low <= at <= self._x_axis.high:
            self._marks.append(f'<path class="{style}" d="M{self._x(at):.1f} {_TOP}V{self._bottom}"/>')
            self._marks.append(_text(self._x(at), _TOP - 4, label, "middle", style))

    def level(self, at: float, label: str, style: str) -> None:
        if self._y_axis.low <= at <= self._y_axis.high:
            self._marks.append(f'<path class="{style}" d="M{_LEFT} {self._y(at):.1f}H{self._right}"/>')
            self._marks.append(_text(self._right + 3, self._y(at) + 3, label, "start", style))

    def key(self, label: str, colour: str) -> None:
        if label:
            self._legend.append((label, colour))

    def svg(self) -> Markup:
        return Markup(
            f'<svg class="chart" viewBox="0 0 {self._width} {self._height}" role="img" '
            f'aria-label="{escape(self._title)}">{self._axes()}{"".join(self._marks)}{self._keys()}</svg>'
        )

    def _x(self, value: Any) -> Any:
        return _LEFT + self._x_axis.share(value) * (self._right - _LEFT)

    def _y(self, value: Any) -> Any:
        return self._bottom - self._y_axis.share(value) * (self._bottom - _TOP)

    def _places(self, xs: Any, ys: Any) -> Iterable[tuple[float, float]]:
        across, up = self._x(np.asarray(xs, float)), self._y(np.asarray(ys, float))
        return zip(across.tolist(), up.tolist(), strict=False)

    def _axes(self) -> str:
        x, y = self._x_axis, self._y_axis
        grid = [f"M{self._x(tick):.1f} {_TOP}V{self._bottom}" for tick in x.ticks]
        grid += [f"M{_LEFT} {self._y(tick):.1f}H{self._right}" for tick in y.ticks]
        parts = [
            f'<path class="grid" d="{"".join(grid)}"/>',
            f'<path class="frame" d="M{_LEFT} {_TOP}V{self._bottom}H{self._right}"/>',
            *(_text(self._x(tick), self._bottom + 13, f"{tick:.10g}", "middle") for tick in x.ticks),
            *(_text(_LEFT - 4, self._y(tick) + 3, f"{tick:.10g}", "end") for tick in y.ticks),
            _text((_LEFT + self._right) / 2, self._height - 5, x.label, "middle"),
            f'<g transform="rotate(-90)">{_text(-(_TOP + self._bottom) / 2, 11, y.label, "middle")}</g>',
        ]
        return "".join(parts)

    def _keys(self) -> str:
        keys = "".join(
            f'<tspan fill="{colour}" dx="8">● {escape(label)}</tspan>' for label, colour in self._legend
        )
        return f'<text x="{_LEFT - 8}" y="11">{keys}</text>' if keys else ""


def _text(x: float, y: float, content: str, anchor: str, style: str = "") -> str:
    styled = f' class="{style}"' if style else ""
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}"{styled}>{escape(content)}</text>'
