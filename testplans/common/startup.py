"""Undervoltage lockout and ENABLE: the levels at which the outputs start and stop."""

from collections.abc import Callable, Sequence

from hil import (
    SWEPT,
    Check,
    Need,
    Plan,
    Reading,
    Uncertain,
    drive,
    with_deviation,
)
from hil.methods import Search, dc_threshold
from testplans.common.controller import OUTPUT_PROBES, C, Controller
from testplans.common.falling import HEADROOM, falling_threshold
from testplans.common.repeatability import COMPARATOR_NOISE

UVLO_SEARCH = (1.4, 3.9)
_RUNNING_SUPPLY = 4.0  # above any UVLO threshold that the search can find


def _threshold(board: Controller, pin: str, search: Search) -> Uncertain:
    found = dc_threshold(board, pin, search, draws=board.most_amps(pin))
    return found + with_deviation(0.0, COMPARATOR_NOISE)


def starts_at(board: Controller, pin: str, off: float, highest: float, resolution: float) -> Uncertain:
    """Step a pin up from `off`, and find the least level from which the outputs start."""

    def starts(level: float) -> bool:
        board.set(pin, level)
        board.wait(board.start_time)
        return board.is_switching()

    search = Search("AOUT starts switching", off, highest, resolution, starts, lambda: board.set(pin, off))
    return _threshold(board, pin, search)


def stops_at(board: Controller, pin: str, on: float, lowest: float, resolution: float) -> Uncertain:
    """Step a pin down from `on`, and find the highest level at which the outputs stop."""

    def run() -> None:
        board.set(pin, on)
        board.wait(board.start_time)
        board.require_running()

    def stays_off() -> bool:
        board.wait(board.start_time)  # a dip of the source stops it too, but only until it has started again
        return not board.is_switching()

    def stops(level: float) -> bool:
        board.set(pin, level)
        return not board.is_switching() and stays_off()

    what = "AOUT stops switching"
    if board.hold_range(pin, on):
        return _threshold(board, pin, Search(what, on, lowest, resolution, stops, run))
    found = falling_threshold(board, pin, what, on / HEADROOM, resolution, stays_off, board.most_amps(pin))
    return found + with_deviation(0.0, COMPARATOR_NOISE)


Threshold = tuple[Callable[[C], Uncertain], str]  # how it is measured, and that in words


def add_uvlo_rows(plan: Plan[C], needs: Sequence[Need], rising: Threshold[C], falling: Threshold[C]) -> None:
    """Register those of the three rows that the part's table has."""

    def add(row: str, measure: Callable[[C], Uncertain], method: str) -> None:
        if row in plan.rows:
            plan.measures(row, needs=needs, supply=SWEPT, method=method)(
                lambda board: Reading(measure(board))
            )

    add("uvlo_rising", *rising)
    add("uvlo_falling", *falling)
    add(
        "uvlo_hysteresis",
        lambda board: rising[0](board) - falling[0](board),
        "The rising threshold less the falling one.",
    )


def add_uvlo(plan: Plan[C], resolution: float = 0.01, locked_out: float = 2.0) -> None:
    """`locked_out` is a supply below any good part's falling threshold."""
    needs = [*plan.board.lamp, *OUTPUT_PROBES]
    pin = plan.power.pin

    def rising(board: C) -> Uncertain:
        board.light_lamp(_RUNNING_SUPPLY)
        return starts_at(board, pin, *UVLO_SEARCH, resolution)

    def falling(board: C) -> Uncertain:
        board.light_lamp(_RUNNING_SUPPLY)
        return stops_at(board, pin, _RUNNING_SUPPLY, UVLO_SEARCH[0], resolution)

    add_uvlo_rows(
        plan,
        needs,
        (rising, f"{pin} is stepped up from lockout; bisection finds the least level that starts AOUT."),
        (falling, f"{pin} is stepped down in run mode; bisection finds where AOUT stops."),
    )

    @plan.checks(
        "outputs_low_in_uvlo",
        "AOUT and BOUT stay low in undervoltage lockout",
        needs=needs,
        supply=SWEPT,
    )
    def outputs_low(board: C) -> Check:
        """Both outputs are watched below any lockout threshold, for longer than the power-on delay."""
        board.light_lamp(_RUNNING_SUPPLY)
        board.require_running()
        board.power_up(locked_out)
        return board.stays_low(after=0.0, watch=2 * board.start_time, when=f"at a supply of {locked_out:g} V")


def add_enable_thresholds(plan: Plan[C], run_row: str, shutdown_row: str) -> None:
    needs = [*plan.board.lamp, drive("ENABLE"), *OUTPUT_PROBES]

    @plan.measures(run_row, needs=needs)
    def run_threshold(board: C) -> Reading:
        """ENABLE is stepped up from 0 V; bisection finds the least level that starts AOUT."""
        board.light_lamp()
        return Reading(starts_at(board, "ENABLE", 0.0, min(board.supply, 4.0), 0.01))

    @plan.measures(shutdown_row, needs=needs)
    def shutdown_threshold(board: C) -> Reading:
        """ENABLE is stepped down in run mode; bisection finds where AOUT stops."""
        board.light_lamp()
        return Reading(stops_at(board, "ENABLE", min(board.supply, 4.0), 0.0, 0.01))
