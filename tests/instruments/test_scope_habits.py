"""Habits that are reported of real scopes: the twin shows each, and the driver adapts to it."""

import numpy as np
import pytest

from hil.emulator.catalog import twins
from hil.emulator.signals import Constant, Periodic
from instruments.drivers.scope_base import Preamble
from instruments.errors import InstrumentError
from instruments.roles import Acquisition, Trigger
from tests.instruments.scope_rig import LOGIC, ON_AN_EDGE, QUICK, capture, scope_on, times

RIGOL, KEYSIGHT, SIGLENT = "DS1054Z", "DSOX1204G", "SDS1104X-E"
SLOW, FAST = Acquisition(LOGIC, 50e-3, 5e-6), Acquisition(LOGIC, 20e-6, 4e-9)


def ask_after(scope, *commands):
    for command in commands[:-1]:
        scope.link.write(command)
    return scope.ask_number(commands[-1])


def test_a_rigol_can_read_back_its_old_timebase():
    with scope_on(RIGOL, rough={"rigol_stale_timebase": 1}) as (scope, _):
        assert ask_after(scope, ":TRIG:SWE NORM", ":TIM:SCAL 2e-4", ":TIM:SCAL?") == 1e-6
        assert ask_after(scope, ":TIM:SCAL?") == 1e-6
        assert ask_after(scope, ":ACQ:MDEP 12000", ":TIM:SCAL?") == 2e-4


def test_a_rigol_can_stop_short_of_a_fast_timebase():
    with scope_on(RIGOL, rough={"rigol_stops_at_5us": 1}) as (scope, _):
        assert ask_after(scope, ":TIM:SCAL 5e-3", ":TIM:SCAL 2e-6", ":TIM:SCAL?") == 5e-6
        assert ask_after(scope, ":TIM:SCAL 2e-6", ":TIM:SCAL?") == 2e-6


def test_a_timebase_that_never_arrives_is_an_error():
    with scope_on(RIGOL) as (scope, bench):
        bench.twin._shown_scale = lambda: 1e-6
        with pytest.raises(InstrumentError, match="4 times, but reads 1e-06"):
            scope.arm(SLOW)


@pytest.mark.parametrize(
    ("channels", "depth", "scale", "rate"),
    [
        (1, 1_200_000, 2e-3, 25e6),
        (1, 12_000, 1e-5, 50e6),
        (1, 1_200_000, 5e-4, 125e6),
        (1, 12_000, 2e-6, 250e6),
        (1, 12_000_000, 1e-3, 500e6),
        (2, 6_000, 2e-5, 25e6),
        (3, 3_000, 2e-5, 12.5e6),
        (4, 3_000, 5e-6, 50e6),
    ],
)
def test_the_rigols_twin_has_the_rates_of_real_units(channels, depth, scale, rate):
    with scope_on(RIGOL) as (scope, _):
        shown = [f":CHAN{each + 1}:DISP 1" for each in range(channels)]
        assert ask_after(scope, *shown, f":ACQ:MDEP {depth}", f":TIM:SCAL {scale}", ":ACQ:SRAT?") == rate


def test_a_rate_that_is_lower_than_planned_is_made_up_for():
    request = Acquisition({1: LOGIC[1], 2: LOGIC[1]}, 200e-6, 40e-9)
    depths = []
    for is_lower in (0, 1):
        with scope_on(RIGOL, rough={"rigol_lower_rate": is_lower}) as (scope, bench):
            assert capture(scope, request)[1].interval <= 40.001e-9
            depths.append(bench.twin.record.sampling.count)
    assert depths == [6_000, 60_000]


def test_coarse_codes_are_read_and_a_turned_knob_is_still_caught():
    with scope_on(RIGOL, rough={"rigol_coarse_codes": 1}) as (scope, bench):
        bench.show(Constant(4.0))
        trace = capture(scope, QUICK)[1]
        assert bench.twin.channels[1].scale / trace.step == pytest.approx(16.6, abs=0.01)
        assert trace.volts.mean() == pytest.approx(4.0, abs=0.2)
        bench.twin.channels[1].scale *= 1.2
        with pytest.raises(InstrumentError, match="not scaled as it was set"):
            capture(scope, QUICK)


