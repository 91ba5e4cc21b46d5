"""The circuits in which the LX1689's and the LX1691's datasheets say what the part does."""

from hil.emulator import Periodic, Situation
from testplans.common.model.situations import GATE_LOADS, changed, pin_currents

_LOCKED_OUT = 2.0  # volts
_LONG = 10.0  # seconds; several times a whole strike


def through_modes(
    supply_pin: str, supply: float, brite_ohms: float, striking_at: float, lamp: Periodic, clock_pin: str
) -> list[Situation]:
    """Return situations that end with a lit lamp. `striking_at` is a time after power-up, well within the strike."""
    off = Situation(
        "off",
        {supply_pin: 0.0, "ENABLE": 0.0, "I_SNS": 0.0, "OV_SNS": 0.0, "OC_SNS": 0.0, "BRITE_IN": 0.0},
        {"I_R": 80.6e3, "BRITE_R": brite_ohms, "BRITE_OUT": brite_ohms},
        {"EA_OUT": 100e-12, **GATE_LOADS},
    )
    lockout = changed(off, "lockout", **{supply_pin: _LOCKED_OUT, "ENABLE": _LOCKED_OUT})
    sleep = changed(off, "sleep", **{supply_pin: supply, "BRITE_IN": 2.1})
    strike = changed(sleep, "strike", striking_at, ENABLE=3.0)
    run = changed(strike, "run", 1.0, I_SNS=lamp)
    bursts = changed(run, "bursts", DIM_MODE=0.0, BRITE_IN=1.2, BRITE_OUT=2.0)
    clock = Periodic("pulse", 40e3, 0.0, 3.0)
    return [
        strike,
        changed(strike, "fault", _LONG),
        changed(run, "fault, with the lamp back"),
        sleep,
        run,
        changed(run, "analog dimming", BRITE_IN=1.7),
        changed(run, "50 mV at the amplifier", 2e-3, I_SNS=1.0, BRITE_OUT=1.05),
        bursts,
        changed(bursts, "reverse bursts", **{clock_pin: 0.0}),
        changed(bursts, "bursts from a clock", DIM_MODE=3.0, **{clock_pin: clock}),
        run,
        changed(run, "below both protections", OV_SNS=1.0, OC_SNS=1.0),
        changed(run, "over-voltage", 0.01, OV_SNS=3.0),
        changed(run, "over-current", 0.01, OC_SNS=3.0),
        run,
        lockout,
        run,
        changed(strike, "lamp lost", 2.0),
        sleep,
        run,
    ]


def input_currents(run: Situation, clock_pin: str, tri_row: str, *tri_pins: str) -> list[Situation]:
    """`run` has a supply at which 5 V on a pin is allowed. `tri_row` starts the names of the rows of `tri_pins`."""
    clock = clock_pin.lower()
    return [
        *pin_currents(run, "ENABLE", enable_current_2v=2.0, enable_current_5v=5.0),
        *pin_currents(run, "BRITE_IN", brite_in_current=5.0),
        *pin_currents(run, clock_pin, **{f"{clock}_high_current": 5.0}),
        *(each for pin in tri_pins for each in pin_currents(run, pin, **{f"{tri_row}_high_current": 5.0})),
    ]
