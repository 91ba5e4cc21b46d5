"""A search on a comparator with hysteresis, behind a source that overshoots or dips."""

from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hil import PartFailure
from hil.emulator import Comparator
from hil.methods import Search, bisect
from tests.support import socket

RESOLUTION = 0.01


def found(rising, falling, is_upwards, overshoot=0.0, dips_above=float("inf")):
    """A step that is larger than `dips_above` passes through 0 V on its way."""
    comparator, levels = Comparator(), [0.0]

    def is_high_at(level):
        step = level - levels[-1]
        for volts in [0.0] * (abs(step) > dips_above) + [level + overshoot * step, level]:
            comparator.update(volts, rising, falling)
        levels.append(level)
        return comparator.is_high

    start, end = (0.0, 4.0) if is_upwards else (4.0, 0.0)
    search = Search(
        "it flips",
        start,
        end,
        RESOLUTION,
        lambda level: is_high_at(level) == is_upwards,
        lambda: is_high_at(start),
    )
    return bisect(SimpleNamespace(plots=[]), search, "IN")


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.floats(1.0, 3.9), st.floats(0.0, 0.9), st.booleans(), st.floats(0, 0.05), st.floats(0.3, 5.0))
def test_the_answer_holds_the_threshold(rising, hysteresis, is_upwards, overshoot, dips_above):
    stays, flips = found(rising, rising - hysteresis, is_upwards, overshoot, dips_above + hysteresis)
    threshold = rising if is_upwards else rising - hysteresis
    assert abs(stays - flips) <= 1.001 * RESOLUTION
    assert (stays + flips) / 2 == pytest.approx(threshold, abs=1.5 * RESOLUTION)


def test_a_dip_does_not_make_a_falling_threshold_read_as_the_rising_one():
    assert found(1.5, 0.6, is_upwards=False, dips_above=0.7) == pytest.approx((0.6, 0.6), abs=RESOLUTION)


@pytest.mark.parametrize(("rising", "words"), [(-1.0, "even at 0 V"), (4.1, "no level from 0 to 4 V")])
def test_a_threshold_outside_the_range_fails_the_part(rising, words):
    with pytest.raises(PartFailure, match=words):
        found(rising, rising, is_upwards=True, overshoot=0.05)


@pytest.mark.parametrize(("volts", "verdict"), [(1.1, "pass"), (0.6, "fail"), (0.2, "fail")])
@pytest.mark.parametrize("model", ["33512B", "DG1022Z", "SDG1032X"])
def test_a_generator_that_dips_does_not_move_a_falling_threshold(bench_file, model, volts, verdict):
    path = bench_file("LX1691", ("33512B", model), like="emulator")
    with socket("LX1691", path, rough=["none", "generator_dip=5ms"]) as bench:
        result = bench.insert({"enable_shutdown_threshold": volts}).measure("enable_shutdown_threshold")
    assert result.verdict == verdict
    assert result.value == pytest.approx(volts, abs=result.uncertainty)
