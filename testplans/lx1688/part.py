"""The LX1688: its ratings, the conditions of its table, and how it is brought up."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from hil import Grade, PartFailure, Plan, Power, capacitor, floating, high, low, optional, resistor, volts
from testplans.common.controller import OUTPUT_PROBES, add_contact_check
from testplans.rangemax.board import FULL_BRIGHTNESS, SOFT_START, RangeMax, ratings
from testplans.rangemax.strike import TRI_FARADS

DESIGN_CONSTANT = 5e9  # the datasheet's formula 2: I_R in ohms times the run frequency
TIMED = resistor("I_R", 80e3, or_fitted=True)  # for the rows whose value goes with I_R
POR_CAPACITOR = replace(capacitor("CPOR", 100e-9, or_fitted=True), to="VDD")
FAULT_LEVEL = volts("FAULT", or_scope=True)
DIMMABLE = replace(high("BRITE", ceiling=FULL_BRIGHTNESS), by_tie=False)  # bright, unless a procedure sets it
SEES_FAULT = (optional(FAULT_LEVEL), *OUTPUT_PROBES)  # for `await_fault`
SURELY_LOCKED_OUT = 2.3  # volts: the least threshold, less 1.5 times the typical hysteresis
CLOCKS = {"PHA_SYNC": 1, "RMP_RST": 2}  # each as a multiple of the lamp frequency
CLOCK_LOAD = 1.5e-9  # 10 mA still takes it from rail to rail within a pulse of RMP_RST
# The three states of BEPOL, each with the level on ENABLE that turns the part on.
CONVENTIONAL = (high("BEPOL"), high("ENABLE"))
REVERSE = (floating("BEPOL"), high("ENABLE"))
ACTIVE_LOW = (low("BEPOL"), low("ENABLE"))


class Lx1688(RangeMax):
    times_out = True
    weakest_iamp = 50e-6  # two thirds of the table's figure, which is only typical

    @property
    def near_frequency(self) -> float:
        return float(DESIGN_CONSTANT / self.resistance("I_R").nominal_value)

    @property
    def start_time(self) -> float:
        """Formula 6 gives a reset seven times as long as the table does, so it is the one to wait for."""
        return float(SOFT_START + 1.3 * 2.3e6 * self.capacitance("CPOR").nominal_value)

    @property
    def strike_time(self) -> float:
        """About how long a strike with no lamp goes on."""
        return float(
            6.3 * self.capacitance("TRI_C").nominal_value / TRI_FARADS * 62.5e3 / self.near_frequency
        )

    def shows_fault(self) -> bool:
        if self.can_probe("FAULT"):  # in one record: FAULT can rise between the two that `volts` takes
            level = float(np.median(self.capture("FAULT", 1e-3, 1e-6).volts))
        else:
            level = self.volts("FAULT").nominal_value
        return bool(level > self.supply / 2)

    def has_timed_out(self) -> bool:
        """Where FAULT cannot be read, the end of the strike's pulses tells."""
        return self.shows_fault() if self.can_read_volts("FAULT") else not self.is_switching()

    def await_fault(self) -> None:
        """Wait for a strike with no lamp to run out. It needs FAULT_LEVEL or a probe on AOUT."""
        for _ in range(10):
            self.wait(0.55 * self.strike_time)
            if self.has_timed_out():
                return
        missing = "FAULT has not risen" if self.can_read_volts("FAULT") else "AOUT still switches"
        raise PartFailure(f"{missing} after {5.5 * self.strike_time:.0f} s with no lamp")

    def strike_out(self) -> None:
        """Bring the part into a fault. At a station, the row before may have left it in one."""
        was_powered = self.is_powered
        self.power_up()
        if self.can_drive("OLSNS"):
            self.remove_lamp()
        self.start()
        self.wait(self.start_time)
        if not (was_powered and self.has_timed_out()):
            self.await_fault()

    def cycle_supply(self) -> None:
        """Take the supply away and back into lockout. ENABLE goes and comes there, where it cannot clear a fault."""
        self.power_up(SURELY_LOCKED_OUT)
        self.remove_supply()
        self.power_up(SURELY_LOCKED_OUT)

    @property
    def supply_thirds(self) -> tuple[float, float, float]:
        """Both ends of the table's supply range, and its middle."""
        return self.power.high, (self.power.low + self.power.high) / 2, self.power.low


plan = Plan(
    "LX1688",
    Path(__file__).parent,
    board=Lx1688,
    power=Power("VDD", usual=5.0, low=3.0, high=5.5, current_limit=0.1),
    ratings=ratings(
        digital=("BEPOL", "ENABLE", "SLAVE", "PHA_SYNC", "RMP_RST", "FAULT", "AOUT", "BOUT"),
        analog=(
            *("VDDSW", "I_R", "CPOR", "TRI_C", "BRITE", "CPWM1", "CPWM2"),
            *("OLSNS", "ISNS", "VSNS", "ICOMP", "VCOMP"),
        ),
        analog_low=-0.1,
    ),
    grades={"CPW": Grade((0.0, 70.0)), "IPW": Grade((-40.0, 85.0))},
    defaults=[
        high("VDD_P", heavy=True),
        *CONVENTIONAL,
        low("SLAVE"),
        optional(resistor("I_R", 80e3)),
        optional(capacitor("TRI_C", TRI_FARADS)),
        optional(POR_CAPACITOR),
        optional(capacitor("ICOMP", 10e-9)),
        optional(capacitor("VCOMP", 10e-9)),
    ],
    headline=[
        "uvlo_*",
        "run_frequency_commercial",
        "run_frequency_industrial",
        "burst_duty",
        "strike_sweeps",
    ],
    emulated_part="testplans.lx1688.model.part:Lx1688Model",
)
add_contact_check(plan)
