"""Made-up results on the real datasheet tables."""

import csv
import zlib
from dataclasses import asdict, fields
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd

import testplans
from hil.datasheet.results import InstrumentRecord, Plot, Result, Run, Series, Verdict
from hil.datasheet.rows import Kind, Row
from reports import Dataset

SCOPE = InstrumentRecord("scope", "DS1000Z", "RIGOL TECHNOLOGIES,DS1104Z,DS1ZA0001,00.04.04", "ASRL3::INSTR")
VOLTS = Row("vout", Kind.LIMIT, "V", low="1", nominal="2", high="3", number=10)
HEADLINES = ("uvlo_rising", "uvlo_falling", "run_frequency", "burst_duty_conventional_min", "strike_sweeps")


def table(part="lx1691"):
    path = Path(testplans.__file__).parent / part / "table.csv"
    names = {field.name for field in fields(Row)} - {"number", "kind"}
    with path.open(encoding="utf-8") as file:
        return {
            line["row"]: Row(
                line["row"],
                Kind(line["kind"]),
                number=int(line["number"]),
                **{k: line[k] for k in names & {*line}},
            )
            for line in csv.DictReader(file)
        }


def judged(row, value, uncertainty=0.01, temperature=25.0, supply=5.0, **more):
    limits = row.limits(supply or 5.0)
    gaps = [] if limits.low is None else [value - limits.low]
    gaps += [] if limits.high is None else [limits.high - value]
    if not gaps:
        verdict = Verdict.INFO
    elif min(gaps) >= uncertainty:
        verdict = Verdict.PASS
    else:
        verdict = Verdict.FAIL if min(gaps) < -uncertainty else Verdict.MARGINAL
    reason = {Verdict.FAIL: "is outside its limits", Verdict.MARGINAL: "is within U of a limit"}.get(
        verdict, ""
    )
    return Result(
        row, verdict, limits, value, uncertainty, reason, temperature=temperature, supply=supply, **more
    )


def valueless(row, verdict, reason="", temperature=25.0, supply=5.0):
    return Result(
        row, Verdict(verdict), row.limits(5.0), reason=reason, temperature=temperature, supply=supply
    )


def run(serial="", part="LX1691", emulated=False, status="complete", **more):
    more = {"software": "0.1.0", "bench": "bench-3", "instruments": (SCOPE,), "seconds": 95.0} | more
    return Run(part, emulated, serial=serial, status=status, **more)


def station_run(serial, outcome, bin=None, bin_name="", **more):
    return run(serial, mode="station", outcome=outcome, bin=bin, bin_name=bin_name, **more)


def scope_trace(points=2000):
    time = np.linspace(0, 60e-6, points)
    volts = 5.0 * (time * 65e3 % 1 < 0.45) + np.random.default_rng(0).normal(0, 0.04, points)
    return Plot("AOUT", "time", "s", "AOUT", "V", [Series("AOUT", time.tolist(), volts.tolist())])


def whole_table(seed, corners=((25.0, 5.0),), part="lx1691", values=None, plots=False):
    """A unit's results on every row, with process spread and drift. `values` overrides some."""
    results = []
    for temperature, supply in corners:
        for row in table(part).values():
            limits, where = row.limits(supply), {"temperature": temperature, "supply": supply}
            bounds = [each for each in (limits.low, limits.high) if each is not None]
            if row.kind == Kind.INTERNAL:
                results.append(valueless(row, "skipped", "An internal node, which no pin reaches", **where))
                continue
            if row.kind == Kind.RANGE:
                results.append(valueless(row, "pass", temperature=temperature, supply=None))
                continue
            centre = limits.nominal if limits.nominal is not None else np.mean(bounds)
            room = min((abs(centre - bound) for bound in bounds), default=abs(centre) * 0.2)
            drift = np.random.default_rng(zlib.crc32(row.id.encode())).normal(0, [0.002, 0.03])
            own = np.random.default_rng([seed, row.number]).normal(0, 0.13)
            value = centre + room * (own + drift[0] * (temperature - 25) + drift[1] * (supply - 5))
            value = (values or {}).get(row.id, value)
            shown = {"headline": row.id in HEADLINES, "plots": (scope_trace(),) * plots, "method": "Made up"}
            chamber = {"actual_temperature": temperature + 0.1 * (seed % 4)} if len(corners) > 1 else {}
            results.append(judged(row, float(value), float(room) / 25, **where, **shown, **chamber))
    return results


def dataset(*runs):
    """Build a Dataset from (Run, results) pairs."""
    lines, plots = [], []
    for each, results in runs:
        for result in results:
            row = {"row": result.row.id, "kind": str(result.row.kind)}
            own = {"run": each.id, "verdict": str(result.verdict)}
            lines.append(vars(result.row) | vars(result) | vars(result.limits) | row | own)
            plots.append(result.plots)
    columns = sorted({*lines[0]} - {"plots", "limits"}) if lines else ["run", "row", "unit", "verdict"]
    return Dataset(
        pd.DataFrame(lines, columns=columns),
        pd.DataFrame([asdict(each) for each, _ in runs]).rename(columns={"id": "run"}),
        lambda label: [asdict(plot) for plot in plots[label]],
    )


class Page(HTMLParser):
    """What a reader sees in an HTML file, and the tags that it has."""

    def __init__(self, path):
        super().__init__()
        self.source, self.tags, self._words = path.read_text(encoding="utf-8"), [], []
        self.feed(self.source[self.source.index("<body>") :])
        self.text = " ".join(" ".join(self._words).split())

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)

    def handle_data(self, data):
        self._words.append(data)


def units(values, row=VOLTS, **more):
    """A run for each value, each of its own unit."""
    return [(run(f"U{index}", **more), [judged(row, value)]) for index, value in enumerate(values)]
