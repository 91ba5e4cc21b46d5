"""Plots of what a value was read from."""

from collections.abc import Mapping, Sequence

from hil import waveform
from hil.bench.records import Record
from hil.results import Plot, Series


def trace_plot(*records: Record, title: str = "") -> Plot:
    series = [Series(record.pin, *waveform.envelope(record, 1200)) for record in records]
    return Plot(title or " and ".join(record.pin for record in records), "time", "s", "voltage", "V", series)


def frequency_plot(title: str, pin: str, edges: waveform.Edges) -> Plot:
    return Plot(title, "time", "s", "frequency", "Hz", [Series(pin, *waveform.frequency_profile(edges))])


def sweep_plot(
    title: str, x: tuple[str, str], y: tuple[str, str], points: Mapping[str, Sequence[tuple[float, float]]]
) -> Plot:
    """Plot labelled sets of points. `x` and `y` are each a label and a unit."""
    series = [
        Series(label, [p[0] for p in each], [p[1] for p in each], True)
        for label, each in points.items()
        if each
    ]
    return Plot(title, *x, *y, series)
