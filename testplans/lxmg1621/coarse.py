"""Coarse checks of the currents into the module's pins, for a bench with no SMU.

They find a leak or a broken part. A pass does not show that a pin meets the table.
"""

from hil import Check, Uncertain, current, drive, resistor, volts, wave
from testplans.common.doubt import doubt, exceeds
from testplans.lxmg1621.part import BRITE_OHMS, FULL, LAMPS, MOST_WATTS, Lxmg1621, plan
from testplans.lxmg1621.sleep import current_asleep, highest_level

_MOST_IDLE_AMPS = (
    1e-3  # asleep, or into SLEEP: the table allows a tenth of it, and the rest is for the fixture
)
# Half of the table's least, and 1.5 times its most: it gives the current only at 0 V.
_BRITE_AMPS = (3e-6, 15e-6)
_VSYNC_OHMS = (60e3, 75e3)  # the table's
_FEED_OHMS = 100e3  # from SLEEP to VSYNC
_FEED_VOLTS = (2.5, 10.0)  # on SLEEP: the module runs, and VSYNC goes from about 1 to 4 V
_FEED_SETTLING = 0.05
_MAINS_CYCLES = 0.1  # seconds that hold whole cycles of both 50 and 60 Hz


def _at_most(pin: str, amps: Uncertain, most: float) -> Check:
    fails_above = most + doubt(amps)
    seen = f"{pin} takes {amps.nominal_value * 1e3:.1f} mA, and this bench fails it above {fails_above * 1e3:.1f} mA"
    return Check(amps.nominal_value <= fails_above, seen)


@plan.checks(
    "sleep_current_not_excessive",
    "Asleep, the supply current is not far above the table's 50 uA",
    needs=[current("VIN", or_supply=True), drive("SLEEP")],
    supply=12.0,
)
def asleep(board: Lxmg1621) -> Check:
    """An SMU or the supply reads VIN's current with SLEEP low. It fails if that is over 1 mA by more than U."""
    board.set("SLEEP", 0.0)
    return _at_most("VIN", current_asleep(board), _MOST_IDLE_AMPS)


@plan.checks(
    "run_current_not_excessive",
    "The module is efficient, and SLEEP can be wired to VIN",
    needs=[*LAMPS, current("SLEEP", or_supply=True)],  # VIN stays on the supply: no SMU can light the lamps
    supply=12.0,
)
def running(board: Lxmg1621) -> Check:
    """At full brightness, with SLEEP near VIN, their sources read their currents. It fails if VIN takes over 16 W,
    or SLEEP over 1 mA, by more than U."""
    board.power_up()
    board.set("SLEEP", highest_level(board))
    board.light_lamps()
    into_sleep = _at_most("SLEEP", board.amps("SLEEP"), _MOST_IDLE_AMPS)
    if not board.can_read_amps("VIN"):
        return Check(into_sleep.passed, f"{into_sleep.detail}; the supply cannot read VIN's current")
    into_vin = _at_most("VIN", board.amps("VIN"), MOST_WATTS / board.supply)
    return Check(into_vin.passed and into_sleep.passed, f"{into_vin.detail}; {into_sleep.detail}")


@plan.checks(
    "brite_current_plausible",
    "BRITE gives a current that is not far from the table's 6 to 10 uA",
    needs=[*LAMPS, wave("BRITE"), resistor("BRITE", BRITE_OHMS)],  # a generator that is off is open
)
def brite_current(board: Lxmg1621) -> Check:
    """BRITE is left to its own current in 47 kohm. The duty must lie between those that the generator gives with
    the volts of 3 uA and of 15 uA."""

    def duty() -> float:
        return float(board.lamp_currents()[0].duty.nominal_value)

    board.light_lamps()
    bounds = []
    for amps in _BRITE_AMPS:
        board.dim(amps * BRITE_OHMS)
        bounds.append(duty())
    board.release("BRITE")
    board.wait(0.2)  # for the input's filter, which the resistor makes slower
    least, most, own = *bounds, duty()
    return Check(
        least <= own <= most, f"its own current gives a duty of {own:.1%}; {least:.1%} to {most:.1%} pass"
    )


def _vsync_volts(board: Lxmg1621) -> Uncertain:
    if not board.can_probe("VSYNC"):
        return board.volts("VSYNC", source_ohms=_FEED_OHMS)
    record = board.capture("VSYNC", _MAINS_CYCLES, _MAINS_CYCLES / 1000, window=(0.0, max(_FEED_VOLTS) / 2))
    return record.level(float(record.between(record.start, record.start + _MAINS_CYCLES).volts.mean()))


@plan.checks(
    "vsync_impedance_plausible",
    "VSYNC's impedance is not far from the table's 60 to 75 kohm",
    needs=[
        drive("SLEEP"),
        drive("BRITE"),
        wave("VSYNC"),
        volts("VSYNC", or_scope=True),
        resistor("VSYNC", _FEED_OHMS, to="SLEEP"),
    ],
    supply=12.0,
)
def vsync_impedance(board: Lxmg1621) -> Check:
    """SLEEP feeds VSYNC through 100 kohm, and goes from 2.5 to 10 V. It fails if VSYNC's share of that step is
    outside what the table gives, by more than U."""
    board.power_up()
    board.set("BRITE", FULL)
    board.release("VSYNC")
    points = []
    for level in _FEED_VOLTS:
        board.set("SLEEP", level)
        board.wait(_FEED_SETTLING)
        points.append((board.volts("SLEEP"), _vsync_volts(board)))
    (low_feed, low_volts), (high_feed, high_volts) = points
    share = (high_volts - low_volts) / (high_feed - low_feed)
    feed = board.resistance("VSYNC", "SLEEP")
    probe_siemens = 1 / board.probe_ohms("VSYNC") if board.can_probe("VSYNC") else 0.0
    least, most = (1 / (1 + feed * (1 / ohms + probe_siemens)) for ohms in _VSYNC_OHMS)
    is_outside = exceeds(least - share, 0.0) or exceeds(share - most, 0.0)
    due = f"{least.nominal_value:.0%} to {most.nominal_value:.0%}"
    return Check(not is_outside, f"VSYNC follows by {share.nominal_value:.0%}, where the table gives {due}")
