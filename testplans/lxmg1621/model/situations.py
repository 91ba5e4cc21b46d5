"""The circuits in which the LXMG1621's datasheet says what the module does."""

from hil.emulator import Periodic, Situation
from testplans.common.model.situations import changed, pin_currents, showing

_SENSE = {"LAMP1_LO": 100.0, "LAMP2_LO": 100.0}
_LOCKED_OUT = 5.0  # volts


def situations(supply: float) -> list[Situation]:
    """SLEEP and VSYNC are at the ends of their ranges, with what their sources' 1 kohm takes."""
    run = Situation("run", {"VIN": supply, "SLEEP": 2.24, "BRITE": 2.6}, _SENSE, {}, 1.0)
    bursts = changed(run, "bursts", BRITE=1.25)
    usual = changed(run, "running", VIN=12.0)
    return [
        changed(run, "strike", 1e-3),
        run,
        bursts,
        changed(bursts, "bursts locked to VSYNC", VSYNC=Periodic("pulse", 60.0, 1.0, 4.1, 0.006)),
        changed(run, "dimmest", BRITE=0.0),
        showing(changed(run, "sleep", SLEEP=0.8), sleep_current="VIN"),
        run,
        changed(run, "lockout", VIN=_LOCKED_OUT),
        usual,
        *pin_currents(usual, "SLEEP", sleep_input_current=5.0),
        *pin_currents(usual, "VSYNC", vsync_impedance=5.0),
        *pin_currents(usual, "BRITE", brite_current=0.0),
    ]
