"""Both outputs across the supply's range: regulation, and that they dim alike."""

from hil import SWEPT, Check, PartFailure, Unmeasurable
from testplans.common.lamp import LampCurrent
from testplans.lxmg1621.part import HALF_BRIGHT, LAMPS, MOST_WATTS, Lxmg1621, plan

_FUNCTIONAL = (8.0, 16.0)  # volts
_SETTLING = 0.1  # seconds for the current's loop, after a step of the supply
_REGULATED = 0.1  # of the value at 12 V: about the tolerance that the table gives current and frequency
_SAME_DUTY = 0.1  # of the other lamp's; the makers of panels ask two lamps to balance to about 8 %


def _change_supply(board: Lxmg1621, volts: float) -> None:
    board.require_lamp_supply(volts)
    if board.power.current_limit * volts < MOST_WATTS:  # a good module could then pull the supply down
        raise Unmeasurable(f"needs a current limit of {MOST_WATTS / volts:.2g} A, at {volts:g} V")
    board.power_up(volts)
    board.wait(_SETTLING)


def _dimmed_at(board: Lxmg1621, volts: float) -> list[LampCurrent]:
    _change_supply(board, volts)
    try:
        return board.lamp_currents()
    except PartFailure as failure:
        raise PartFailure(f"{failure}, at {volts:g} V") from failure


def _dim_alike(currents: list[LampCurrent], volts: float) -> Check:
    first, second = (each.duty.nominal_value for each in currents)
    have_bursts = all(each.rate is not None for each in currents)
    is_alike = abs(second / first - 1) <= _SAME_DUTY
    return Check(have_bursts and is_alike, f"the duties are {first:.1%} and {second:.1%} at {volts:g} V")


def _is_regulated(number: int, here: LampCurrent, usual: LampCurrent, volts: float) -> Check:
    amps = here.in_burst.nominal_value / usual.in_burst.nominal_value - 1
    hertz = here.carrier / usual.carrier - 1
    moves = f"lamp {number} moves by {amps:+.1%} in current and {hertz:+.1%} in frequency at {volts:g} V"
    return Check(max(abs(amps), abs(hertz)) <= _REGULATED, moves)


@plan.checks(
    "regulated_over_supply",
    "From 10.2 to 13.8 V, both lamps keep their current and their frequency, and dim alike",
    needs=LAMPS,
    supply=SWEPT,
)
def regulated(board: Lxmg1621) -> list[Check]:
    """At half brightness, and at 10.2 and 13.8 V, each lamp's current within a burst and its frequency must be
    within 10 % of those at 12 V. At all three, the two lamps' duties must agree within 10 %."""
    board.light_lamps()
    board.dim(HALF_BRIGHT)
    usual = board.lamp_currents()
    checks = []
    for volts in (board.power.low, board.power.high):
        currents = _dimmed_at(board, volts)
        for number, (here, before) in enumerate(zip(currents, usual, strict=True), 1):
            checks.append(_is_regulated(number, here, before, volts))
        checks.append(_dim_alike(currents, volts))
    return [*checks, _dim_alike(usual, board.supply)]


@plan.checks("runs_from_8_to_16v", "The module works from 8 to 16 V", needs=LAMPS, supply=SWEPT)
def runs_over_range(board: Lxmg1621) -> list[Check]:
    """The lamps are lit at 12 V. At half brightness, both must stay lit at 8 V and at 16 V."""
    board.light_lamps()
    board.dim(HALF_BRIGHT)
    checks = []
    for volts in _FUNCTIONAL:
        _change_supply(board, volts)
        lit = len(board.wait_for_lamps(2))
        checks.append(Check(lit == 2, f"{lit} of 2 lamps are lit at {volts:g} V"))
    return checks
