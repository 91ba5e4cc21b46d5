"""Read 8-bit records of an inverter that ngspice simulates, and compare each reading with the true value.

The circuit shares nothing with the emulator. True values come from the simulation's own points, by plain
arithmetic. The records have no error of gain or timebase, so U holds only what the analysis gives.
"""

import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from hil import waveform
from hil.basics.uncertain import Uncertain, expanded, with_deviation
from hil.waveform import Samples
from hil.waveform.record import Floats

CIRCUIT = Path(__file__).with_name("inverter.cir.in")
DEFAULTS = (
    "NAME=case VIN=5 N=150 F0=62.5e3 CIC=10n RATE=1 ON=0.9 LAMP=1 SWEEP=0 BLEG=1 IREF=1.7 VL=550 "
    "IC0=0 VC0=2.3 LG0=-2 LGND=1n STEP=100n STOP=2e-3 START=0"
)
MODULE = "VIN=12 N=75 F0=57e3 IREF=1.88 VL=625 CIC=4.7n RATE=95"
HERTZ, MODULE_HERTZ, MODULE_RATE = 62.5e3, 57e3, 95.0
MILLIAMPS = 10.0  # for each volt on the sense resistor
HALF_DRIVE = 2.5  # volts
FINE = 10e-9  # seconds between the points from which a true value is taken
SCREEN, NOISE = 1.3, 0.5  # the converter's range over the signal's; its noise in codes RMS


@dataclass(frozen=True)
class Comparison:
    name: str
    unit: str
    reading: Uncertain
    true: float

    @property
    def is_within(self) -> bool:
        return abs(self.reading.nominal_value - self.true) <= expanded(self.reading)


@dataclass(frozen=True)
class Trace:
    """One node's voltage from `start` to `stop`, repeated every `period` seconds."""

    times: Floats
    volts: Floats
    start: float
    stop: float
    period: float = np.inf

    def sampled(self, interval: float) -> Floats:
        return np.interp(np.arange(self.start, self.stop, interval) % self.period, self.times, self.volts)

    def record(self, interval: float, seed: int) -> Samples:
        random = np.random.default_rng(seed)
        late = self.start + random.random() * interval
        volts = Trace(self.times, self.volts, late, self.stop, self.period).sampled(interval)
        code = SCREEN * np.ptp(volts) / 255
        return Samples(late, interval, code * np.round(volts / code + random.normal(0, NOISE, len(volts))))

    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.sampled(FINE) ** 2)))

    def rising(self) -> Floats:
        is_high = self.sampled(FINE) > HALF_DRIVE
        return np.asarray(self.start + FINE * np.flatnonzero(is_high[1:] & ~is_high[:-1]))

    def duty(self) -> float:
        return float(np.mean(self.sampled(FINE) > HALF_DRIVE))


@cache
def simulate(changes: str) -> dict[str, Floats]:
    settings = dict(each.split("=") for each in f"{DEFAULTS} {changes}".split())
    circuit = re.sub(r"@(\w+)@", lambda name: settings[name[1]], CIRCUIT.read_text(encoding="utf-8"))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "case.cir").write_text(circuit, encoding="utf-8")
        subprocess.run(
            ["ngspice", "-b", "-r", "case.raw", "case.cir"], cwd=folder, check=True, capture_output=True
        )
        heading, numbers = Path(folder, "case.raw").read_bytes().split(b"Binary:\n", 1)
    names = [line.split()[1] for line in heading.decode().split("Variables:\n")[-1].splitlines()]
    return dict(zip(names, np.frombuffer(numbers).reshape(-1, len(names)).T, strict=True))


def trace(changes: str, node: str, start: float, stop: float, period: float = np.inf) -> Trace:
    run = simulate(changes)
    return Trace(run["time"], run[f"v({node})"], start, stop, period)


def lamp(node: Trace, seed: int, steady: Uncertain | None = None) -> waveform.BurstRms:
    record = node.record(0.7e-6, seed)
    found = waveform.levels(record)
    return waveform.burst_rms(
        record, waveform.carrier_frequency(record), (found.high - found.low) / 2, steady
    )


def peaks(node: Trace, seed: int, unit: str, scale: float) -> Iterator[Comparison]:
    """A peak rests on a few samples, so its uncertainty is taken as the noise of one."""
    found, true = waveform.levels(node.record(0.1e-6, seed)), node.sampled(FINE)
    yield Comparison("high", unit, scale * with_deviation(found.high, found.noise), scale * true.max())
    yield Comparison("low", unit, scale * with_deviation(found.low, found.noise), scale * true.min())


def steady(seed: int) -> Iterator[Comparison]:
    probe, drive, cold, hot = (
        trace("STOP=4e-3", node, 2e-3, 4e-3) for node in ("probe", "aout", "cold", "hot")
    )
    edges = waveform.find_edges(probe.record(0.1e-6, seed))
    yield Comparison("frequency", "Hz", waveform.frequency(edges), HERTZ)
    yield Comparison("duty", "%", 100 * waveform.duty(edges), 100 * drive.duty())
    yield Comparison("lamp current", "mA", MILLIAMPS * lamp(cold, seed).in_burst, MILLIAMPS * cold.rms())
    yield Comparison("lamp voltage", "V", lamp(hot, seed).in_burst, hot.rms())


