"""What the emulated LX1686 and LX1688 share."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hil import Wave, current, probe, wave
from testplans.rangemax.model.gliding import Gliding, phase_of
from tests.support import socket


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.lists(st.floats(20e3, 300e3), min_size=2, max_size=5), st.floats(0.01, 0.99))
def test_a_gliding_oscillator_keeps_its_phase_and_follows_its_frequencies(frequencies, phase):
    timing = Gliding(tuple(7.0 + 0.02 * n for n in range(len(frequencies))), tuple(frequencies), phase)
    starts, periods = timing.cycles(6.99, 7.1)
    assert starts[0] <= 6.99 and starts[-1] + periods[-1] >= 7.1
    wanted = np.interp(starts + periods / 2, timing.times, frequencies)
    assert 1 / periods == pytest.approx(wanted, rel=0.02)
    assert phase_of(timing, 7.0) == pytest.approx(phase, abs=0.01)


@pytest.mark.parametrize("part", ["LX1686", "LX1688"])
def test_the_sense_pins_take_waves(part):
    with socket(part) as bench:
        lamp = bench.plan.board.lamp
        board = bench.runner.executor.board(bench.plan.needs([*lamp, wave("VSNS"), current("VCOMP")]), 5.0)
        board.light_lamp()
        board.set("VCOMP", 1.25)
        board.set_wave("VSNS", Wave("pulse", 65e3, 0.0, 3.0, duty=0.25))
        value = bench.emulation.lab.part.value
        source, sink = (
            value.get(f"vamp_{way}_current") or value[f"amp_{way}_current"] for way in ("source", "sink")
        )
        assert board.amps("VCOMP").nominal_value == pytest.approx(0.75 * source + 0.25 * sink, rel=0.01)
        board.power_down()

        board = bench.runner.executor.board(bench.plan.needs([*lamp, wave("OLSNS"), probe("AOUT")]), 5.0)
        board.light_lamp()
        board.set_wave("OLSNS", Wave("sine", 65e3, 0.0, 1.0))
        board.wait(10.0)
        assert board.runs_steadily("").passed
        board.power_down()
