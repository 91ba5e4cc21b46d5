"""Functional check: FAULT is high in a fault and low in every other mode, over the supply range."""

from collections.abc import Iterator

from hil import SWEPT, Check, Unmeasurable, current, optional, power, resistor
from testplans.common.doubt import doubt, exceeds
from testplans.lx1688.part import DIMMABLE, FAULT_LEVEL, SEES_FAULT, Lx1688, plan

_NAME = "fault_flag"
_NEEDS = (*Lx1688.switched_lamp, DIMMABLE, power("VDD", up_to=plan.power.high), *SEES_FAULT)
# The table's limits.
_MOST_DROP, _HIGHEST_LOW = 0.5, 1.0  # volts
_LEAST_AMPS = 10e-3
_LOAD = 180.0  # ohms, into which 10 mA still flow at a supply of 3 V
# The table's 10 mA, less the 4 mA that the buffers may take until the fault, and one digit of the read-back.
_LEAST_RISE = 5e-3
_COARSEST_READ_BACK = 15e-3  # amps of U, beyond which a supply's last digit may be 10 mA

Seen = Iterator[tuple[float, str]]


def _in_fault(board: Lx1688) -> Seen:
    """Yield each supply, and the mode in words, with the part in a fault there."""
    board.strike_out()
    for supply in board.supply_thirds:
        board.power_up(supply)
        yield supply, f"in a fault at {supply:g} V"


def _in_other_modes(board: Lx1688) -> Seen:
    board.cycle_supply()
    for supply in board.supply_thirds:
        board.light_lamp(supply)
        yield supply, f"in run mode at {supply:g} V"
    middle = board.supply_thirds[1]
    board.power_up(middle)
    board.set("BRITE", 0.0)
    yield middle, "while the lamp is dark"
    board.restore("BRITE")
    board.remove_lamp()
    yield middle, "in the strike"
    board.light_lamp()


def _is_high(board: Lx1688, supply: float, when: str) -> Iterator[Check]:
    level = board.volts("FAULT")
    is_short = exceeds(board.volts("VDD") - level, _MOST_DROP)
    yield Check(not is_short, f"FAULT is at {level.nominal_value:.2f} V {when}")
    if board.can_read_amps("FAULT"):
        board.set("FAULT", supply - 1.0, limit=6 * _LEAST_AMPS)
        given = -board.amps("FAULT")
        board.release("FAULT")
        is_weak = exceeds(_LEAST_AMPS - given, 0.0)
        yield Check(not is_weak, f"it gives {given.nominal_value * 1e3:.1f} mA {when}")


@plan.checks(
    _NAME,
    "FAULT is high in a fault, and only then",
    needs=[*_NEEDS, FAULT_LEVEL, optional(current("FAULT")), resistor("FAULT", None)],
    supply=SWEPT,
)
def by_level(board: Lx1688) -> list[Check]:
    """FAULT is read in a fault and in run mode at three supplies, in darkness and in the strike. It fails if it is
    outside the table's levels by more than U. With an SMU, it must also give 10 mA at each supply."""
    checks = [check for supply, when in _in_fault(board) for check in _is_high(board, supply, when)]
    for _, when in _in_other_modes(board):
        level = board.volts("FAULT")
        is_high = exceeds(level, _HIGHEST_LOW)
        checks.append(Check(not is_high, f"FAULT is at {level.nominal_value:.2f} V {when}"))
    return checks


@plan.measures(
    _NAME,
    needs=[*_NEEDS, current("VDD", or_supply=True), resistor("FAULT", _LOAD)],
    supply=SWEPT,
    fallback=True,
)
def by_supply_current(board: Lx1688) -> list[Check]:
    """FAULT feeds 180 ohms. The supply must read 5 mA more in a fault than in run mode at three supplies, and than in
    darkness and in the strike. The read-back's offset is the same in each, and cancels."""
    in_fault = {supply: board.amps("VDD") for supply, _ in _in_fault(board)}
    if any(doubt(amps) > _COARSEST_READ_BACK for amps in in_fault.values()):
        raise Unmeasurable("the supply's read-back is too coarse to show FAULT's 10 mA")
    checks = []
    for supply, when in _in_other_modes(board):
        rise = (in_fault[supply] - board.amps("VDD")).nominal_value
        seen = f"FAULT's load takes {rise * 1e3:.0f} mA more in a fault than {when}"
        checks.append(Check(rise >= _LEAST_RISE, seen))
    return checks