def long_ground_lead(seed: int) -> Iterator[Comparison]:
    changes = "STEP=5n LGND=150n IC0=1.6 LG0=2 START=0.3e-3 STOP=0.5e-3"
    probe, drive = (trace(changes, node, 0.3e-3, 0.3e-3 + 12 / HERTZ) for node in ("probe", "aout"))
    edges = waveform.find_edges(probe.record(10e-9, seed))
    yield Comparison("duty", "%", 100 * waveform.duty(edges), 100 * drive.duty())


def bursts(seed: int) -> Iterator[Comparison]:
    changes, rate = "RATE=320 ON=0.8 STOP=9.5e-3", 320.0
    found = waveform.bursts(waveform.find_edges(trace(changes, "probe", 0, 9.5e-3).record(0.1e-6, seed)))
    pulses = len(trace(changes, "aout", 0, 3 / rate).rising())
    yield Comparison("burst rate", "Hz", found.rate, rate)
    yield Comparison("burst duty", "%", 100 * found.duty, 100 * pulses / 3 * rate / HERTZ)


def one_leg_dead(seed: int) -> Iterator[Comparison]:
    cold = trace("BLEG=0 STOP=3e-3", "cold", 2e-3, 2e-3 + 62 / HERTZ)
    yield Comparison("lamp current", "mA", MILLIAMPS * lamp(cold, seed).in_burst, MILLIAMPS * cold.rms())
    yield from peaks(cold, seed, "mA", MILLIAMPS)


def open_lamp(seed: int) -> Iterator[Comparison]:
    changes = "LAMP=0 SWEEP=9.3e6 VC0=0 STOP=10e-3"
    probe, drive, hot = (trace(changes, node, 0, 10e-3) for node in ("probe", "aout", "hot"))
    pulses = len(waveform.find_edges(probe.record(0.1e-6, seed)).rising)
    yield Comparison("pulses", "", with_deviation(pulses, 0.0), len(drive.rising()))
    yield from peaks(hot, seed, "V", 1.0)


def _module(changes: str) -> Trace:
    """One simulated burst, repeated. The lamp is dark when the simulation ends."""
    return trace(f"{MODULE} {changes}", "cold", 0.7 / MODULE_RATE, 3.7 / MODULE_RATE, 1 / MODULE_RATE)


def _settled(changes: str) -> Trace:
    return trace(f"{MODULE} {changes}", "cold", 1e-3, 1e-3 + 57 / MODULE_HERTZ)


def module_half(seed: int) -> Iterator[Comparison]:
    changes = "ON=0.5 STOP=10.526e-3"
    cold, level = _module(changes), _settled(changes).rms()
    found = lamp(cold, seed)
    yield Comparison("lamp current", "mA", MILLIAMPS * found.in_burst, MILLIAMPS * level)
    yield Comparison("burst duty", "%", 100 * found.duty, 100 * (cold.rms() / level) ** 2)


def module_short_bursts(seed: int) -> Iterator[Comparison]:
    cold, settled = _module("ON=0.026 STOP=1.5e-3"), _settled("ON=0.5 STOP=2e-3")
    duty = (cold.rms() / settled.rms()) ** 2
    for how, level in (("alone", None), ("with `steady`", lamp(settled, seed).in_burst)):
        found = lamp(cold, seed, level)
        average = MILLIAMPS * found.in_burst * found.duty
        yield Comparison(f"burst duty, {how}", "%", 100 * found.duty, 100 * duty)
        yield Comparison(f"average current, {how}", "mA", average, MILLIAMPS * settled.rms() * duty)


CASES: dict[str, Callable[[int], Iterator[Comparison]]] = {
    "Steady": steady,
    "Long ground lead": long_ground_lead,
    "Bursts, 80 % asked": bursts,
    "One leg dead": one_leg_dead,
    "Open lamp, sweeping": open_lamp,
    "Module, half": module_half,
    "Module, short bursts": module_short_bursts,
}
RECORDS = 20  # of each case, each with its own noise and phase of sampling


def measure() -> list[tuple[str, str, str]]:
    if not shutil.which("ngspice"):
        return [("A simulated inverter", "not run: ngspice is not installed", "")]
    rows = []
    for case, compare in CASES.items():
        for repeats in zip(*(compare(seed) for seed in range(RECORDS)), strict=True):
            first, within = repeats[0], sum(each.is_within for each in repeats)
            reading = (
                f"{first.reading.nominal_value:.5g} ± {round(expanded(first.reading), 9):.2g} {first.unit}"
            )
            share = f"within U in {within} of {RECORDS} records"
            rows.append(
                (f"{case}: {first.name}", f"{reading.strip()}; {share}", f"{first.true:.5g} {first.unit}")
            )
    return rows
