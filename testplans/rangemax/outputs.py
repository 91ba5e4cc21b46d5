"""How the LX1686 or LX1688 gets into the modes in which both outputs are checked."""

from collections.abc import Callable, Sequence

from hil import Need, Plan
from testplans.common import modes
from testplans.common.controller import OUTPUTS
from testplans.rangemax.board import R, RangeMax


def _record_strike(board: RangeMax, duration: float, interval: float) -> modes.Records:
    board.start()
    board.wait(board.start_time)
    return board.capture_all(OUTPUTS, duration, interval)


def add_output_checks(plan: Plan[R], dimmer: Sequence[Need], halve: Callable[[R], float]) -> None:
    """`halve` dims a running part to bursts of half their period, and returns their rate. It needs `dimmer`."""

    def dim(board: R, supply: float) -> float:
        board.light_lamp(supply)
        rate = halve(board)
        board.settle_loops()
        return rate

    modes.add_run_check(plan)
    modes.add_burst_checks(plan, dimmer, dim)
    modes.add_strike_check(plan, _record_strike)
    modes.add_sleep_check(plan)
