"""U worked out by hand from the instruments' data sheets and the bench file, with none of hil's arithmetic."""

import math
from pathlib import Path

import pytest

from hil import current, drive, power, probe, volts
from hil.emulator.faults import Injector
from instruments.errors import InvalidReading
from tests.support import socket

PWM15 = Path(__file__).parents[2] / "examples" / "pwm15"
GROUND_OFFSET = 3e-3  # the bench file's default
SMU_AND_PROBE = """
instruments = { supply = {}, smu = {}, scope = {} }
leads = [
    { instrument = "supply", pin = "VDDP" },
    { instrument = "smu", pin = "BRITE_IN" },
    { instrument = "scope", pin = "BRITE_IN", probe = 10 },
]
"""


def expanded(*bounds):
    """Each bound is rectangular, they are independent, and k is 2."""
    return 2 * math.sqrt(sum(bound**2 / 3 for bound in bounds))


def test_the_whole_budget_of_a_threshold():
    """uvlo_rising at 2.55 V, by a DP832 with no meter on the pin.

    the supply's programming accuracy   0.05 % of 2.55 V + 20 mV   21.275 mV
    half of the search's last step      10 mV / 2                   5.000 mV
    half the most drop in the lead      20 mA × 2 ohm / 2          20.000 mV
    the offset of the supply's ground                               3.000 mV
    the comparator's noise, as RMS                                  2.000 mV
    U = 2 × √((21.275² + 5² + 20² + 3²) / 3 + 2²)                  34.61 mV
    """
    with socket("LX1691", "emulator-basic") as bench:
        result = bench.measure("uvlo_rising")
    assert result.uncertainty == pytest.approx(0.03461, abs=0.00002)


@pytest.mark.parametrize(("tolerance", "hertz"), [("0.1%", 237.4), ("1%", 783.6)])
def test_the_whole_budget_of_a_frequency(bench_file, tolerance, hertz):
    """run_frequency at 65 kHz, by a DS1054Z.

    the I_R resistor        0.1 % of 65 kHz     65 Hz, or ten times that
    the part's own wander   0.3 %               195 Hz
    the scope's timebase    50 ppm              3.3 Hz
    sampling                a sample of 0.25 us or less at each end of 2.3 ms or more: 7 Hz at the most
    U = 2 × √((65² + 195² + 3.3²) / 3) = 237.4 Hz with no sampling error, and 237.5 Hz with the most.
    """
    path = bench_file("LX1691", ('"0.1%"', f'"{tolerance}"'), like="emulator-basic")
    with socket("LX1691", path) as bench:
        result = bench.measure("run_frequency")
    assert result.uncertainty * 1e3 == pytest.approx(hertz, rel=0.002)


def test_a_meters_budget_on_a_pin_above_its_first_range():
    """15 V on a 34461A's 100 V range: 45 ppm of the reading, 6 ppm of the range, and for one mains cycle
    10 ppm of the range and 20 uV of noise."""
    with socket(PWM15) as bench:
        result = bench.measure("gate_supply")
    assert result.value == pytest.approx(15.0, abs=0.003)
    assert result.uncertainty == pytest.approx(
        expanded(45e-6 * 15 + 16e-6 * 100 + 20e-6, GROUND_OFFSET), rel=1e-3
    )


def test_a_meter_loads_a_pin_with_the_resistance_of_the_range_that_it_is_on():
    with socket(PWM15) as bench:
        board = bench.runner.executor.board(bench.plan.needs([volts("VREF"), volts("VDRV")]), 20.0)
        board.power_up()
        on_10_volts, on_100_volts = (board.volts(pin, source_ohms=1e5) for pin in ("VREF", "VDRV"))
    assert 2 * on_10_volts.std_dev < 4e-3  # the ground offset, and little from 10 Gohm
    assert 2 * on_100_volts.std_dev == pytest.approx(expanded(15 * (1e5 / 10e6 + 1e5 / 1e9)), rel=1e-3)


@pytest.mark.parametrize(("given", "share"), [("", 0.02), ('tolerance = "10%"\n', 0.1)])
def test_a_probes_tolerance_is_in_every_level_of_a_record(bench_file, given, share):
    path = bench_file("LX1691", ("probe = 10\n", f"probe = 10\n{given}"), like="emulator-basic")
    with socket("LX1691", path) as bench:
        board = bench.runner.executor.board(bench.plan.needs([probe("AOUT")]), 5.0)
        record = board.capture("AOUT", 1e-3, 1e-6)
    gain, offset = record.trace.span_bound, record.trace.offset_bound
    assert gain > 0 and offset > 0
    assert 2 * record.span(4.0).std_dev == pytest.approx(expanded(gain, share * 4.0))
    assert 2 * record.level(4.0).std_dev == pytest.approx(expanded(gain, share * 4.0, offset))
    assert 2 * record.timebase.std_dev == pytest.approx(expanded(50e-6))


def test_a_dividers_tolerance_is_in_a_meters_reading(bench_file):
    lead = '[instruments.meter]\n[[leads]]\ninstrument = "meter"\npin = "VDDA"\n'
    lead += 'probe = 10\ntolerance = "1%"\n[[leads]]'
    with socket("LX1691", bench_file("LX1691", ("[[leads]]", lead), like="emulator-basic")) as bench:
        result = bench.measure("vdda")
    assert result.uncertainty == pytest.approx(expanded(0.01 * result.value, GROUND_OFFSET), rel=1e-3)


def test_a_pins_current_counts_in_the_50_ohms_of_a_generator():
    with socket("LX1691", "emulator-basic") as bench:
        board = bench.runner.executor.board(bench.plan.needs([drive("I_SNS")]), 5.0)
        board.set("I_SNS", 1.0)
        accuracy = board.settable("I_SNS", 1.0).bound - GROUND_OFFSET
        assert 2 * board.volts("I_SNS", draws=1e-3).std_dev == pytest.approx(
            expanded(accuracy + 1e-3 * (50 + 2), GROUND_OFFSET)
        )


def test_a_probe_that_stays_on_a_pin_counts_in_its_current(tmp_path):
    """2 V on the 10 Mohm of a probe is 0.2 uA, beside which the SMU's own error is small."""
    (tmp_path / "bench.toml").write_text(SMU_AND_PROBE, encoding="utf-8")
    with socket("LX1691", tmp_path / "bench.toml") as bench:
        board = bench.runner.executor.board([power("VDDP"), current("BRITE_IN")], 5.0)
        board.power_up()
        board.set("BRITE_IN", 2.0)
        assert 2 * board.amps("BRITE_IN").std_dev == pytest.approx(expanded(0.2e-6), rel=0.05)


def test_an_overload_that_the_level_does_not_explain_never_becomes_a_value():
    with socket(PWM15) as bench:
        server = bench.emulation.server
        board = bench.runner.executor.board(bench.plan.needs([volts("VREF")]), 20.0)
        board.power_up()
        server.twins["meter"].overloaded = True
        Injector(server).on_reply = lambda: setattr(
            server.twins["meter"], "overloaded", server.twins["meter"].span <= 10
        )
        with pytest.raises(InvalidReading, match="10 V range"):
            board.volts("VREF")
