"""Scope records, by pin, with the uncertainty that the scope and the probe give to what is read from them."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hil import waveform
from hil.basics.errors import BenchError, PartFailure
from hil.basics.uncertain import Uncertain, within
from hil.bench.bench import Bench
from hil.bench.file import Lead
from instruments.errors import OutOfRange
from instruments.roles import Acquisition, Scope, Trace, Trigger, Window

_log = logging.getLogger(__name__)

Span = tuple[float, float]
Action = Callable[[], object] | None

_LONGEST_OVERSHOOT = 50e-9  # seconds: half a cycle of a probe that rings at 10 MHz
_HEADROOM = 0.05  # of a window: a converter's range ends further out than this, so a crest within it is whole
_STRAY_SHARE = 0.0005  # of the samples; a wave with no plateau can have its level put on so few strays
_FIRING_TIME = 2.0  # seconds that `fire` can take: a supply's step, with its settling
_FORCING_TIME = 2.0  # seconds after which a scope that has not taken a forced trigger is at fault
_WATCH_POINTS = (
    50_000  # of a record that only shows whether an edge came; every scope fetches so many quickly
)


@dataclass(frozen=True)
class Record:
    """What a scope saw on one pin. The functions of `hil.waveform` take it.

    Attributes:
        pin: The pin.
        start: The time of the first sample, in seconds from the trigger.
        interval: The seconds from one sample to the next.
        volts: The samples, at the probe's tip.
    """

    pin: str
    trace: Trace
    probe_tolerance: float
    window: Span  # the volts that were expected

    @property
    def start(self) -> float:
        return self.trace.start

    @property
    def interval(self) -> float:
        return self.trace.interval

    @property
    def volts(self) -> NDArray[np.float32]:
        return self.trace.volts

    @property
    def rise_time(self) -> float:
        """The scope's own rise time from 10 to 90 %, in seconds."""
        return self.trace.rise_time

    @property
    def resolution(self) -> float:
        """The volts of one code of the scope's converter."""
        return self.trace.step

    def between(self, first: float, last: float) -> "Record":
        """Return the part of the record from the time `first` to the time `last`, in seconds."""
        begin, end = (max(0, round((time - self.start) / self.interval)) for time in (first, last))
        part = replace(self.trace, start=self.start + begin * self.interval, volts=self.volts[begin:end])
        return replace(self, trace=part)

    def crossings(self, level: float, rising: bool) -> NDArray[np.float64]:
        """Return the seconds at which it passes `level` volts: upwards if `rising`, and otherwise downwards.

        Each is midway between the samples to either side. Noise is not filtered.
        """
        beyond = self.volts > level if rising else self.volts < level
        return self.start + self.interval * (np.flatnonzero(~beyond[:-1] & beyond[1:]) + 0.5)

    @property
    def timebase(self) -> Uncertain:
        """Multiply a time read from the record by this; divide a frequency."""
        return within(1.0, self.trace.time_error)

    def span(self, volts: float) -> Uncertain:
        """Return `volts`, a difference between two levels of the record, with the scope's and the probe's error."""
        return within(volts, self.trace.span_bound) * within(1.0, self.probe_tolerance)

    def level(self, volts: float) -> Uncertain:
        """Return `volts`, a level of the record, with the scope's and the probe's error."""
        return self.span(volts) + within(0.0, self.trace.offset_bound)


@dataclass(frozen=True)
class Edge:
    """What triggers a record.

    Attributes:
        pin: One of the pins that are recorded.
        level: The volts that it must pass.
        rising: Whether it must pass them upwards.
        before: The seconds of the record that must come before it.
    """

    pin: str
    level: float
    rising: bool = True
    before: float = 0.0


