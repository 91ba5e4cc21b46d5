"""The LX1689 or LX1691 on the bench."""

import math
from typing import ClassVar, TypeVar

from hil import BenchError, Need, Uncertain, Wave, resistor, with_deviation
from hil.methods import Search, dc_threshold
from testplans.common.controller import Controller
from testplans.common.repeatability import COMPARATOR_NOISE

DESIGN_CONSTANT = 5.24e9  # the datasheets' formula: I_R in ohms times the run frequency
TIMED = resistor("I_R", 80.6e3, or_fitted=True)  # for the rows whose value goes with I_R


_MOST_INPUT_AMPS = 200e-6  # that of OV_SNS near its threshold; the other inputs take less
_RAIL_DECAY = 0.02  # for the analog rail's capacitor to empty once ENABLE is low


def lamp_of(peak: float, centre: float = 0.0) -> Wave:
    """The sine on I_SNS that stands for lamp current."""
    return Wave("sine", 65e3, centre - peak, centre + peak)


class Gen3(Controller):
    lit: ClassVar[Wave]  # on I_SNS: well above the strike threshold, and well below full brightness
    clock_pin: ClassVar[str]
    # The typical figures of the datasheet. They size waits and records, and never enter a value.
    delay_cycles: ClassVar[int]
    check_cycles: ClassVar[int]
    burst_cycles: ClassVar[int]
    external_divider: ClassVar[int]
    sweep_ratio: ClassVar[float]
    sweep_pulses: ClassVar[int]
    sweeps: ClassVar[int]
    brightness_range: ClassVar[tuple[float, float]]
    analog: ClassVar[tuple[Need, ...]]  # what analog dimming needs, as the table's conditions have it
    digital: ClassVar[tuple[Need, ...]]  # and dimming from the internal clock
    brite_ohms: ClassVar[float]  # on BRITE_R and on BRITE_OUT

    @property
    def near_frequency(self) -> float:
        return float(DESIGN_CONSTANT / self.resistance("I_R").nominal_value)

    @property
    def start_time(self) -> float:
        return 1.6 * self.delay_cycles / self.near_frequency

    @property
    def check_time(self) -> float:
        """Long enough for a lost lamp to have been noticed: two intervals, and some room."""
        return 3 * self.check_cycles / self.near_frequency

    @property
    def sweep_time(self) -> float:
        """About how long one sweep takes."""
        return self.sweep_pulses / self.near_frequency * math.log(self.sweep_ratio) / (self.sweep_ratio - 1)

    @property
    def strike_time(self) -> float:
        """About how long a strike with no lamp goes on."""
        return self.sweeps * self.sweep_time

    @property
    def burst_rate(self) -> float:
        return self.near_frequency / self.burst_cycles

    def start(self, supply: float | None = None) -> None:
        """Power up and enable, without waiting for the power-on delay."""
        self.power_up(supply)
        if self.can_drive("ENABLE") and not self.is_held("ENABLE"):
            self.set("ENABLE", min(self.setting(self.power.pin), 4.0))

    def offer_lamp(self) -> None:
        """Call it before power goes on: a slow generator would otherwise find the strike run out."""
        self.set_wave("I_SNS", self.lit)

    def light_lamp(self, supply: float | None = None) -> None:
        self.offer_lamp()
        self.start(supply)
        self.wait(self.start_time)

    def disable(self) -> None:
        """Stop the part, which clears a fault."""
        if self.can_drive("ENABLE"):
            self.set("ENABLE", 0.0)
        else:
            self.remove_supply()
        self.wait(_RAIL_DECAY)

    def enable(self) -> None:
        """Undo `disable`, without waiting for the power-on delay."""
        if self.is_held("ENABLE") and self.is_powered:
            self.restore("ENABLE")
        else:
            self.start()

    def fire_after_enable(self, pin: str, delay: float, slack: float) -> None:
        """Enable the part, and send a pin's counted burst `delay` later. A late one is not the part's fault."""
        began = self.now()
        self.enable()
        self.wait(began + delay - self.now())
        self.fire(pin)
        if (late := self.now() - began - delay) > slack:
            raise BenchError(f"the burst on {pin} came {late:.2g} s late, so it may have missed the strike")

    def remove_lamp(self) -> None:
        """Hold I_SNS at 0 V. Left open, it can pick up enough from the outputs to pass for a lamp."""
        self.set("I_SNS", 0.0)

    def restart(self) -> None:
        self.disable()
        self.enable()
        self.wait(self.start_time)


def comparator_threshold(board: Gen3, pin: str, search: Search) -> Uncertain:
    """Find the DC level at which one of the part's comparators trips. Its noise decides the last trials."""
    return dc_threshold(board, pin, search, draws=_MOST_INPUT_AMPS) + with_deviation(0.0, COMPARATOR_NOISE)


G = TypeVar("G", bound=Gen3)
