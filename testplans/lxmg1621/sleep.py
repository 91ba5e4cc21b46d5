"""The SLEEP input, and the current that the module takes asleep."""

from dataclasses import replace

from hil import SWEPT, Check, PartFailure, Reading, Uncertain, Unmeasurable, current, drive, low
from hil.methods import current_at
from testplans.lxmg1621.part import (
    FULL,
    HOT_PROBES,
    LAMPS,
    LEAST_START_SUPPLY,
    RUNS_FROM,
    SLEEPS_UP_TO,
    Lxmg1621,
    plan,
)

_APPROACH = 0.9  # of a level, so that a supply's overshoot stays below it
_SETTLING = 1.0  # for the input capacitors to charge
_RISING_SUPPLY = 5.0  # volts that every power-up passes through, below the module's range
_RESTRIKE = 1.0  # seconds in which a lamp that has just been lit would strike again


def _lit_with(board: Lxmg1621, volts: float, due: int, harder: int = 0) -> int:
    """Count the lit lamps, once there are `due`. `harder` is the side of `volts` on which the source's error falls."""
    board.set("SLEEP", volts + harder * board.settable("SLEEP", volts).bound)
    return len(board.wait_for_lamps(due))


def highest_level(board: Lxmg1621) -> float:
    """SLEEP is rated up to VIN at the module, which is below the supply's setting by its error and its leads' drop."""
    supply = board.volts("VIN", draws=board.power.current_limit)
    return float(supply.nominal_value - 2 * supply.std_dev - board.settable("SLEEP", board.supply).bound)


@plan.measures("sleep_high_level", needs=[*LAMPS, drive("SLEEP", span=(0.0, plan.power.high))])
def high_level(board: Lxmg1621) -> list[Check]:
    """From sleep, SLEEP goes to 2.2 V, and then as near to VIN as is safe. Both lamps must light each time."""
    board.set("BRITE", FULL)
    board.power_up()
    checks = []
    for volts, harder in ((RUNS_FROM, -1), (highest_level(board), 0)):
        if _lit_with(board, 0.0, 0):
            raise PartFailure("the lamps stay lit with 0 V on SLEEP")
        board.set("SLEEP", _APPROACH * volts)
        lit = _lit_with(board, volts, 2, harder)
        checks.append(Check(lit == 2, f"{lit} of 2 lamps light with {volts:.3g} V on SLEEP"))
    return checks


@plan.measures("sleep_low_level", needs=[*LAMPS, drive("SLEEP", span=(-0.3, 0.0))])
def low_level(board: Lxmg1621) -> list[Check]:
    """With the lamps lit, SLEEP goes to 0.8 V, and then to -0.3 V. Both must go out each time."""
    board.power_up()
    checks = []
    for volts, harder in ((SLEEPS_UP_TO, 1), (-0.3, 0)):
        board.set("SLEEP", 5.0)
        board.light_lamps()
        lit = _lit_with(board, volts, 0, harder)
        checks.append(Check(lit == 0, f"{lit} of 2 lamps stay lit with {volts:g} V on SLEEP"))
    return checks


def _require_off(board: Lxmg1621, supply: float) -> None:
    """A lamp can be dark with high voltage on it, which only a probe on its hot end shows."""
    if live := board.wait_for_lamps(0) or board.live_outputs():
        raise PartFailure(f"{live[0]} stays on with {SLEEPS_UP_TO:g} V on SLEEP and {supply:g} V on VIN")


@plan.checks(
    "sleep_switches_both_lamps",
    "SLEEP turns both outputs off and on, at any supply",
    needs=[*LAMPS, *HOT_PROBES, drive("SLEEP")],
    supply=SWEPT,
)
def switches_both(board: Lxmg1621) -> Check:
    """At 13.8 V and at 11 V, both lamps must light with 2.2 V on SLEEP, and go out with 0.8 V. They must then stay
    out with only 5 V on VIN. Hot ends that have a probe must be off too."""
    board.set("BRITE", FULL)
    board.set("SLEEP", 0.0)
    for supply in (board.power.high, LEAST_START_SUPPLY):
        board.require_lamp_supply(supply)
        board.power_up(supply)
        if (lit := _lit_with(board, RUNS_FROM, 2, harder=-1)) != 2:
            return Check(
                False, f"{lit} of 2 lamps light with {RUNS_FROM:g} V on SLEEP and {supply:g} V on VIN"
            )
        board.set("SLEEP", SLEEPS_UP_TO + board.settable("SLEEP", SLEEPS_UP_TO).bound)
        _require_off(board, supply)
    board.power_up(_RISING_SUPPLY)
    board.wait(_RESTRIKE)
    _require_off(board, _RISING_SUPPLY)
    return Check(True, "both lamps follow SLEEP")


@plan.measures("sleep_input_current", needs=[*LAMPS, current("SLEEP")])
def input_current(board: Lxmg1621) -> Reading:
    """The SMU holds SLEEP at 5 V, with the lamps lit, and reads the current."""
    if board.has_resistor("VSYNC", "SLEEP"):
        raise Unmeasurable("the current in the resistor from VSYNC to SLEEP would be read as the pin's")
    board.power_up()
    board.set("SLEEP", 5.0)
    board.light_lamps()
    return Reading(current_at(board, "SLEEP", 5.0))


def current_asleep(board: Lxmg1621) -> Uncertain:
    board.power = replace(board.power, current_limit=0.1)
    board.power_up()
    board.wait(_SETTLING)
    return board.amps("VIN")


@plan.measures("sleep_current", needs=[current("VIN"), low("SLEEP")], supply=12.0)
def sleep_current(board: Lxmg1621) -> Reading:
    """The SMU powers the module with SLEEP low, and reads the current once its capacitors have charged."""
    return Reading(current_asleep(board))
