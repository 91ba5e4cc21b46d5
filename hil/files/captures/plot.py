"""A picture of a saved capture, with what was measured in it."""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from hil.basics.errors import UsageError
from hil.files.captures.files import CapturedChannel
from hil.waveform.summary import WaveSummary
from hil.waveform.thinning import envelope
from reports import ReportError
from reports.files import report_file


def write_plot(path: Path, title: str, panels: list[tuple[CapturedChannel, WaveSummary, str]]) -> None:
    """Draw a panel for each channel, under its caption, in the format that the file's name ends in."""
    figure = Figure(figsize=(10, 0.8 + 2.1 * len(panels)), layout="constrained")
    figure.suptitle(title, parse_math=False)
    column = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for axes, (channel, summary, caption) in zip(column, panels, strict=True):
        axes.plot(*envelope(channel.wave, 4000), linewidth=0.7)
        for level in (summary.levels.low, summary.levels.high):
            axes.axhline(level, color="0.3", linestyle="--", linewidth=0.7)
        axes.set_title(caption, loc="left", fontsize="medium", parse_math=False)
        axes.xaxis.set_major_formatter(EngFormatter("s"))
        axes.yaxis.set_major_formatter(EngFormatter(channel.unit.replace("$", "")))
        axes.margins(x=0)
        axes.grid(alpha=0.3)
    try:
        with report_file(path) as file:
            figure.savefig(file, format=path.suffix[1:].lower(), dpi=120)
    except ReportError as error:
        raise UsageError(str(error)) from error
