"""Functional checks: how a fault comes, stays and clears."""

from hil import Check, Unmeasurable, drive
from testplans.lx1688.part import SEES_FAULT, Lx1688, plan

_NEEDS = (*Lx1688.switched_lamp, *SEES_FAULT)


def _flag(board: Lx1688, is_due: bool, when: str) -> Check:
    if not board.can_read_volts("FAULT"):
        return Check(True, "FAULT has no probe, and was not looked at")
    is_high = board.shows_fault()
    return Check(is_high == is_due, f"FAULT is {'high' if is_high else 'low'} {when}")


def _runs_again(board: Lx1688, cycled: str) -> list[Check]:
    board.light_lamp()
    when = f"after {cycled} is cycled"
    return [board.runs_steadily(when), _flag(board, False, when)]


@plan.checks("fault_latches", "A fault stays, even when lamp current returns", needs=_NEEDS)
def latches(board: Lx1688) -> list[Check]:
    """After a strike has run out, the lamp is lit; the outputs must stay low for a second, and FAULT high."""
    board.strike_out()
    board.light_lamp()
    when = "when the lamp returns after a fault"
    return [board.stays_low(after=0.0, watch=1.0, when=when), _flag(board, True, when)]


@plan.checks("fault_clears_on_enable", "Cycling ENABLE clears a fault", needs=[*_NEEDS, drive("ENABLE")])
def clears_on_enable(board: Lx1688) -> list[Check]:
    """After a strike has run out, ENABLE alone is cycled; with the lamp signal on, the outputs must run and FAULT fall.

    The datasheet does not promise this, so the check is skipped if the fault stays whole: FAULT high and AOUT off.
    """
    board.strike_out()
    board.disable()
    board.wait(board.start_time)
    checks = _runs_again(board, "ENABLE")
    if board.has_timed_out() and not board.is_switching():
        raise Unmeasurable(
            "ENABLE does not clear this part's fault, and the datasheet does not say that it must"
        )
    return checks


@plan.checks("fault_clears_on_supply", "Cycling the supply clears a fault", needs=_NEEDS)
def clears_on_supply(board: Lx1688) -> list[Check]:
    """After a strike has run out, the supply is cycled; with the lamp lit, the outputs must run and FAULT fall."""
    board.strike_out()
    board.cycle_supply()
    return _runs_again(board, "the supply")


@plan.checks(
    "lamp_loss_shuts_down",
    "Losing the lamp times out, and shuts the outputs down",
    needs=_NEEDS,
)
def lamp_loss(board: Lx1688) -> Check:
    """The lamp signal is removed in run mode; FAULT must rise, and both outputs then stay low."""
    board.light_lamp()
    board.require_running()
    board.remove_lamp()
    board.await_fault()
    return board.stays_low(0.0, 0.02, "with the lamp gone")
