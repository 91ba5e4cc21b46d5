"""The LXMG1621: its ratings, the conditions of its table, and how its lamps are lit."""

import logging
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
from hil.waveform import BurstRms
from testplans.common import lamp

_log = logging.getLogger(__name__)

CARRIER = 57e3
FREE_BURST = 95.0
FULL = 2.5  # volts on BRITE
SURELY_FULL = 2.6  # the most that a good module needs for it
BRITE_AMPS = 10e-6  # the most that BRITE gives
HOT = ("LAMP1_HI", "LAMP2_HI")
COLD = ("LAMP1_LO", "LAMP2_LO")  # each lamp's return wire, above its sense resistor
LAMPS: tuple[Need, ...] = (drive("BRITE"), *map(probe, COLD))

_LONGEST_STRIKE = 4.5  # seconds: a lamp that has been in the dark can take 3, after the module's own delay
_POLL = 0.2
_MOST_PEAK = 16e-3  # amps
_LEAST_PEAK = 1.5e-3  # below this a lamp is dark
_BURST_PERIOD = 0.02  # longer than that of any working module
_WARMING = 30.0  # seconds: the time constant of a lamp's temperature
_WARM_UP_PAUSES = (2.0, 4.0, 8.0, 16.0, 32.0)
_WARM = 0.01  # of the current, still to come: a third of the scope's own error


class Lxmg1621(Board):
    lamps: dict[str, lamp.Lamp]  # by cold end, once they are lit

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
            lit = [pin for pin, each in self._look().items() if each.peak_amps >= _LEAST_PEAK]
            if len(lit) == count or is_last:
                return lit
            _log.debug("%d lamps are lit, and %d are waited for", len(lit), count)

    def warm_up(self) -> Uncertain:
        """Wait for the lamp current to settle. Returns 1, give or take the share by which it may still move."""
        self.dim(SURELY_FULL)
        first = self.lamps[COLD[0]]
        began, before = self.now(), lamp.rms_volts(self, first, _BURST_PERIOD)
        for pause in _WARM_UP_PAUSES:
            self.wait(pause)
            ended, after = self.now(), lamp.rms_volts(self, first, _BURST_PERIOD)
            to_come = abs(after / before - 1) / (ended - began) * _WARMING
            if to_come < _WARM:
                break
            _log.info("the lamp current may still move by %.1f %%", 100 * to_come)
            began, before = ended, after
        return within(1.0, to_come)

    def _look(self) -> dict[str, lamp.Lamp]:
        return {pin: lamp.look(self, pin, _BURST_PERIOD, CARRIER, _MOST_PEAK) for pin in COLD}

    def dim(self, volts: float) -> None:
        self.trim("BRITE", volts, draws=BRITE_AMPS)
        self.wait(0.1)  # for the input's filter

    def lamp_current(self, pin: str = COLD[0]) -> BurstRms:
        return lamp.current(self, self.lamps[pin], FREE_BURST)

    def low_duty(self, full_amps: Uncertain, pin: str = COLD[0]) -> Uncertain:
        return lamp.low_duty(self, self.lamps[pin], FREE_BURST, full_amps.nominal_value)

    def has_gaps(self, pin: str = COLD[0]) -> bool:
        return lamp.has_gaps(self, self.lamps[pin], _BURST_PERIOD)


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


@plan.proves_contact(needs=[*LAMPS, *(optional(probe(pin)) for pin in HOT)])
def contact(board: Lxmg1621) -> Check:
    board.light_lamps()
    for pin in filter(board.can_probe, HOT):
        lamp.require_no_short(board, pin, _BURST_PERIOD, CARRIER)
    return Check(True, "both lamps are lit")
