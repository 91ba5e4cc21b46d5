"""The LX1686: its ratings, the conditions of its table, and how it is brought up."""

from pathlib import Path
from typing import ClassVar

from hil import (
    Grade,
    Need,
    Plan,
    Power,
    Uncertain,
    capacitor,
    drive,
    high,
    low,
    methods,
    optional,
    resistor,
    within,
)
from testplans.common.controller import add_contact_check
from testplans.common.divider import Divider
from testplans.rangemax.board import NO_FEEDBACK, SOFT_START, RangeMax, ratings
from testplans.rangemax.strike import TRI_FARADS

RAMP_FARADS = 208e-12
TIMED = resistor("I_R", 40e3, or_fitted=True)  # for the rows whose value goes with I_R
RAMP_TIMED = (TIMED, capacitor("RAMP_C", RAMP_FARADS, or_fitted=True))
REVERSE = low("BRT_POS")
# A bench with no source to spare feeds these two pins from OLSNS. A level just above its threshold is low for them.
FED_ANALOG = (drive("OLSNS"), resistor("DIG_DIM", 10e3, to="OLSNS"))
FVERT_FROM_OLSNS = resistor("FVERT", 1e3, to="OLSNS")
BARELY_LIT = 0.9  # volts
ISNS_DIVIDER = Divider("ISNS", "VDD", 4.02e3)
FED_BRITES = (0.7, 1.3)  # volts that ask for surely less than its 1 V, and for surely more
# The most that the track and socket may add to RAMP_C, or lack against the maker's fixture. Keep it short.
_RAMP_STRAY = 5e-12
_PIN_FARADS = 5e-12  # of the pin itself, which the table's figures include; between none and twice this


class Lx1686(RangeMax):
    lamp: ClassVar[tuple[Need, ...]] = (high("OLSNS"), *NO_FEEDBACK)
    switched_lamp = (*lamp, drive("OLSNS"))
    analog = (low("DIG_DIM"),)
    times_out = False
    weakest_iamp = 15e-6

    def offer_lamp(self) -> None:
        """OLSNS goes to the supply, as in the table's conditions, and so does a pin that a bench feeds from it."""
        if self.is_held("OLSNS"):
            self.restore("OLSNS")
        elif self.can_drive("OLSNS"):
            self.set("OLSNS", min(self.setting("VDD"), 5.0))

    def lower_dig_dim(self) -> None:
        """Select analog dimming on a bench that has FED_ANALOG."""
        self.set("OLSNS", BARELY_LIT)

    def fitted(self, pin: str) -> Uncertain:
        """Return the capacitors on a pin, without strays."""
        return self.capacitance(pin, strays=False)

    def _pace(self, pin: str, usual_farads: float) -> float:
        """About how much quicker an oscillator is than with the table's components."""
        farads = self.fitted(pin).nominal_value or usual_farads
        return float(40e3 / self.resistance("I_R").nominal_value * usual_farads / farads)

    @property
    def design_frequency(self) -> float:
        """That of AOUT with the components that are fitted, and no fixture."""
        return 50e3 * self._pace("RAMP_C", RAMP_FARADS)

    @property
    def near_frequency(self) -> float:
        return self.design_frequency / self.fixture_slowing

    @property
    def fixture_slowing(self) -> float:
        own = (self.fitted("RAMP_C").nominal_value or RAMP_FARADS) + _PIN_FARADS
        return float(1 + self.fixture_capacitance("RAMP_C").nominal_value / own)

    @property
    def burst_rate(self) -> float:
        """About what the VCO runs at by itself."""
        return 250.0 * self._pace("VCO_C", 10e-9)

    @property
    def start_time(self) -> float:
        """The soft start, with the weakest amplifier that the table allows."""
        return float(SOFT_START + self.capacitance("VCOMP").nominal_value * 2.5 / 10e-6)

    def is_switching(self, pin: str = "AOUT") -> bool:
        """It looks for longer than a burst's period, since BRITE sags with a low supply."""
        return methods.has_pulses(self.capture(pin, 1.5 / self.burst_rate, 1 / self.near_frequency / 16))

    def ramp_frequency(self, cycles: float = 150) -> Uncertain:
        """Twice AOUT's frequency, as it would be if the timing components had no tolerance and no fixture."""
        return 2 * self.run_frequency(cycles) * self.ramp_c_error

    @property
    def ramp_c_error(self) -> Uncertain:
        """What is on RAMP_C, the fixture included, over what the marked capacitor and the pin alone would be."""
        fitted, pin = self.fitted("RAMP_C"), within(_PIN_FARADS, _PIN_FARADS)
        strays = self.fixture_capacitance("RAMP_C") + within(0.0, _RAMP_STRAY)
        return (fitted + pin + strays) / (fitted.nominal_value + pin)


plan = Plan(
    "LX1686",
    Path(__file__).parent,
    board=Lx1686,
    power=Power("VDD", usual=5.0, low=3.0, high=5.5, current_limit=0.1),
    ratings=ratings(
        digital=("ENABLE", "BRT_POS", "DIG_DIM", "FVERT", "AOUT", "BOUT"),
        analog=(
            *("I_R", "TRI_C", "RAMP_C", "RAMP_R", "BRITE", "BRT", "AFD_C", "PD_CR", "VCO_C"),
            *("OLSNS", "ISNS", "VSNS", "ICOMP", "VCOMP"),
        ),
        analog_low=-0.3,
    ),
    grades={"CPW": Grade((0.0, 85.0))},
    defaults=[
        high("VDD_P", heavy=True),
        *(high(pin, or_open=True) for pin in ("ENABLE", "BRT_POS", "DIG_DIM")),
        optional(low("FVERT", or_open=True)),
        optional(resistor("I_R", 40e3)),
        optional(resistor("RAMP_R", 15e3)),
        optional(capacitor("RAMP_C", RAMP_FARADS)),
        optional(capacitor("TRI_C", TRI_FARADS)),
        optional(capacitor("VCO_C", 10e-9)),
        optional(capacitor("AFD_C", 220e-9)),
        optional(capacitor("ICOMP", 10e-9)),
        optional(capacitor("VCOMP", 10e-9)),
    ],
    headline=["uvlo_*", "ramp_frequency", "burst_duty_*"],
    emulated_part="testplans.lx1686.model.part:Lx1686Model",
)
add_contact_check(plan)
