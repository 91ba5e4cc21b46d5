"""The SLEEP input, and the current that the module takes asleep."""

from dataclasses import replace

from hil import Check, Reading, current, drive, low
from hil.methods import current_at
from testplans.lxmg1621.part import FULL, LAMPS, Lxmg1621, plan

_SETTLING = 1.0  # to strike, or for the input capacitors to charge


def _lit_with(board: Lxmg1621, volts: float, harder: int = 0) -> int:
    """Count the lit lamps. `harder` is the side of `volts` on which the source's error must fall."""
    board.set("SLEEP", volts + harder * board.settable("SLEEP", volts).bound)
    board.wait(_SETTLING)
    return board.lit_lamps()


@plan.measures("sleep_high_level", needs=[*LAMPS, drive("SLEEP", span=(0.0, plan.power.high))])
def high_level(board: Lxmg1621) -> list[Check]:
    """From sleep, SLEEP goes to 2.2 V, and then to VIN. Both lamps must light each time."""
    board.set("BRITE", FULL)
    board.power_up()
    checks = []
    for volts, harder in ((2.2, -1), (board.supply, 0)):
        board.set("SLEEP", 0.0)
        board.wait(0.1)
        lit = _lit_with(board, volts, harder)
        checks.append(Check(lit == 2, f"{lit} of 2 lamps light with {volts:g} V on SLEEP"))
    return checks


@plan.measures("sleep_low_level", needs=[*LAMPS, drive("SLEEP", span=(-0.3, 0.0))])
def low_level(board: Lxmg1621) -> list[Check]:
    """With the lamps lit, SLEEP goes to 0.8 V, and then to -0.3 V. Both must go out each time."""
    board.power_up()
    checks = []
    for volts, harder in ((0.8, 1), (-0.3, 0)):
        board.set("SLEEP", 5.0)
        board.light_lamps()
        lit = _lit_with(board, volts, harder)
        checks.append(Check(lit == 0, f"{lit} of 2 lamps stay lit with {volts:g} V on SLEEP"))
    return checks


@plan.measures("sleep_input_current", needs=[*LAMPS, current("SLEEP")])
def input_current(board: Lxmg1621) -> Reading:
    """The SMU holds SLEEP at 5 V, with the lamps lit, and reads the current."""
    board.power_up()
    board.set("SLEEP", 5.0)
    board.light_lamps()
    return Reading(current_at(board, "SLEEP", 5.0))


@plan.measures("sleep_current", needs=[current("VIN"), low("SLEEP")], supply=12.0)
def sleep_current(board: Lxmg1621) -> Reading:
    """The SMU powers the module with SLEEP low, and reads the current once its capacitors have charged."""
    board.power = replace(board.power, current_limit=0.1)
    board.power_up()
    board.wait(_SETTLING)
    return Reading(board.amps("VIN"))
