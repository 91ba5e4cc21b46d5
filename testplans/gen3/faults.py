"""Functional checks: how a fault comes, stays and clears."""

from hil import Check, Need, PartFailure, Plan, drive
from testplans.common.controller import OUTPUT_PROBES
from testplans.gen3.board import G, Gen3


def strike_out(board: Gen3) -> None:
    """Let a strike with no lamp run out, then offer the lamp."""
    board.remove_lamp()
    board.start()
    board.wait(board.start_time + 2 * board.strike_time)
    if board.is_switching():
        raise PartFailure("AOUT still switches long after the strike should have run out")
    board.set_wave("I_SNS", board.lit)


def add_fault_checks(plan: Plan[G], *keeps_enable_high: Need) -> None:
    """`keeps_enable_high` is for a part whose ENABLE may stay high without a supply, which is then cycled alone."""
    needs = [*plan.board.lamp, *OUTPUT_PROBES]

    @plan.checks("fault_latches", "A fault stays, even when lamp current returns", needs=needs)
    def latches(board: G) -> Check:
        """After a strike has run out, the lamp signal is applied and the outputs must stay low for a second."""
        strike_out(board)
        return board.stays_low(after=0.0, watch=1.0, when="after a fault")

    @plan.checks("fault_clears_on_enable", "Cycling ENABLE clears a fault", needs=[*needs, drive("ENABLE")])
    def clears_on_enable(board: G) -> Check:
        """After a strike has run out, ENABLE alone is cycled with the lamp signal on, and the outputs must run."""
        strike_out(board)
        board.restart()
        return board.runs("after ENABLE is cycled")

    @plan.checks(
        "fault_clears_on_supply", "Cycling the supply clears a fault", needs=[*needs, *keeps_enable_high]
    )
    def clears_on_supply(board: G) -> Check:
        """After a strike has run out, the supply is cycled with the lamp signal on, and the outputs must run."""
        strike_out(board)
        board.remove_supply()
        board.light_lamp()
        return board.runs("after the supply is cycled")

    @plan.checks("lamp_loss_shuts_down", "Losing the lamp shuts the outputs down", needs=needs)
    def lamp_loss(board: G) -> list[Check]:
        """The lamp signal is removed in run mode. The outputs must then stay low, also when the signal returns."""
        board.light_lamp()
        board.require_running()
        board.remove_lamp()
        gone = board.stays_low(after=2 * board.check_time, watch=0.05, when="with the lamp gone")
        board.set_wave("I_SNS", board.lit)
        return [gone, board.stays_low(after=0.0, watch=2 * board.start_time, when="when the lamp returns")]
