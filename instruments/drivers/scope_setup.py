"""Turns a request for a record into the settings of a scope, from its data sheet alone."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

from instruments.errors import OutOfRange
from instruments.roles import Acquisition, Window

SCREEN = 8  # divisions, top to bottom
CLIP = 4.6  # divisions from the centre; the converters saturate a little further out
SLACK = 1 + 1e-6  # for rounding, when an exact fit is asked for
_NOISE = 0.25  # divisions kept free for the scope's own noise


def steps_125(low: float, high: float) -> tuple[float, ...]:
    every = (float(f"{digit}e{power}") for power in range(-10, 8) for digit in (1, 2, 5))
    return tuple(step for step in every if low <= step <= high)


def round_up(value: float) -> float:
    """Round up to two digits, which every fine adjustment can hold."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.ceil(value / unit - 1e-9) * unit:.2g}")


@dataclass(frozen=True)
class Amplifier:
    """A family's vertical system, in volts at its connector."""

    scales: tuple[float, float]  # the least and most volts per division
    offset_limits: tuple[tuple[float, float], ...]  # (from this scale up, the largest offset)
    probes: tuple[float, ...]
    offset_divisions: float  # the part of the offset's error that goes with the scale

    def gain_error(self, scale: float) -> float:
        return 0.03 if scale * SLACK >= 0.01 else 0.04

    def offset_error(self, scale: float, centre: float) -> float:
        return self.offset_divisions * scale + 0.002 + 0.01 * abs(centre)


@dataclass(frozen=True)
class Vertical:
    """One channel's settings, in the volts that the scope displays."""

    probe: float
    scale: float
    centre: float
    to_tip: float  # what is left of a probe's factor that the scope has no setting for
    span_bound: float
    offset_bound: float


@lru_cache(maxsize=256)
def choose_vertical(amplifier: Amplifier, window: Window) -> Vertical:
    """Return the finest scale that shows the window, even on a unit at the edge of its accuracy."""
    if not (-math.inf < window.low <= window.high < math.inf and 0 < window.probe < math.inf):
        raise OutOfRange(f"{window.low:g} to {window.high:g} V at {window.probe:g}x is not a window")
    probe = min(amplifier.probes, key=lambda each: abs(math.log(each / window.probe)))
    low, high = window.low / window.probe, window.high / window.probe
    scale = round_up(max(amplifier.scales[0], (high - low) / SCREEN))
    while scale <= amplifier.scales[1]:
        limit = max(most for least, most in amplifier.offset_limits if scale >= least)
        # Three digits are all that some models read back.
        centre = float(f"{min(max((low + high) / 2, -limit), limit) * probe:.3g}") / probe
        reach = max(high - centre, centre - low)
        gain, offset = amplifier.gain_error(scale), amplifier.offset_error(scale, centre)
        if reach <= SCREEN / 2 * scale * SLACK and reach * (1 + gain) + offset <= (CLIP - _NOISE) * scale:
            bounds = gain * SCREEN * scale * probe, offset * probe
            return Vertical(probe, scale * probe, centre * probe, window.probe / probe, *bounds)
        scale = round_up(scale * 1.001)
    raise OutOfRange(
        f"{window.low:g} to {window.high:g} V does not fit on the screen through a {window.probe:g}x probe; "
        "use a probe that divides by more"
    )


@dataclass(frozen=True)
class Horizontal:
    scale: float  # seconds per division
    lead: float  # from the screen's left edge to the trigger
    depth: int
    interval: float

    @property
    def length(self) -> float:
        return self.depth * self.interval


@dataclass(frozen=True)
class Span:
    """The stretch of time that is wanted, around the trigger."""

    before: float
    duration: float
    interval: float

    @classmethod
    def of(cls, acquisition: Acquisition) -> "Span":
        before = acquisition.trigger.before if acquisition.trigger else 0.0
        duration, interval = acquisition.duration, acquisition.interval
        if not (0 < duration < math.inf and 0 < interval < math.inf and 0 <= before <= duration):
            raise OutOfRange(
                f"{duration:g} s at {interval:g} s a point, {before:g} s of it before the trigger, is not a record"
            )
        return cls(before, duration, interval)

    def lead(self, scale: float, divisions: int) -> float | None:
        """Place the trigger on a tenth of a division, or return None if the screen is then too short."""
        lead = math.ceil(self.before / scale * 10 - 1e-9) * scale / 10
        return lead if lead + self.duration - self.before <= divisions * scale * SLACK else None

    def points(self, interval: float) -> int:
        return max(2, math.ceil(self.duration / interval - 1e-6))

    def beyond(self, top_rate: float, depth: int, channels: int) -> OutOfRange:
        using = f"with {channels} channel{'s' * (channels > 1)} on"
        if self.interval * top_rate * SLACK < 1:
            return OutOfRange(
                f"a point every {self.interval:g} s is needed, but the scope takes at most "
                f"{top_rate / 1e6:g} MSa/s {using}"
            )
        return OutOfRange(
            f"{self.duration:g} s at {self.interval:g} s a point ({self.points(self.interval):,} points) fits "
            f"no timebase in the scope's memory of {depth:,} points {using}"
        )


def stepped_rate(filling: float, rates: Iterable[float]) -> float:
    """Return the highest rate up to `filling`, at which the memory fills the screen.

    From the least of `rates` up, there are no others.
    """
    return max((rate for rate in rates if rate <= filling * SLACK), default=filling)


def stepped_settings(
    span: Span,
    divisions: int,
    scales: Iterable[float],
    depths: Iterable[int],
    rate_at: Callable[[float, int], float],
) -> Iterator[Horizontal]:
    """Yield each timebase and depth that will do. `rate_at` gives the sample rate of such a pair."""
    for scale in scales:
        if (lead := span.lead(scale, divisions)) is not None:
            for depth in depths:
                interval = 1 / rate_at(scale, depth)
                if interval <= span.interval * SLACK:
                    yield Horizontal(scale, lead, depth, interval)


def cheapest(settings: Iterable[Horizontal], span: Span, seconds_a_point: float) -> Horizontal | None:
    """Return the setting that is soonest recorded and read."""
    return min(
        settings, key=lambda each: each.length + span.points(each.interval) * seconds_a_point, default=None
    )
