"""U worked out by hand from the instruments' data sheets and the bench file, with none of hil's arithmetic."""

import math
from pathlib import Path

import pytest

from hil import probe, volts
from tests.support import socket

PWM15 = Path(__file__).parents[2] / "examples" / "pwm15"


def expanded(*bounds):
    """Each bound is rectangular, they are independent, and k is 2."""
    return 2 * math.sqrt(sum(bound**2 / 3 for bound in bounds))


def test_the_whole_budget_of_a_threshold():
    """uvlo_rising at 2.55 V, by a DP832 with no meter on the pin.

    the supply's programming accuracy   0.05 % of 2.55 V + 20 mV   21.275 mV
    half of the search's last step      10 mV / 2                   5.000 mV
    U = 2 × √((21.275² + 5²) / 3)                                  25.24 mV
    """
    with socket("LX1691", "emulator-basic") as bench:
        result = bench.measure("uvlo_rising")
    assert result.uncertainty == pytest.approx(0.02524, abs=0.00002)


@pytest.mark.parametrize(("tolerance", "hertz"), [("0.1%", 75.3), ("1%", 750.6)])
def test_the_whole_budget_of_a_frequency(bench_file, tolerance, hertz):
    """run_frequency at 65 kHz, by a DS1054Z.

    the I_R resistor        0.1 % of 65 kHz     65 Hz, or ten times that
    the scope's timebase    50 ppm              3.3 Hz
    sampling                a sample of 0.25 us or less at each end of 2.3 ms or more: 7 Hz at the most
    U = 2 × √((65² + 3.3²) / 3) = 75.2 Hz with no sampling error, and 75.6 Hz with the most.
    """
    path = bench_file("LX1691", ('"0.1%"', f'"{tolerance}"'), like="emulator-basic")
    with socket("LX1691", path) as bench:
        result = bench.measure("run_frequency")
    assert result.uncertainty * 1e3 == pytest.approx(hertz, rel=0.01)


def test_a_meters_budget_on_a_pin_above_its_first_range():
    """15 V on a 34461A's 100 V range: 45 ppm of the reading, 6 ppm of the range, and for one mains cycle
    10 ppm of the range and 20 uV of noise."""
    with socket(PWM15) as bench:
        result = bench.measure("gate_supply")
    assert result.value == pytest.approx(15.0, abs=0.003)
    assert result.uncertainty == pytest.approx(expanded(45e-6 * 15 + 16e-6 * 100 + 20e-6), rel=1e-3)


def test_a_meter_loads_a_pin_with_the_resistance_of_the_range_that_it_is_on():
    with socket(PWM15) as bench:
        board = bench.runner.executor.board(bench.plan.needs([volts("VREF"), volts("VDRV")]), 20.0)
        board.power_up()
        on_10_volts, on_100_volts = (board.volts(pin, source_ohms=1e5) for pin in ("VREF", "VDRV"))
    assert 2 * on_10_volts.std_dev < 1e-3  # 10 Gohm
    assert 2 * on_100_volts.std_dev == pytest.approx(expanded(15 * 1e5 / 10e6), rel=1e-3)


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