@pytest.mark.parametrize("model", [RIGOL, KEYSIGHT, SIGLENT])
def test_a_record_has_begun_when_arm_returns_though_a_force_is_late(model):
    with scope_on(model, rough={"scope_late_force": 0.1, "siglent_no_force": 1}) as (scope, bench):
        bench.show(Constant(0.0))
        scope.arm(Acquisition(LOGIC, 1.0, 1e-3))
        bench.show(Constant(1.0))
        assert scope.wait(0.0)
        trace = scope.fetch()[1]
        assert trace.volts[0] < 0.5 < trace.volts[times(trace) > 0.2].min()


def test_a_second_single_shot_can_stop_a_siglent_with_no_record():
    for only_stops in (0, 1):
        with scope_on(SIGLENT, rough={"siglent_no_force": only_stops}) as (scope, bench):
            scope.arm(ON_AN_EDGE)
            scope.link.write("TRMD SINGLE")
            bench.clock.sleep(1.0)
            assert scope.link.query("TRMD?") == "STOP"
            assert scope.ask_number("INR?") == 1 - only_stops


def test_a_siglent_has_its_whole_depth_on_four_channels():
    with scope_on(SIGLENT, {1: "A", 2: "B", 3: "C", 4: "D"}) as (scope, bench):
        scope.arm(Acquisition(dict.fromkeys((1, 2, 3, 4), LOGIC[1]), 0.1, 50e-9))
        assert scope.wait(0.1)
        assert bench.twin.record.sampling.count == 7_000_000


@pytest.mark.parametrize("model", [RIGOL, KEYSIGHT, SIGLENT])
def test_records_are_right_with_every_habit_at_once(model):
    rough = {name: kind.roughest for name, kind in twins()[model].habits.items()}
    with scope_on(model, rough=rough) as (scope, bench):
        for request in (SLOW, FAST, QUICK):
            frequency = 10 / request.duration
            bench.show(Periodic("pulse", frequency, 0, 5))
            trace = capture(scope, request)[1]
            rising = times(trace)[1:][np.diff((trace.volts > 2.5).astype(int)) == 1]
            assert trace.interval <= request.interval * 1.000001
            assert 1 / np.diff(rising).mean() == pytest.approx(frequency, rel=0.002)
        for before in (0.1e-3, 0.9e-3):
            bench.show(Constant(0.0))
            scope.arm(Acquisition(LOGIC, 1e-3, 1e-6, Trigger(1, 2.5, before=before)))
            bench.show(Constant(5.0))
            assert scope.wait(0.0)
            trace = scope.fetch()[1]
            assert times(trace)[(trace.volts > 2.5).argmax()] == pytest.approx(0, abs=1.01e-6)


@pytest.mark.parametrize(("order", "words"), [("LSBF", "<u2"), ("MSBF", ">u2")])
def test_a_keysight_digitizes_and_sends_words_as_other_clients_ask(order, words):
    with scope_on(KEYSIGHT) as (scope, bench):
        bench.show(Periodic("pulse", 10e3, 0, 3))
        scope.link.write(":CHAN1:PROB 1;:CHAN1:SCAL 1;:TRIG:EDGE:LEV 1.5,CHAN1;:DIG CHAN1")
        scope.link.write(f":WAV:FORM WORD;:WAV:BYT {order}")
        preamble = Preamble.parse(scope.link.query(":WAV:PRE?"))
        codes = np.frombuffer(scope.link.query_block(":WAV:DATA?"), words)
        volts = (codes - preamble.y_reference) * preamble.y_increment + preamble.y_origin
        assert np.percentile(volts, [25, 75]) == pytest.approx([0.0, 3.0], abs=0.2)
