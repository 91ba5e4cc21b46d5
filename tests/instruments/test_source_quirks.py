"""The twins punish what the real supplies and generators punish."""

from contextlib import contextmanager

import pytest

from instruments.errors import InstrumentError
from instruments.roles import Wave
from tests.rig import rig


@contextmanager
def wired(role, model):
    with rig(role, model, {1: "A"}) as bench:
        bench.driver = bench.open_driver()
        bench.ask, bench.pin = bench.driver.link.query, bench.lab.nodes["A"]

        def send(*commands):
            for command in commands:
                bench.driver.link.write(command)
            bench.clock.sleep(1.0)

        bench.send = send
        yield bench


@pytest.mark.parametrize(
    ("role", "model"),
    [("supply", "DP832"), ("supply", "E36312A"), ("generator", "33509B"), ("generator", "DG1022Z")],
)
def test_an_unknown_command_is_reported_and_reset_clears_it(role, model):
    with wired(role, model) as bench:
        bench.send(":NONSENSE", ":NONSENSE")
        with pytest.raises(InstrumentError, match="-113"):
            bench.driver.verify()
        bench.send(":NONSENSE")
        bench.driver.reset()
        bench.driver.verify()


def test_dp832_protection_trips_and_one_way_of_clearing_energizes():
    with wired("supply", "DP832") as bench:
        bench.send(":VOLT:PROT 4", ":VOLT:PROT:STAT ON", ":APPL CH1,5,0.1", ":OUTP CH1,ON")
        assert (bench.ask(":OUTP? CH1"), bench.ask(":OUTP:OVP:QUES? CH1")) == ("OFF", "YES")
        bench.send(":VOLT 3", ":VOLT:PROT:CLE")
        assert bench.pin.volts == pytest.approx(3.0, abs=0.03)


def test_e36312a_still_reads_as_on_after_a_trip():
    with wired("supply", "E36312A") as bench:
        bench.send("OUTP 1,(@1)")
        bench.twin.trip(1)
        assert (bench.ask("OUTP? (@1)"), bench.twin.outputs_on()) == ("1", [])
        bench.send("OUTP:PROT:CLE (@1)")
        assert bench.twin.outputs_on() == [1]


def test_korad_drops_a_hasty_command_and_flatters_its_reading():
    with wired("supply", "KA3005P") as bench:
        bench.send("VSET1:05.00", "OUT1")
        assert (bench.twin.dropped, bench.twin.outputs_on()) == (["OUT1"], [])
        bench.send("OUT1")
        assert bench.pin.volts != pytest.approx(5.0, abs=0.005)
        assert bench.driver.link.query_count("VOUT1?", 5) == b"05.00"


def test_korad_goes_off_right_after_an_interrupted_setting():
    with wired("supply", "KA3005P") as bench:
        bench.driver.link.write("OUT1")
        bench.driver.link.request_resync()
        bench.driver.off()
        assert (bench.twin.dropped, bench.twin.outputs_on()) == ([], [])


def test_a_33500_left_at_fifty_ohms_gives_twice_the_level():
    with wired("generator", "33511B") as bench:
        bench.send("FUNC DC", "VOLT:OFFS 2", "OUTP ON")
        assert bench.pin.volts == pytest.approx(4.0, abs=0.05)
        before = bench.pin.volts
        bench.send("OUTP:LOAD INF")
        assert (float(bench.ask("VOLT:OFFS?")), bench.pin.volts) == (4.0, before)


def test_a_33500_brings_its_stored_amplitude_out_of_dc():
    with wired("generator", "33522B") as bench:
        bench.send("OUTP:LOAD INF", "VOLT 8", "FUNC DC", "VOLT:OFFS 3", "OUTP ON", "FUNC SIN")
        assert (bench.pin.low, bench.pin.high) == pytest.approx((-1.0, 7.0), abs=0.1)


def test_a_33500_reports_a_pulse_that_no_longer_fits():
    with wired("generator", "33512B") as bench:
        bench.send("FUNC PULS", "FREQ 1e6")
        with pytest.raises(InstrumentError, match="-221"):
            bench.driver.verify()


def test_sdg_answers_as_the_real_one_did():
    with wired("generator", "SDG2042X") as bench:
        bench.send("C1:BSWV AMP,0.002", "C1:BSWV OFST,12")
        assert bench.ask("C1:BSWV?") == (
            "C1:BSWV WVTP,SINE,FRQ,1000HZ,PERI,0.001S,AMP,0.002V,AMPVRMS,0.000707Vrms,"
            "OFST,9.999V,HLEV,10V,LLEV,9.998V,PHSE,0"
        )
        bench.send("*RST", "C1:BSWV AMP,2", "C1:OUTP LOAD,50")
        assert bench.ask("C1:BSWV?") == (
            "C1:BSWV WVTP,SINE,FRQ,1000HZ,PERI,0.001S,AMP,1V,AMPVRMS,0.3535Vrms,AMPDBM,3.97809dBm,"
            "OFST,0V,HLEV,0.5V,LLEV,-0.5V,PHSE,0"
        )
        bench.send("*RST", "C1:BSWV LLEV,1", "C1:BSWV HLEV,0.5", "C1:OUTP LOAD,200000", "C1:OUTP LOAD,HZ")
        assert "OFST,1.001V,HLEV,1.002V,LLEV,1V" in bench.ask("C1:BSWV?")
        bench.send("C1:BSWV WVTP,DC", "C1:BTWV TIME,5")
        assert bench.ask("C1:BSWV?") == "C1:BSWV WVTP,DC,OFST,0V"
        assert bench.ask("SYST:ERR?") == '0,"No error"'


def test_sdg_silent_changes_are_caught():
    with wired("generator", "SDG2122X") as bench:
        bench.driver.reset()
        bench.driver.switch(1, True)
        bench.send("C1:OUTP LOAD,50")
        with pytest.raises(InstrumentError, match="LOAD of output 1 should be HZ"):
            bench.driver.verify()
        bench.driver.reset()
        bench.send("C1:OUTP LOAD,50")
        with pytest.raises(InstrumentError, match="set to 20 but reads 10"):
            bench.driver.set_wave(1, Wave("sine", 1e3, -10.0, 10.0))


def test_dg1000z_apply_energizes_and_hides_the_dc_level():
    with wired("generator", "DG1032Z") as bench:
        bench.send(":OUTP1:IMP INF", ":SOUR1:APPL:DC 1,1,2.5")
        assert bench.pin.volts == pytest.approx(2.5, abs=0.04)
        assert float(bench.ask(":SOUR1:VOLT:OFFS?")) == 0.0
