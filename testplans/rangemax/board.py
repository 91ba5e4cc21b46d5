"""The LX1686 or LX1688 on the bench."""

from collections.abc import Iterable
from dataclasses import replace
from typing import ClassVar, TypeVar

from hil import Check, Need, Rating, Uncertain, above, drive, high, low, within
from testplans.common.controller import Controller, all_run

# Volts on OLSNS: above either part's threshold, and within its rating at any supply that is searched.
LIT = 1.5
FULL_BRIGHTNESS = 3.0
HIGHEST_SUPPLY = 5.5  # the supply's rating is illegible, so the operating maximum stands for it
SOFT_START = (
    0.025  # seconds allowed for the pulses to grow to their width; neither table has a figure for 10 nF
)
LOCKED_OUT = 2.4  # volts of supply, below either part's falling threshold
# Noise trips a comparator that latches early, by about twice its RMS, which is up to 3 mV in a fixture.
EARLY_TRIP = 0.006
NO_FEEDBACK = (low("ISNS"), low("VSNS"), high("BRITE", ceiling=FULL_BRIGHTNESS))


def ratings(digital: Iterable[str], analog: Iterable[str], analog_low: float) -> dict[str, Rating]:
    return {
        **dict.fromkeys(("VDD", "VDD_P"), Rating(-0.3, HIGHEST_SUPPLY)),
        **dict.fromkeys(digital, Rating(-0.3, above("VDD", 0.5))),
        **dict.fromkeys(analog, Rating(analog_low, above("VDD", 0.5))),
    }


def apart(pin: str, *, heavy: bool = False) -> Need:
    """Held high by a source of its own, so that its current is not counted as the supply's."""
    return replace(high(pin, heavy=heavy), by_tie=False)


class RangeMax(Controller):
    lamp: ClassVar[tuple[Need, ...]] = (high("OLSNS", ceiling=LIT), *NO_FEEDBACK)
    no_lamp: ClassVar[tuple[Need, ...]] = (low("OLSNS"), *NO_FEEDBACK)
    switched_lamp: ClassVar[tuple[Need, ...]] = (*lamp, drive("OLSNS"))  # for `remove_lamp` too
    analog: ClassVar[tuple[Need, ...]] = ()  # what makes BRITE set the lamp current
    times_out: ClassVar[bool]  # whether a strike ends in a fault
    weakest_iamp: ClassVar[float]  # the least current, in amps, with which a good part charges ICOMP

    def start(self, supply: float | None = None) -> None:
        """Power up and enable, or undo `disable`, without waiting for the outputs."""
        self.power_up(supply)
        if self.is_held("ENABLE"):
            self.restore("ENABLE")
        elif self.can_drive("ENABLE"):
            self.set("ENABLE", min(self.setting("VDD"), 5.0))

    def light_lamp(self, supply: float | None = None) -> None:
        self.power_up(supply)
        self.offer_lamp()
        self.start(supply)
        self.wait(self.start_time)

    def offer_lamp(self) -> None:
        if self.can_drive("OLSNS"):
            self.set("OLSNS", LIT)

    def remove_lamp(self) -> None:
        self.set("OLSNS", 0.0)

    def run_at(self, brite: float) -> None:
        """Light the lamp, and put a level on BRITE."""
        self.light_lamp()
        self.set("BRITE", brite)
        self.settle_loops()

    def settle_loops(self) -> None:
        """Wait for the weakest amplifier to take its compensation capacitor from rail to rail."""
        farads = max(self.capacitance(pin).nominal_value for pin in ("VCOMP", "ICOMP"))
        self.wait(0.005 + farads * self.supply / 5e-6)

    def disable(self) -> None:
        """Stop the part, which clears a fault."""
        if self.can_drive("ENABLE"):
            self.set("ENABLE", 0.0)
        else:
            self.remove_supply()

    def runs_steadily(self, when: str) -> Check:
        """The outputs must have no gap for longer than any dimming burst's period."""
        return all_run(self.watch(0.015, 1 / self.near_frequency / 16), when, steadily=True)

    def over_fitted(self, pin: str) -> Uncertain:
        """Return the factor by which the fixture, and the capacitor's tolerance, lengthen a time that `pin` sets."""
        farads = self.capacitance(pin)
        return farads / (farads - self.fixture_capacitance(pin)).nominal_value

    @property
    def fixture_slowing(self) -> float:
        """How many times slower the outputs run for the fixture's capacitance."""
        return 1.0

    def supply_error(self, per_volt: float) -> Uncertain:
        """Return nothing, give or take what a slope of up to `per_volt` makes of VDD's error."""
        error = self.volts("VDD", draws=0.0) - self.supply
        return within(0.0, per_volt * (abs(error.nominal_value) + 2 * error.std_dev))

    def at_nominal_supply(self, level: Uncertain) -> Uncertain:
        """Refer a level that is proportional to VDD to the corner's own supply."""
        return level * self.supply / self.volts("VDD", draws=0.0)


R = TypeVar("R", bound=RangeMax)
