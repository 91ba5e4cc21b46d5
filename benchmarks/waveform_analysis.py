"""Time the frequency and burst analysis of long 8-bit records."""

import time
import tracemalloc

import numpy as np

from hil.waveform import Samples, bursts, find_edges, frequency

RATE = 10e6


def record(points: int, carrier: float) -> Samples:
    """Return a 40 % carrier in bursts of 90 %, 300 times a second, with one code of noise."""
    noise = np.random.default_rng(0)
    volts = np.empty(points, np.float32)
    for first in range(0, points, 1 << 20):
        times = np.arange(first, min(points, first + (1 << 20))) / RATE
        pulse = np.floor(times * carrier)
        high = (times * carrier - pulse < 0.4) & (pulse / carrier * 300 % 1 < 0.9)
        volts[first : first + len(times)] = 0.04 * np.round(125 * high + noise.normal(size=len(times)))
    return Samples(0.0, 1 / RATE, volts)


def analyze(wave: Samples) -> float:
    started = time.perf_counter()
    edges = find_edges(wave)
    frequency(edges)
    bursts(edges)
    return time.perf_counter() - started


def measure() -> list[tuple[str, str, str]]:
    rows = []
    for points, carrier, target in (
        (6_000_000, 65.3e3, "half of 12 million"),
        (12_000_000, 65.3e3, "at most 0.5 s"),
        (24_000_000, 65.3e3, "twice 12 million"),
        (12_000_000, 1.97e6, "at most 0.5 s"),
    ):
        wave = record(points, carrier)
        seconds = min(analyze(wave) for _ in range(5))
        tracemalloc.start()
        analyze(wave)
        megabytes = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        work = f"Frequency and bursts, {points // 10**6} million points, {RATE / carrier:.0f} samples a cycle"
        rows.append((work, f"{seconds:.3f} s, {megabytes:.0f} MB beside the record", target))
    return rows
