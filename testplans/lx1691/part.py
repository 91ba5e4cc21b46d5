"""The LX1691: its ratings, the conditions of its table, and how it is brought up."""

from pathlib import Path
from typing import ClassVar

from hil import (
    Grade,
    Need,
    Plan,
    Power,
    Rating,
    above,
    capacitor,
    floating,
    high,
    low,
    optional,
    resistor,
    wave,
)
from testplans.common.controller import add_contact_check
from testplans.gen3.board import Gen3, lamp_of

_BRIGHT = (high("BRITE_IN", ceiling=2.5), high("DD_CLK", ceiling=3.0, or_open=True))


class Lx1691(Gen3):
    lamp: ClassVar[tuple[Need, ...]] = (wave("I_SNS"), *_BRIGHT)
    lit = lamp_of(1.0)
    no_lamp = (low("I_SNS", or_open=True),)
    clock_pin = "DD_CLK"
    delay_cycles = 8192
    check_cycles = 2048
    burst_cycles = 512
    external_divider = 512
    sweep_ratio = 3.0
    sweep_pulses = 512 * 16
    sweeps = 6
    brightness_range = (0.0, 2.0)
    brite_ohms = 20e3
    analog = (floating("DIM_MODE"), resistor("BRITE_R", 20e3), resistor("BRITE_OUT", 20e3))
    # In digital mode BRITE_OUT is an input, and this divider gives it 2 V.
    digital: ClassVar[tuple[Need, ...]] = (
        low("DIM_MODE"),
        resistor("BRITE_OUT", 20e3),
        resistor("BRITE_OUT", 10e3, to="VDDA"),
    )


_TO_SUPPLY = (
    "VDDA",
    "ENABLE",
    "I_R",
    "DIM_MODE",
    "DD_CLK",
    "BRITE_IN",
    "BRITE_R",
    "BRITE_OUT",
    "EA_OUT",
    "AOUT",
    "BOUT",
)

plan = Plan(
    "LX1691",
    Path(__file__).parent,
    board=Lx1691,
    power=Power("VDDP", usual=5.0, low=3.3, high=5.5, current_limit=0.1),
    ratings={
        "VDDP": Rating(-0.3, 6.0),
        **dict.fromkeys(_TO_SUPPLY, Rating(-0.3, above("VDDP", 0.5))),
        **dict.fromkeys(("I_SNS", "OV_SNS", "OC_SNS"), Rating(-10.0, 10.0)),
    },
    grades={"IPW": Grade((-40.0, 85.0))},
    defaults=[
        high("ENABLE"),
        optional(resistor("I_R", 80.6e3)),
        optional(resistor("BRITE_R", 20e3)),
        optional(resistor("BRITE_OUT", 20e3)),
        optional(capacitor("EA_OUT", 100e-12)),
        optional(low("OV_SNS", or_open=True)),
        optional(low("OC_SNS", or_open=True)),
    ],
    headline=["uvlo_*", "run_frequency", "burst_duty_*", "strike_sweeps"],
    emulated_part="testplans.lx1691.model.part:Lx1691Model",
)
add_contact_check(plan)
