"""Drivers that others wrote for the real instruments operate our twins."""

from contextlib import closing

import pytest

from hil.emulator.signals import Constant
from tests.rig import rig


def test_qcodes_reads_the_34461a():
    keysight = pytest.importorskip("qcodes.instrument_drivers.Keysight")
    with (
        rig("meter", "34461A", {1: "A"}) as bench,
        closing(keysight.Keysight34461A("outside_meter", bench.address, visalib="@py", silent=True)) as meter,
    ):
        with bench.server.lock:
            bench.part.signals["A"] = Constant(0.75)
            bench.lab.solve()
        meter.range(1)
        meter.NPLC(1)
        meter.autozero("OFF")
        assert (meter.range(), meter.NPLC(), meter.autozero()) == (1, 1, "OFF")
        assert meter.volt() == pytest.approx(0.75, abs=1e-4)
        meter.range(0.1)
        assert meter.volt() == float("inf")
        assert meter.error() == (0, "No error")


def test_qcodes_operates_the_2400():
    keithley = pytest.importorskip("qcodes.instrument_drivers.Keithley")
    with (
        rig("smu", "2400", {1: "A"}) as bench,
        closing(keithley.Keithley2400("outside_smu", bench.address, visalib="@py")) as smu,
    ):
        bench.part.ohms["A"] = 1e3
        smu.mode("VOLT")
        smu.compliancei(0.01)
        smu.rangev(20)
        smu.volt(5)
        smu.output(True)
        assert smu.curr() == pytest.approx(5e-3, rel=2e-3)
        assert (smu.mode(), smu.compliancei(), smu.nplci()) == ("VOLT", 0.01, 1)
        smu.output(False)
        assert not smu.output()
        assert not bench.twin.error_queue


def test_pymeasure_operates_the_2400():
    keithley = pytest.importorskip("pymeasure.instruments.keithley")
    with rig("smu", "2400", {1: "A"}) as bench:
        bench.part.ohms["A"] = 1e3
        smu = keithley.Keithley2400(
            bench.address, visa_library="@py", read_termination="\n", write_termination="\n"
        )
        with closing(smu.adapter.connection):
            smu.reset()
            smu.output_off_state = "disconnected"
            smu.source_mode = "current"
            smu.compliance_voltage = 10
            smu.source_current = -2e-3
            smu.enable_source()
            assert smu.voltage == pytest.approx(-2, rel=3e-3)
            smu.disable_source()
            assert not smu.source_enabled
            assert smu.check_errors() == []
