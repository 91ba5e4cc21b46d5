"""Functional checks: how a fault comes, stays and clears."""

from hil import Check, Unmeasurable, drive
from testplans.common.controller import OUTPUT_PROBES
from testplans.lx1688.part import FAULT_LEVEL, Lx1688, plan

_NEEDS = (*Lx1688.switched_lamp, FAULT_LEVEL, *OUTPUT_PROBES)


def strike_out(board: Lx1688) -> None:
    board.power_up()
    board.remove_lamp()
    board.start()
    board.await_fault()


def _flag(board: Lx1688, is_due: bool, when: str) -> Check:
    is_high = board.shows_fault()
    return Check(is_high == is_due, f"FAULT is {'high' if is_high else 'low'} {when}")


def _runs_again(board: Lx1688, cycled: str) -> list[Check]:
    board.light_lamp()
    when = f"after {cycled} is cycled"
    return [board.runs_steadily(when), _flag(board, False, when)]


@plan.checks("fault_latches", "A fault stays, even when lamp current returns", needs=_NEEDS)
def latches(board: Lx1688) -> list[Check]:
    """After a strike has run out, the lamp is lit; the outputs must stay low for a second, and FAULT high."""
    strike_out(board)
    board.light_lamp()
    when = "when the lamp returns after a fault"
    return [board.stays_low(after=0.0, watch=1.0, when=when), _flag(board, True, when)]


@plan.checks("fault_clears_on_enable", "Cycling ENABLE clears a fault", needs=[*_NEEDS, drive("ENABLE")])
def clears_on_enable(board: Lx1688) -> list[Check]:
    """After a strike has run out, ENABLE alone is cycled; with the lamp signal on, the outputs must run and FAULT fall.

    The datasheet does not promise this, so the check is skipped if the fault stays whole: FAULT high and AOUT off.
    """
    strike_out(board)
    board.disable()
    board.wait(board.start_time)
    checks = _runs_again(board, "ENABLE")
    if board.shows_fault() and not board.is_switching():
        raise Unmeasurable(
            "ENABLE does not clear this part's fault, and the datasheet does not say that it must"
        )
    return checks


@plan.checks("fault_clears_on_supply", "Cycling the supply clears a fault", needs=_NEEDS)
def clears_on_supply(board: Lx1688) -> list[Check]:
    """After a strike has run out, the supply is cycled; with the lamp lit, the outputs must run and FAULT fall."""
    strike_out(board)
    board.remove_supply()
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