class Probes:
    """The scope channels of one wiring."""

    def __init__(self, bench: Bench, probes: Mapping[str, Lead]) -> None:
        self._bench = bench
        self._leads = probes
        self.last: dict[str, Record] = {}  # shown with a failure

    def record(
        self,
        windows: Mapping[str, Span],
        duration: float,
        interval: float,
        edge: Edge | None,
        timeout: float,
        prepare: Action,
        fire: Action,
    ) -> dict[str, Record]:
        """If a level is clipped, the record is taken once more with wider windows, and its event is made again."""

        def take(spans: Mapping[str, Span]) -> tuple[dict[str, Record], list[str]]:
            if edge is None:
                records = self._forced(spans, duration, interval, prepare, fire)
            else:
                records = self._triggered(spans, duration, interval, edge, timeout, prepare, fire)
            return records, [pin for pin, record in records.items() if _has_clipped_level(record, spans[pin])]

        records, clipped = take(windows)
        if not clipped:
            return records
        _log.info("the trace of %s is clipped within %s", clipped[0], windows[clipped[0]])
        del records  # a deep record is freed before the next one is read
        try:
            widened = "three times"
            records, clipped = take(_wider(windows, clipped, 3))
        except OutOfRange:
            _log.info("so wide a window does not fit the scope", exc_info=True)
            widened = "twice"
            records, clipped = take(_wider(windows, clipped, 2))
        if clipped:
            raise BenchError(
                f"the trace of {clipped[0]} is clipped, even at {widened} the expected swing; "
                "check the probe and its factor in the bench file"
            )
        return records

    def _triggered(
        self,
        windows: Mapping[str, Span],
        duration: float,
        interval: float,
        edge: Edge,
        timeout: float,
        prepare: Action,
        fire: Action,
    ) -> dict[str, Record]:
        scope, acquisition = self._acquisition(windows, duration, interval)
        trigger = Trigger(self._probe(edge.pin).channel, edge.level, edge.rising, edge.before)
        if prepare:
            prepare()
        scope.arm(replace(acquisition, trigger=trigger))
        if fire:
            fire()
        if scope.wait(timeout):
            return self._fetch(scope, windows)
        # Before the part is blamed, the same event is watched for in a way that needs no trigger.
        _log.info("no trigger came on %s, so the pin is watched without one", edge.pin)
        length = timeout + (_FIRING_TIME if fire else 0.0)
        watched = self._forced({edge.pin: windows[edge.pin]}, length, length / _WATCH_POINTS, prepare, fire)[
            edge.pin
        ]
        direction = f"{'rise' if edge.rising else 'fall'} through {edge.level:.3g} V"
        edges = waveform.find_edges(watched, edge.level)  # in which a stray sample is no edge
        if len(edges.rising if edge.rising else edges.falling):
            raise BenchError(f"the scope did not trigger, though it shows {edge.pin} {direction}")
        raise PartFailure(f"{edge.pin} did not {direction} within {timeout:.3g} s")

    def _forced(
        self, windows: Mapping[str, Span], duration: float, interval: float, prepare: Action, fire: Action
    ) -> dict[str, Record]:
        scope, acquisition = self._acquisition(windows, duration, interval)
        if prepare:
            prepare()
        scope.arm(acquisition)
        if fire:
            fire()
        if not scope.wait(_FORCING_TIME):
            raise BenchError("the scope did not finish a forced record")
        return self._fetch(scope, windows)

    def _probe(self, pin: str) -> Lead:
        if pin not in self._leads:
            raise BenchError(f"the procedure captures {pin}, but does not list a probe for it in its needs")
        return self._leads[pin]

    def _acquisition(
        self, windows: Mapping[str, Span], duration: float, interval: float
    ) -> tuple[Scope, Acquisition]:
        leads = {pin: self._probe(pin) for pin in windows}
        if len({lead.instrument for lead in leads.values()}) > 1:
            raise BenchError(f"{' and '.join(windows)} must be on one scope to be captured together")
        channels = {lead.channel: Window(*windows[pin], lead.probe) for pin, lead in leads.items()}
        return self._bench.driver(next(iter(leads.values())), Scope), Acquisition(
            channels, duration, interval
        )

    def _fetch(self, scope: Scope, windows: Mapping[str, Span]) -> dict[str, Record]:
        self.last = {}  # a deep record is freed before the next one is read
        traces = scope.fetch()
        leads = {pin: self._leads[pin] for pin in windows}
        self.last = {
            pin: Record(pin, traces[lead.channel], lead.probe_tolerance, windows[pin])
            for pin, lead in leads.items()
        }
        return self.last


def _wider(windows: Mapping[str, Span], pins: Sequence[str], factor: float) -> dict[str, Span]:
    wider = dict(windows)
    for pin in pins:
        low, high = windows[pin]
        added = (high - low) * (factor - 1) / 2
        wider[pin] = low - added, high + added
    return wider


def _has_clipped_level(record: Record, window: Span) -> bool:
    """Tell whether more than overshoots and stray samples has reached an end of the scope's range."""
    if not record.trace.clipped:
        return False
    volts, levels = record.volts, waveform.levels(record)
    longest_spike = max(2, int(_LONGEST_OVERSHOOT / record.interval))
    headroom = _HEADROOM * (window[1] - window[0])
    ends = [(volts.min(), levels.low)] if volts.min() <= window[0] - headroom else []
    ends += [(volts.max(), levels.high)] if volts.max() >= window[1] + headroom else []
    for end, level in ends:
        at_end = np.flatnonzero(volts == end)
        has_long_run = (at_end[longest_spike:] - at_end[:-longest_spike] == longest_spike).any()
        near_end = np.count_nonzero(np.abs(volts - end) < 2 * record.resolution)
        is_level = abs(level - end) < 2 * record.resolution and near_end > _STRAY_SHARE * len(volts)
        if has_long_run or is_level:
            return True
    return not ends  # the scope says so, and the samples do not show where
