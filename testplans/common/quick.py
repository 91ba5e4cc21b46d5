"""Undervoltage lockout and ENABLE at a station: tried at their limits, and not searched for."""

from collections.abc import Mapping

from hil import Check, Outcome, PartFailure, QuickChecks, Window, set_inside
from testplans.common.controller import Controller, all_low, all_run
from testplans.common.startup import UVLO_SEARCH

_NO_LIMITS = Window(None, None)


def stops_and_starts(
    board: Controller, pin: str, off: float, falling: Window, rising: Window
) -> tuple[list[Check], list[Check]]:
    """Take a running part down through its lower threshold and up through its upper one. `off` is below both."""

    def switches_at(window: Window, limit: float, delay: float, is_due: bool) -> Check:
        level = set_inside(board, pin, window, limit, draws=board.most_amps(pin))
        board.wait(delay)
        judge = all_run if is_due else all_low
        return judge(board.look(), f"at {level:.3f} V")

    if not (running := all_run(board.look(), "with the lamp lit")).passed:
        raise PartFailure(running.detail)
    down, up = [], []
    if falling.high is not None:
        down.append(switches_at(falling, falling.high, 0.0, True))
    if falling.low is not None:
        down.append(stopped := switches_at(falling, falling.low, 0.0, False))
    else:
        board.set(pin, off)
        stopped = all_low(board.look(), f"at {off:g} V")
    if not stopped.passed:
        return down, [stopped]
    if rising.low is not None:
        up.append(switches_at(rising, rising.low, board.start_time, False))
    if rising.high is not None:
        up.append(switches_at(rising, rising.high, board.start_time, True))
    else:
        board.light_lamp()  # the next row expects a running part
    return down, up


def add_contact_check(quick: QuickChecks) -> None:
    @quick.checks("contact")
    def contact(board: Controller, windows: Mapping[str, Window]) -> Check:
        board.light_lamp()  # without the plan's allowance for a slow part, which gets it if this fails
        return Check(board.is_switching(), "")


def add_uvlo_check(quick: QuickChecks, *rows: str) -> None:
    @quick.checks(*rows)
    def uvlo(board: Controller, windows: Mapping[str, Window]) -> Outcome:
        """The supply steps down, then up, to each guard-banded limit. The outputs must stop and start between."""
        board.light_lamp()
        falling, rising = (windows.get(row, _NO_LIMITS) for row in ("uvlo_falling", "uvlo_rising"))
        down, up = stops_and_starts(board, board.power.pin, UVLO_SEARCH[0], falling, rising)
        return {"uvlo_falling": down, "uvlo_rising": up}


def add_enable_check(quick: QuickChecks, run_row: str, shutdown_row: str = "") -> None:
    @quick.checks(*filter(None, (run_row, shutdown_row)))
    def enable(board: Controller, windows: Mapping[str, Window]) -> Outcome:
        """ENABLE is stepped down, then up, to each guard-banded limit. The outputs must stop and start between."""
        board.light_lamp()
        falling, rising = (windows.get(row, _NO_LIMITS) for row in (shutdown_row, run_row))
        can_dip = falling.low is not None and not board.hold_range("ENABLE")
        down, up = stops_and_starts(board, "ENABLE", 0.0, falling, rising)
        if can_dip:  # so the row is measured in full
            down.append(Check(False, "a dip of the generator may have stopped AOUT"))
        return {shutdown_row: down, run_row: up}
