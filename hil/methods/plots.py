"""Plots of what a value was read from."""

from collections.abc import Mapping, Sequence

from hil.bench.records import Record
from hil.datasheet.results import Plot, Series
from hil.waveform.thinning import envelope


def trace_plot(*records: Record, title: str = "") -> Plot:
    """Return a plot of the volts of `records` against time. Without a `title`, it is named after their pins."""
    series = [Series(record.pin, *envelope(record, 1200)) for record in records]
    return Plot(title or " and ".join(record.pin for record in records), "time", "s", "voltage", "V", series)


def sweep_plot(
    title: str, x: tuple[str, str], y: tuple[str, str], points: Mapping[str, Sequence[tuple[float, float]]]
) -> Plot:
    """Return a plot of labelled sets of points.

    Args:
        title: Its heading.
        x: The label and the SI unit of the horizontal axis, such as ("BRITE", "V").
        y: The same for the vertical axis.
        points: The pairs of x and y in each set, by the set's label.
    """
    series = [
        Series(label, [p[0] for p in each], [p[1] for p in each], True)
        for label, each in points.items()
        if each
    ]
    return Plot(title, *x, *y, series)
