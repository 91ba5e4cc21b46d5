"""What every scope driver promises, each against its twin."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hil.emulator.signals import Constant, Periodic
from instruments.catalog import models
from instruments.drivers.scope_setup import choose_vertical
from instruments.errors import BadReply, InstrumentError, OutOfRange
from instruments.roles import Acquisition, Trigger, Window
from tests.instruments.scope_rig import LOGIC, ON_AN_EDGE, QUICK, capture, scope_on, times

FAMILIES = ["DS1054Z", "DSOX1204G", "SDS1104X-E"]
each_family = pytest.mark.parametrize("model", FAMILIES)


def test_every_model_has_a_twin_that_gives_a_record():
    for model in models("scope"):
        with scope_on(model) as (scope, bench):
            bench.show(Constant(2.0))
            assert scope.model == model
            assert capture(scope, QUICK)[1].volts.mean() == pytest.approx(2.0, abs=0.2)


@each_family
def test_a_record_covers_what_was_asked(model):
    requests = [(200e-6, 0.2e-6), (20e-3, 0.5e-6), (2.5e-3, 20e-9), (0.6, 0.5e-6), (400e-9, 2e-9), (8, 2e-3)]
    with scope_on(model) as (scope, bench):
        bench.show(Constant(1.0))
        bench.show(Constant(4.0), "B")
        for duration, interval in requests:
            for channels in [(2,), (1, 2)] if duration != 0.6 else [(1,)]:
                traces = capture(scope, Acquisition(dict.fromkeys(channels, LOGIC[1]), duration, interval))
                assert tuple(traces) == channels
                for channel, trace in traces.items():
                    assert trace.interval <= interval * 1.000001
                    assert duration * 0.999999 <= len(trace.volts) * trace.interval < duration * 1.02
                    assert trace.volts.mean() == pytest.approx({1: 1.0, 2: 4.0}[channel], abs=0.2)


@each_family
def test_any_request_within_reach_is_met(model):
    with scope_on(model, {1: "A", 2: "B", 3: "C", 4: "D"}) as (scope, bench):
        bench.show(Periodic("triangle", 1e3, 0, 5))

        @settings(max_examples=40, deadline=None, derandomize=True, database=None)
        @given(st.floats(-7, 0), st.integers(2, 5000), st.floats(0, 1), st.sets(st.integers(2, 4)))
        def check(exponent, points, share, others):
            duration = 10**exponent
            windows = dict.fromkeys({1, *others}, LOGIC[1])
            request = Acquisition(
                windows, duration, duration / points, Trigger(1, 2.5, True, share * duration)
            )
            if request.interval < 4e-9:
                return
            for trace in capture(scope, request).values():
                assert trace.interval <= request.interval * 1.000001
                assert len(trace.volts) * trace.interval >= duration * 0.999999
                assert -1.01 < (trace.start + share * duration) / trace.interval < 0.01

        check()


@each_family
def test_an_untriggered_record_is_never_stale(model):
    with scope_on(model) as (scope, bench):
        for stuck in (False, True):
            bench.twin.stuck_trigger = stuck
            bench.show(Periodic("pulse", 65e3, 0, 5))
            assert np.ptp(capture(scope, QUICK)[1].volts) > 4.5
            bench.show(Constant(0.0))
            assert np.ptp(capture(scope, QUICK)[1].volts) < 0.3


@each_family
def test_an_untriggered_record_has_begun_when_arm_returns(model):
    with scope_on(model) as (scope, bench):
        bench.show(Constant(0.0))
        scope.arm(Acquisition(LOGIC, 1.0, 1e-3))
        bench.show(Constant(5.0))
        assert scope.wait(0.0)
        trace = scope.fetch()[1]
        assert trace.volts[0] < 0.5
        assert trace.volts[times(trace) > 0.2].min() > 4.5


@each_family
@pytest.mark.parametrize("rising", [True, False])
def test_a_one_off_edge_lands_at_time_zero(model, rising):
    with scope_on(model) as (scope, bench):
        bench.show(Constant(0.0 if rising else 5.0))
        scope.arm(Acquisition(LOGIC, 1e-3, 1e-6, Trigger(1, 2.5, rising, 0.25e-3)))
        bench.show(Constant(5.0 if rising else 0.0))
        assert scope.wait(0.0)
        trace = scope.fetch()[1]
        after = (trace.volts > 2.5) == rising
        assert trace.start == pytest.approx(-0.25e-3, abs=1e-6)
        assert times(trace)[after.argmax()] == pytest.approx(0, abs=1.01e-6)


@each_family
def test_no_trigger_times_out_and_leaves_nothing_to_fetch(model):
    with scope_on(model) as (scope, bench):
        bench.show(Periodic("pulse", 65e3, 0, 5))
        capture(scope, ON_AN_EDGE)
        bench.twin.stuck_trigger = True
        scope.arm(ON_AN_EDGE)
        began = bench.clock.now()
        assert not scope.wait(2.0)
        assert 2.0 < bench.clock.now() - began < 3.5
        assert bench.twin.phase == "stopped"
        with pytest.raises(InstrumentError, match="no finished record"):
            scope.fetch()
        bench.twin.stuck_trigger = False
        assert np.ptp(capture(scope, ON_AN_EDGE)[1].volts) > 4.5


@each_family
def test_a_scope_that_was_stopped_by_hand_gives_an_error(model):
    with scope_on(model) as (scope, _):
        capture(scope, QUICK)
        scope.arm(ON_AN_EDGE)
        scope.link.write(":STOP")
        with pytest.raises(InstrumentError, match=r"did not finish|has no record"):
            assert scope.wait(0.1)
            scope.fetch()


@each_family
def test_a_turned_knob_gives_an_error(model):
    with scope_on(model) as (scope, bench):
        capture(scope, QUICK)
        bench.twin.channels[1].scale *= 5
        with pytest.raises(InstrumentError, match="not scaled as it was set"):
            capture(scope, QUICK)
        scope.reset()


@each_family
def test_stated_bounds_hold_over_seeds(model):
    windows = [Window(2.95, 3.05), Window(-0.5, 5.5), Window(-0.01, 0.01), Window(-12, -11)]
    used = []
    for seed in range(8):
        with scope_on(model, seed=seed) as (scope, bench):
            for window in windows:
                bench.show(Periodic("pulse", 1e3, window.low, window.high))
                trace = capture(scope, Acquisition({1: window}, 4e-3, 2e-6))[1]
                high = trace.volts > (trace.volts.min() + trace.volts.max()) / 2
                low, high = trace.volts[~high].mean(), trace.volts[high].mean()
                assert not trace.clipped
                assert abs(high - low - (window.high - window.low)) <= trace.span_bound
                error = max(abs(low - window.low), abs(high - window.high))
                used.append(error / (trace.span_bound + trace.offset_bound))
            bench.show(Periodic("sine", 1e3, 0, 5))
            trace = capture(scope, Acquisition(LOGIC, 0.2, 10e-6))[1]
            turned = (trace.volts * np.exp(-2j * np.pi * 1e3 * times(trace))).astype(complex)
            first, second = turned[: len(turned) // 2], turned[-(len(turned) // 2) :]
            taper = np.hanning(len(first))
            drift = np.angle((second @ taper) / (first @ taper)) / (2 * np.pi * 1e3 * 0.1)
            assert abs(drift) < trace.time_error
    assert 0.2 < max(used) <= 1


@each_family
@pytest.mark.parametrize(("probe", "peak"), [(1000, 3000), (101, 300), (10, 0.5)])
def test_volts_are_those_at_the_probes_tip(model, probe, peak):
    with scope_on(model, {1: {"pin": "A", "probe": probe}}) as (scope, bench):
        bench.show(Periodic("sine", 50e3, -peak, peak))
        request = Acquisition({1: Window(-peak, peak, probe)}, 200e-6, 0.2e-6, Trigger(1, peak / 2))
        trace = capture(scope, request)[1]
        assert trace.volts.std() == pytest.approx(peak / 2**0.5, rel=0.05)
        assert trace.volts[0] == pytest.approx(peak / 2, rel=0.15)
        assert trace.step < peak / 80


@each_family
@pytest.mark.parametrize("volts", [-9.0, 9.0])
def test_clipping_is_reported(model, volts):
    with scope_on(model) as (scope, bench):
        bench.show(Periodic("pulse", 10e3, min(volts, 0), max(volts, 0)))
        assert capture(scope, Acquisition(LOGIC, 0.3, 10e-6))[1].clipped


@each_family
def test_undersampling_aliases(model):
    with scope_on(model) as (scope, bench):
        request = Acquisition(LOGIC, 0.1, 100e-6)
        interval = capture(scope, request)[1].interval
        bench.show(Periodic("sine", 1 / interval + 300, 0, 5))
        volts = capture(scope, request)[1].volts
        strongest = np.abs(np.fft.rfft(volts - volts.mean())).argmax()
        assert strongest / (len(volts) * interval) == pytest.approx(300, abs=10)


@each_family
def test_a_step_shows_the_scopes_own_rise_time(model):
    with scope_on(model) as (scope, bench):
        bench.show(Constant(0.0))
        scope.arm(Acquisition(LOGIC, 400e-9, 1e-9, Trigger(1, 2.5, before=100e-9)))
        bench.show(Constant(5.0))
        assert scope.wait(0.1)
        trace = scope.fetch()[1]
        rising = np.count_nonzero((trace.volts > 0.5) & (trace.volts < 4.5))
        assert rising * trace.interval == pytest.approx(trace.rise_time, abs=1.2e-9)


@each_family
def test_what_cannot_be_done_is_refused_before_anything_is_sent(model):
    refusals = [
        (Acquisition(LOGIC, 10, 0.2e-6), "memory"),
        (Acquisition(LOGIC, 1e-6, 0.1e-9), "MSa/s"),
        (Acquisition({1: Window(-100, 100)}, 1e-3, 1e-6), "probe that divides by more"),
        (Acquisition({1: Window(0, float("nan"))}, 1e-3, 1e-6), "not a window"),
        (Acquisition({5: LOGIC[1]}, 1e-3, 1e-6), "channels 1 to 4"),
        (Acquisition(LOGIC, 1e-3, 1e-6, Trigger(2, 1.0)), "channels that are recorded"),
        (Acquisition(LOGIC, 0, 1e-6), "not a record"),
    ]
    with scope_on(model) as (scope, bench):
        began = bench.clock.now()
        for request, reason in refusals:
            with pytest.raises(OutOfRange, match=reason):
                scope.arm(request)
        assert bench.clock.now() == began


@each_family
def test_garbage_in_place_of_any_reply_never_becomes_a_trace(model):
    with scope_on(model) as (scope, bench):
        capture(scope, QUICK)
        replies, spoil = [], None

        def deliver(connection, reply):
            replies.append(reply)
            bench.server.send(connection, b"?" * 40 + b"\n" if len(replies) == spoil else reply)

        bench.server.deliver = deliver
        capture(scope, QUICK)
        for position in range(len(replies)):
            replies.clear()
            spoil = position + 1
            with pytest.raises(BadReply):
                capture(scope, QUICK)
            spoil = None
            scope.reset()
            capture(scope, QUICK)


@each_family
@settings(max_examples=100, deadline=None, derandomize=True, database=None)
@given(st.floats(-15, 15), st.floats(0, 15), st.sampled_from([1, 10, 47, 1000]))
def test_the_chosen_screen_holds_the_window(model, low, width, probe):
    window = Window(low * probe, (low + width) * probe, probe)
    chosen = choose_vertical(models("scope")[model].amplifier, window)
    half = 4.00001 * chosen.scale
    assert chosen.centre - half <= window.low / chosen.to_tip
    assert window.high / chosen.to_tip <= chosen.centre + half
