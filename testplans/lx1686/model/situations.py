"""The circuits in which the LX1686's datasheet says what the part does."""

from hil.emulator import Periodic, Situation
from testplans.common.model.situations import GATE_LOADS, changed, showing

_LOCKED_OUT = 2.4  # volts


def situations(supply: float) -> list[Situation]:
    timing = {"RAMP_C": 208e-12, "TRI_C": 83e-9, "VCO_C": 10e-9, "AFD_C": 220e-9}
    strike = Situation(
        "strike",
        {"VDD": supply, "VDD_P": supply, "OLSNS": 0.0, "ISNS": 0.0, "VSNS": 0.0, "BRITE": 2.6},
        {"I_R": 40e3, "RAMP_R": 15e3},
        timing | {"ICOMP": 10e-9, "VCOMP": 10e-9} | GATE_LOADS,
        0.2,
    )
    run = changed(strike, "run", OLSNS=1.0)
    bursts = changed(run, "bursts", BRITE=1.5)
    analog = changed(run, "analog dimming", DIG_DIM=0.0, BRITE=1.5, ISNS=1.4)
    running = {"operating_current": "VDD", "buffer_current": "VDD_P"}
    return [
        strike,
        changed(strike, "the top of a sweep", TRI_C=2.25),
        run,
        bursts,
        changed(bursts, "bursts locked to FVERT", 5.0, FVERT=Periodic("pulse", 60.0, 0.0, supply, 0.1)),
        changed(run, "dark", BRITE=0.3),
        analog,
        changed(analog, "reverse dimming", BRT_POS=0.0, BRITE=1.0),
        changed(analog, "too much lamp current", ISNS=2.0),
        changed(run, "50 mV below the voltage limit", VSNS=1.2),
        changed(run, "too much lamp voltage", VSNS=1.5),
        run,
        changed(run, "sleep", ENABLE=0.0),
        run,
        changed(run, "lockout", VDD=_LOCKED_OUT, VDD_P=_LOCKED_OUT, BRITE=_LOCKED_OUT),
        run,
        changed(strike, "lamp lost"),
        showing(changed(run, "running", VDD=5.0, VDD_P=5.0), **running),
    ]
