"""Other people's drivers, unmodified, operate our supply and generator twins."""

from contextlib import closing, contextmanager

import pytest

from tests.rig import rig

LINES = {"read_termination": "\n", "write_termination": "\n"}


@contextmanager
def pymeasure_on(role, model, module, name):
    kind = getattr(pytest.importorskip(f"pymeasure.instruments.{module}"), name)
    with rig(role, model, {1: "A", 2: "B"}) as bench:
        client = kind(bench.address, visa_library="@py", **LINES)
        with closing(client.adapter.connection):
            yield bench, client
        assert not bench.twin.error_queue


@contextmanager
def qcodes_on(role, model, module, name):
    kind = getattr(pytest.importorskip(f"qcodes.instrument_drivers.{module}"), name)
    with rig(role, model, {1: "A", 2: "B"}) as bench:
        with closing(kind("client", bench.address, visalib="@py", terminator="\n")) as client:
            yield bench, client
        assert not bench.twin.error_queue


def test_qcodes_operates_the_dp832():
    with qcodes_on("supply", "DP832", "rigol", "RigolDP832") as (bench, supply):
        bench.part.ohms["B"] = 100.0
        supply.ch2.set_voltage(5.0)
        supply.ch2.set_current(0.2)
        supply.ch2.ovp_value(6.0)
        supply.ch2.ovp_state("on")
        supply.ch2.state("on")
        assert (supply.ch2.state(), supply.ch2.set_voltage(), supply.ch2.ovp_value()) == ("ON", 5.0, 6.0)
        assert supply.ch2.voltage() == pytest.approx(5.0, abs=0.05)
        assert supply.ch2.current() == pytest.approx(0.05, abs=0.006)
        assert supply.ch2.mode() == "ConstantVoltage"
        assert bench.twin.outputs_on() == [2]


def test_pymeasure_operates_the_e36312a():
    with pymeasure_on("supply", "E36312A", "keysight", "KeysightE36312A") as (bench, supply):
        bench.part.ohms["B"] = 100.0
        supply.ch_2.voltage_setpoint = 12.0
        supply.ch_2.current_limit = 0.5
        supply.ch_2.output_enabled = True
        assert (supply.ch_2.output_enabled, supply.ch_2.voltage_setpoint) == (True, 12.0)
        bench.clock.sleep(0.2)
        assert supply.ch_2.voltage == pytest.approx(12.0, abs=0.02)
        assert supply.ch_2.current == pytest.approx(0.12, abs=0.004)
        assert bench.twin.outputs_on() == [2]


def test_pymeasure_operates_the_33500():
    with pymeasure_on("generator", "33512B", "agilent", "Agilent33500") as (bench, generator):
        channel = generator.ch_2
        channel.output_load = "INF"
        channel.shape = "PULS"
        channel.frequency = 2e3
        channel.pulse_dutycycle = 25
        channel.pulse_transition = 1e-8
        channel.amplitude = 2.0
        channel.offset = 1.0
        channel.output = True
        generator.phase_sync()
        assert (channel.shape, channel.voltage_high, channel.pulse_width) == ("PULS", 2.0, 125e-6)
        wave = bench.lab.nodes["B"].wave
        assert (wave.low, wave.high, wave.duty) == pytest.approx((0.0, 2.0, 0.25), abs=0.04)


def test_qcodes_operates_the_33500():
    with qcodes_on("generator", "33512B", "Keysight", "Keysight33512B") as (bench, generator):
        channel = generator.ch1
        channel.function_type("RAMP")
        channel.ramp_symmetry(30)
        channel.frequency(1.0)
        channel.amplitude(1.0)
        channel.trigger_source("BUS")
        channel.burst_ncycles(3)
        channel.burst_state("ON")
        channel.output("ON")
        assert (channel.output(), channel.burst_ncycles(), bench.lab.nodes["A"].wave) == ("ON", 3, None)
        generator.force_trigger()
        assert channel.amplitude_unit() == "VPP"
        wave = bench.lab.nodes["A"].wave
        assert (wave.high, wave.duty) == pytest.approx((1.0, 0.3), abs=0.03)  # doubled, at the 50 ohm default


def test_qcodes_operates_the_dg1062z():
    with qcodes_on("generator", "DG1062Z", "rigol", "RigolDG1062") as (bench, generator):
        channel = generator.channels[0]
        channel.impedance("HighZ")
        channel.apply(waveform="SQU", freq=2e3, ampl=3.0, offset=0.5, phase=0)
        channel.duty_cycle(30)
        channel.state("ON")
        assert (channel.impedance(), channel.waveform(), channel.ampl()) == ("HighZ", "SQU", 3.0)
        wave = bench.lab.nodes["A"].wave
        assert (wave.low, wave.high, wave.duty) == pytest.approx((-1.0, 2.0, 0.3), abs=0.05)
