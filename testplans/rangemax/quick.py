"""OLSNS at a station: tried at its limits, and not searched for."""

from collections.abc import Mapping

from hil import Check, QuickChecks, Window, set_inside
from testplans.rangemax.board import RangeMax
from testplans.rangemax.strike import OLSNS_AMPS, output_sweeps


def add_olsns_check(quick: QuickChecks) -> None:
    @quick.checks("olsns_threshold")
    def olsns(board: RangeMax, windows: Mapping[str, Window]) -> list[Check]:
        """OLSNS rises from 0 V to each guard-banded limit. AOUT must sweep at the lower one, and not at the upper."""
        window = windows["olsns_threshold"]
        board.light_lamp()
        board.remove_lamp()
        checks = []
        for limit, is_due in ((window.low, True), (window.high, False)):
            if limit is not None:
                level = set_inside(board, "OLSNS", window, limit, draws=OLSNS_AMPS)
                seen = f"AOUT {'sweeps' if is_due else 'is steady'} with {level:.3f} V on OLSNS"
                checks.append(Check(output_sweeps(board) == is_due, seen))
        return checks
