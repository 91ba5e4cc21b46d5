"""The LXMG1621: its ratings, the conditions of its table, and how its lamps are lit."""

import logging
from collections.abc import Sequence
from pathlib import Path

from hil import (
    Board,
    Check,
    Grade,
    Need,
    PartFailure,
    Plan,
    Power,
    Rating,
    Uncertain,
    drive,
    high,
    low,
    optional,
    probe,
    within,
)
from testplans.common import lamp

_log = logging.getLogger(__name__)

CARRIER = 57e3
FREE_BURST = 95.0
FULL = 2.5  # volts on BRITE
SURELY_FULL = 2.6  # the most that a good module needs for it
HALF_BRIGHT = 1.25
BRITE_AMPS = 10e-6  # the most that BRITE gives
BRITE_OHMS = 47e3  # that a bench may have from BRITE to ground, to show that current
FULL_BRITE_AMPS = BRITE_AMPS + SURELY_FULL / BRITE_OHMS  # the most that its source gives at full brightness
RUNS_FROM, SLEEPS_UP_TO = 2.2, 0.8  # volts on SLEEP
LEAST_START_SUPPLY = 11.0  # volts: the start voltage is promised above 10.8 V, and the leads take some
MOST_WATTS = 16.0  # from the supply: the 10 W of two lamps, at 63 %. Other makers' inverters must reach 76 %
HOT = ("LAMP1_HI", "LAMP2_HI")
COLD = ("LAMP1_LO", "LAMP2_LO")  # each lamp's return wire, above its sense resistor
LAMPS: tuple[Need, ...] = (drive("BRITE"), *map(probe, COLD))
HOT_PROBES: tuple[Need, ...] = tuple(optional(probe(pin)) for pin in HOT)

_LONGEST_STRIKE = 4.5  # seconds: a lamp that has been in the dark can take 3, after the module's own delay
_POLL = 0.2
_MOST_PEAK = 16e-3  # amps
_LEAST_PEAK = 1.5e-3  # below this a lamp is dark
_BURST_PERIOD = 0.02  # longer than that of any working module
_WARMING = 30.0  # seconds: the time constant of a lamp's temperature
_WARM_UP_PAUSES = (2.0, 4.0, 8.0, 16.0, 32.0)
_WARM = 0.01  # of the current, still to come: a third of the scope's own error


class Lxmg1621(Board):
    lamps: list[lamp.Lamp]  # in the order of COLD, once they are lit

    def light_lamps(self) -> None:
        """Strike at full brightness, as a dimmed lamp may not."""
        self.require_lamp_supply(self.supply)
        self.power_up()
        self.set("BRITE", FULL)
        lit = self.wait_for_lamps(len(COLD))
        if dark := [number for number, pin in enumerate(COLD, 1) if pin not in lit]:
            raise PartFailure(
                f"lamp {dark[0]} takes no current: it is open, or the module is dead or missing"
            )
        self.lamps = self._look()  # the last look may have caught a lamp striking, or lit alone

    def wait_for_lamps(self, count: int) -> list[str]:
        """Wait until so many lamps are lit, or for as long as a strike can take. Returns the lit ones' cold ends."""
        deadline = self.now() + min(_LONGEST_STRIKE, self.open_lamp_limit)  # a dark lamp may be an open one
        while True:
            self.wait(_POLL)
            is_last = self.now() >= deadline
            lit = [each.pin for each in self._look() if each.peak_amps >= _LEAST_PEAK]
            if len(lit) == count or is_last:
                return lit
            _log.debug("%d lamps are lit, and %d are waited for", len(lit), count)

    def warm_up(self) -> Uncertain:
        """Wait for both currents to settle. Returns 1, give or take the share by which they may still move."""
        self.dim(SURELY_FULL)
        began, before = self.now(), lamp.rms_volts(self, self.lamps, _BURST_PERIOD)
        for pause in _WARM_UP_PAUSES:
            self.wait(pause)
            ended, after = self.now(), lamp.rms_volts(self, self.lamps, _BURST_PERIOD)
            change = max(abs(new / old - 1) for new, old in zip(after, before, strict=True))
            to_come = change / (ended - began) * _WARMING
            if to_come < _WARM:
                break
            _log.info("the lamp current may still move by %.1f %%", 100 * to_come)
            began, before = ended, after
        return within(1.0, to_come)

    def _look(self) -> list[lamp.Lamp]:
        return lamp.look_at_all(self, COLD, _BURST_PERIOD, CARRIER, _MOST_PEAK)

    def dim(self, volts: float) -> None:
        self.trim("BRITE", volts, draws=BRITE_AMPS)
        self.wait(0.1)  # for the input's filter

    def lamp_currents(self) -> list[lamp.LampCurrent]:
        return lamp.currents(self, self.lamps, FREE_BURST)

    def low_duties(self, full_amps: Sequence[Uncertain]) -> list[Uncertain]:
        return lamp.low_duties(self, self.lamps, FREE_BURST, [amps.nominal_value for amps in full_amps])

    def has_gaps(self) -> bool:
        """Return whether the current of either lamp has a gap."""
        return any(lamp.have_gaps(self, self.lamps, _BURST_PERIOD))

    def live_outputs(self) -> list[str]:
        """Return the hot ends that have a probe and a lamp's voltage on them."""
        probed = filter(self.can_probe, HOT)
        return [pin for pin in probed if lamp.has_voltage(self, pin, _BURST_PERIOD, CARRIER)]


plan = Plan(
    "LXMG1621",
    Path(__file__).parent,
    board=Lxmg1621,
    power=Power("VIN", usual=12.0, low=10.2, high=13.8, current_limit=2.0),
    ratings={
        "VIN": Rating(-0.3, 18.0),
        "BRITE": Rating(-0.3, 6.5),
        # With VIN off they are allowed what turns no junction on, or not even a source at 0 V would do.
        **dict.fromkeys(("SLEEP", "VSYNC"), Rating(-0.3, lambda levels: max(0.35, levels["VIN"]))),
        **dict.fromkeys((*HOT, *COLD), Rating(0.0, 0.0)),  # outputs, which no source may drive
    },
    grades={variant: Grade((0.0, 70.0), variant) for variant in ("-01", "-02", "-04")},
    defaults=[high("SLEEP", ceiling=5.0), optional(low("VSYNC", or_open=True))],
    headline=["lamp_current_*", "lamp_start_voltage", "run_frequency", "burst_duty_range"],
    emulated_part="testplans.lxmg1621.model.part:Lxmg1621Model",
    high_voltage=2600.0,  # 1800 V RMS
)


@plan.proves_contact(needs=[*LAMPS, *HOT_PROBES])
def contact(board: Lxmg1621) -> Check:
    board.light_lamps()
    for pin in filter(board.can_probe, HOT):
        lamp.require_no_short(board, pin, _BURST_PERIOD, CARRIER)
    return Check(True, "both lamps are lit")
