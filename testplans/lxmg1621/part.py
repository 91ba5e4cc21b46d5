"""The LXMG1621: its ratings, the conditions of its table, and how its lamps are lit."""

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
    drive,
    high,
    low,
    optional,
    probe,
)
from hil.waveform import BurstRms
from testplans.common import lamp

CARRIER = 57e3
FREE_BURST = 95.0
FULL = 2.5  # volts on BRITE
HOT = ("LAMP1_HI", "LAMP2_HI")
COLD = ("LAMP1_LO", "LAMP2_LO")  # each lamp's return wire, above its sense resistor
LAMPS: tuple[Need, ...] = (drive("BRITE"), *map(probe, COLD))

_STRIKE_TIME = 1.0
_MOST_PEAK = 16e-3  # amps
_LEAST_PEAK = 1.5e-3  # below this a lamp is dark
_BURST_PERIOD = 0.02  # longer than that of any working module


class Lxmg1621(Board):
    lamps: dict[str, lamp.Lamp]  # by cold end, once they are lit

    def light_lamps(self) -> None:
        """Strike at full brightness, as a dimmed lamp may not."""
        self.require_lamp_supply(self.supply)
        self.power_up()
        self.set("BRITE", FULL)
        self.wait(_STRIKE_TIME)
        self.lamps = self._look()
        for number, each in enumerate(self.lamps.values(), 1):
            if each.peak_amps < _LEAST_PEAK:
                raise PartFailure(
                    f"lamp {number} takes no current: it is open, or the module is dead or missing"
                )

    def lit_lamps(self) -> int:
        return sum(each.peak_amps >= _LEAST_PEAK for each in self._look().values())

    def _look(self) -> dict[str, lamp.Lamp]:
        return {pin: lamp.look(self, pin, _BURST_PERIOD, CARRIER, _MOST_PEAK) for pin in COLD}

    def dim(self, volts: float) -> None:
        self.trim("BRITE", volts, draws=10e-6)
        self.wait(0.1)  # for the input's filter

    def lamp_current(self, pin: str = COLD[0]) -> BurstRms:
        return lamp.current(self, self.lamps[pin], FREE_BURST)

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
