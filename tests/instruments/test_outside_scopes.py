"""Other people's drivers, unmodified, operate our twins."""

from contextlib import contextmanager

import numpy as np
import pytest

from hil.emulator.signals import Periodic
from tests.rig import rig

LINES = {"visa_library": "@py", "read_termination": "\n", "write_termination": "\n"}


@contextmanager
def square_wave_on(model):
    with rig("scope", model, {1: "A"}) as bench:
        with bench.server.lock:
            bench.part.signals["A"] = Periodic("pulse", 1e3, 0.0, 3.0)
            bench.lab.solve()
        yield bench
        assert not bench.twin.error_queue


def assert_square_wave(volts, interval):
    high = volts > 1.5
    assert (volts[~high].mean(), volts[high].mean()) == pytest.approx((0, 3), abs=0.25)
    assert np.diff(np.flatnonzero(np.diff(high))).mean() * interval == pytest.approx(0.5e-3, rel=0.02)


def test_qcodes_reads_a_ds1074z():
    rigol = pytest.importorskip("qcodes.instrument_drivers.rigol")
    with square_wave_on("DS1074Z") as bench:
        scope = rigol.RigolDS1074Z("scope", bench.address, visalib="@py")
        try:
            assert scope.IDN()["model"] == "DS1074Z"
            scope.write(":CHAN1:PROB 1")  # it has no parameter for these two
            scope.write(":TIM:SCAL 5e-4")
            scope.channels[0].vertical_scale(1.0)
            scope.trigger_mode("edge")
            scope.trigger_edge_source("ch1")
            scope.trigger_edge_slope("negative")
            scope.trigger_level(1.5)
            assert (scope.trigger_edge_slope(), float(scope.trigger_level())) == ("NEG", 1.5)
            bench.clock.sleep(0.5)
            assert scope.time_axis()[0] == pytest.approx(-3e-3)
            interval = scope.waveform_xincrem()
            # `trace` leaves the block's terminator unread, which only VXI-11 and USB forgive, so it comes last.
            assert_square_wave(scope.channels[0].trace.get_raw(), interval)
        finally:
            scope.close()


def test_pymeasure_reads_a_1000x():
    keysight = pytest.importorskip("pymeasure.instruments.keysight")
    with square_wave_on("DSOX1204G") as bench:
        scope = keysight.KeysightDSOX1102G(bench.address, **LINES)
        try:
            scope.ch1.setup(
                bwlimit=False, coupling="dc", display=True, probe_attenuation=1, offset=1.5, scale=0.5
            )
            scope.timebase_setup(mode="main", offset=0, scale=1e-3)
            scope.acquisition_type = "normal"
            scope.single()
            assert (scope.ch1.scale, scope.ch1.offset, scope.timebase_scale) == (0.5, 1.5, 1e-3)
            scope.write(":TRIG:LEV 1.5")  # it has no property for the trigger
            bench.clock.sleep(0.5)
            volts, preamble = scope.download_data("channel1", points=1000)
            assert len(volts) == preamble["points"] == 1000
            assert_square_wave(volts, preamble["xincrement"])
        finally:
            scope.adapter.close()


def test_pymeasure_reads_an_sds1000xe_as_the_lecroy_that_speaks_its_dialect():
    lecroy = pytest.importorskip("pymeasure.instruments.lecroy")
    with square_wave_on("SDS1204X-E") as bench:
        scope = lecroy.LeCroyT3DSO1204(bench.address, **LINES)
        try:
            scope.ch_1.setup(
                coupling="dc 1M", display=True, probe_attenuation=1, scale=0.5, offset=-1.5, trigger_level=1.5
            )
            scope.timebase_scale = 1e-3
            scope.memory_size = 14e3
            scope.single()
            bench.clock.sleep(0.5)
            assert (scope.trigger_mode, scope.acquisition_status) == ("stopped", "stopped")
            scope.adapter.connection.timeout = 500  # it reads a block until this runs out
            volts, seconds, _ = scope.download_waveform("C1", requested_points=5000, sparsing=1)
            assert_square_wave(volts, seconds[1] - seconds[0])
        finally:
            scope.adapter.close()
