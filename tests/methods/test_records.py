"""What a record may hold, and still be read."""

from dataclasses import replace

import numpy as np
import pytest

from hil import BenchError, Edge, methods, probe
from tests.support import socket

ROUGH_PROBE = ["none", "ringing=40%", "crosstalk=15%", "stray_samples=40%", "hum=30mV"]


@pytest.fixture(scope="module")
def board():
    with socket("LX1691", "emulator-basic", rough=ROUGH_PROBE) as bench:
        board = bench.runner.executor.board(bench.plan.needs([*bench.plan.board.lamp, probe("AOUT")]), 5.0)
        board.light_lamp()
        yield board


def test_a_clipped_overshoot_is_taken_as_it_is(board):
    events = []
    record = board.capture_all(["AOUT"], 20e-6, 2e-9, edge=Edge("AOUT", 2.5), fire=lambda: events.append(1))
    assert record["AOUT"].trace.clipped
    assert events == [1]


@pytest.mark.parametrize("edge", [None, Edge("AOUT", 1.5)])
def test_a_clipped_level_is_recorded_again_with_its_event(board, edge):
    events = []
    prepare, fire = (lambda: events.append("prepare")), (lambda: events.append("fire"))
    record = board.capture_all({"AOUT": (-0.5, 3.0)}, 1e-4, 1e-7, edge=edge, prepare=prepare, fire=fire)[
        "AOUT"
    ]
    assert events == ["prepare", "fire"] * 2
    assert np.quantile(record.volts, 0.9) == pytest.approx(5.0, abs=0.3)


def test_a_level_that_stays_clipped_never_becomes_a_record(board):
    with pytest.raises(BenchError, match="clipped"):
        board.capture("AOUT", 1e-4, 1e-7, window=(-0.2, 1.0))


def test_spikes_are_no_pulses_but_one_full_sample_is(board):
    assert methods.has_pulses(board.capture("AOUT", 1e-3, 1e-6))
    board.disable()
    record = board.capture("AOUT", 20e-3, 1e-6)
    board.light_lamp()
    assert record.volts.max() > 1.0
    assert methods.is_low(record) and not methods.has_pulses(record)
    for place, level in ((slice(500, 501), 5.0), (slice(500, 505), 0.9), (slice(0, None, 33), 2.0)):
        volts = record.volts.copy()
        volts[place] = level
        assert not methods.is_low(replace(record, trace=replace(record.trace, volts=volts)))
