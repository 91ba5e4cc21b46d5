"""`hil analyze`: the waveform analysis, on a capture that an oscilloscope saved."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hil.basics.errors import UsageError
from hil.basics.units import format_measured, scale
from hil.cli import options
from hil.cli.console import complain

if TYPE_CHECKING:
    from hil.files.captures.files import CapturedChannel
    from hil.waveform.summary import WaveSummary

_PICTURES = (".png", ".svg", ".pdf")
_TIMING = {"frequency": "Hz", "duty": "%", "burst_rate": "Hz", "burst_duty": "%"}


def analyze(
    file: Annotated[
        Path, typer.Argument(help="A CSV file from a Rigol, Keysight, Siglent or Tektronix scope.")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print an object keyed by channel name.")] = False,
    plot: Annotated[Path | None, typer.Option(help="Draw the channels to a .png, .svg or .pdf file.")] = None,
    verbose: options.Verbose = False,
) -> None:
    """Measure levels, RMS, frequency, duty and bursts in a saved oscilloscope capture."""
    from hil.files.captures.files import read_capture
    from hil.waveform.summary import summarize

    if plot and plot.suffix.lower() not in _PICTURES:
        raise UsageError(f"{plot}: the plot's name must end in one of {', '.join(_PICTURES)}.")
    try:
        capture = read_capture(file)
        found = [(channel, summarize(channel.wave)) for channel in capture.channels]
    except MemoryError as error:
        raise UsageError(
            f"{file}: too little memory is free. A capture needs about twice its size."
        ) from error
    for warning in capture.warnings:
        complain(warning)
    if as_json:
        print(json.dumps({channel.name: _fields(channel, summary) for channel, summary in found}, indent=2))
    else:
        print("\n\n".join(_describe(channel, summary) for channel, summary in found))
    if plot:
        from hil.files.captures.plot import write_plot

        write_plot(plot, file.name, [(*pair, _caption(*pair)) for pair in found])


def _fields(channel: "CapturedChannel", summary: "WaveSummary") -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name, unit in _TIMING.items():
        value = getattr(summary, name)
        fields[name] = None if value is None else value.nominal_value / scale(unit)
        fields[f"{name}_uncertainty"] = None if value is None else 2 * value.std_dev / scale(unit)
    return fields | {
        "low": summary.levels.low,
        "high": summary.levels.high,
        "rms": summary.rms,
        "noise": summary.levels.noise,
        "unit": channel.unit,
        "points": len(channel.wave.volts),
        "interval": channel.wave.interval,
        "note": summary.note,
    }


def _timing(summary: "WaveSummary") -> dict[str, str]:
    texts = {}
    for name, unit in _TIMING.items():
        if (value := getattr(summary, name)) is not None:
            if unit == "Hz" and value.nominal_value >= 1e4:
                unit = "MHz" if value.nominal_value >= 1e7 else "kHz"
            value = value / scale(unit)
            texts[name.replace("_", " ")] = format_measured(value.nominal_value, 2 * value.std_dev, unit)
    return texts


def _describe(channel: "CapturedChannel", summary: "WaveSummary") -> str:
    levels, wave = summary.levels, channel.wave
    largest = max(abs(levels.low), abs(levels.high), summary.rms)
    places = min(12, max(0, 3 - math.floor(math.log10(largest or 1))))  # four digits of the largest
    amplitudes = {"low": levels.low, "high": levels.high, "RMS": summary.rms}
    rows = {name: f"{value:z.{places}f} {channel.unit}" for name, value in amplitudes.items()}
    lines = [f"{name:<12}{text}" for name, text in (rows | _timing(summary)).items()]
    heading = f"{channel.name}: {len(wave.volts):,} points, {wave.interval:.6g} s apart"
    return "\n  ".join(filter(None, [heading, *lines, summary.note]))


def _caption(channel: "CapturedChannel", summary: "WaveSummary") -> str:
    timing = ", ".join(f"{name} {text}" for name, text in _timing(summary).items())
    return f"{channel.name}: {timing or summary.note}"
