"""The LX1689: its ratings, the conditions of its table, and how it is brought up."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import ClassVar

from hil import Grade, Need, Plan, Power, Rating, capacitor, floating, high, low, optional, resistor, wave
from testplans.common.controller import add_contact_check
from testplans.gen3.board import Gen3, lamp_of

# BRITE_OUT is the amplifier's reference in the strike too, so full brightness is what keeps the pulses wide.
_BRIGHT = (high("BRITE_IN", ceiling=2.5), high("DIM_CLK", ceiling=3.0, or_open=True))
_BRITE_RESISTORS = (resistor("BRITE_R", 10e3), resistor("BRITE_OUT", 10e3))


class Lx1689(Gen3):
    lamp: ClassVar[tuple[Need, ...]] = (wave("I_SNS"), *_BRIGHT)
    lit = lamp_of(0.6)
    no_lamp = (low("I_SNS"), *_BRIGHT)  # left open, it can pick up enough to pass for a lamp
    clock_pin = "DIM_CLK"
    delay_cycles = 16384
    check_cycles = 8192
    burst_cycles = 512
    external_divider = 256
    sweep_ratio = 5.0
    sweep_pulses = 1024 * 16
    sweeps = 15
    brightness_range = (0.5, 2.0)
    brite_ohms = 10e3
    analog = (floating("DIM_MODE"), *_BRITE_RESISTORS)
    digital: ClassVar[tuple[Need, ...]] = (low("DIM_MODE"), floating("DIV_248"), *_BRITE_RESISTORS)

    @property
    def logic_high(self) -> float:
        return self.output_rail(self.supply)

    def output_rail(self, supply: float) -> float:
        """The outputs run from VDD_P, not from the supply."""
        return min(supply, 5.3)


def _above_rail(least: float) -> Callable[[Mapping[str, float]], float]:
    """0.5 V above the least that a regulator gives, which is nothing unless ENABLE is surely high."""

    def ceiling(levels: Mapping[str, float]) -> float:
        rail = min(least, levels["V_BATT"] - 0.3) if levels["ENABLE"] >= 2.0 else 0.0
        return max(0.0, rail) + 0.5

    return ceiling


plan = Plan(
    "LX1689",
    Path(__file__).parent,
    board=Lx1689,
    power=Power("V_BATT", usual=12.0, low=3.3, high=28.0, current_limit=0.05),
    ratings={
        "V_BATT": Rating(-0.3, 30.0),
        "ENABLE": Rating(-0.3, 7.0),
        **dict.fromkeys(("BRITE_IN", "EA_IN", "DIM_CLK", "DIM_MODE", "DIV_248"), Rating(-0.3, 5.5)),
        # The datasheet gives the regulators' own pins no rating, so they get that of the pins they feed.
        **dict.fromkeys(("VDD_P", "AOUT", "BOUT"), Rating(-0.3, _above_rail(5.05))),
        **dict.fromkeys(
            ("VDD_A", "BRITE_C", "I_R", "BRITE_OUT", "BRITE_R", "EA_OUT"), Rating(-0.3, _above_rail(2.75))
        ),
        # Their 25 V is for transients. A lasting level may be 10 V, which the table asks for, and a source's error.
        **dict.fromkeys(("I_SNS", "OV_SNS", "OC_SNS"), Rating(-10.05, 10.05)),
    },
    grades={"IPW": Grade((-40.0, 85.0)), "CPW": Grade((0.0, 70.0))},
    defaults=[
        high("ENABLE", ceiling=4.0),
        optional(resistor("I_R", 80.6e3)),
        *map(optional, _BRITE_RESISTORS),
        optional(capacitor("EA_OUT", 100e-12)),
        optional(low("OV_SNS", or_open=True)),
        optional(low("OC_SNS", or_open=True)),
    ],
    headline=["uvlo_*", "run_frequency", "burst_duty_*", "strike_sweeps"],
    emulated_part="testplans.lx1689.model.part:Lx1689Model",
)
add_contact_check(plan)
