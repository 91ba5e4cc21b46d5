"""A coarse check of the supply current, for a bench whose only ammeter is its supply's read-back."""

from collections.abc import Mapping

from hil import Check, Plan, Unmeasurable, current, probe
from testplans.common.controller import C
from testplans.common.doubt import doubt
from testplans.common.outputs import OUTPUTS

_OTHER_LOADS = 2e-3  # amps for what else the supply feeds: inputs that are wired to it, dividers and strays
_MOST_GATE_LOAD = 1.1e-9  # the tables' 1000 pF, with room for its tolerance


def add_supply_current_check(plan: Plan[C], rows: Mapping[str, str]) -> None:
    """`rows` has, for each supply pin, the row that limits its current with the outputs loaded.

    Those rows need an SMU: a read-back's U is about as wide as their limits, so a good part would be marginal.
    """
    supply, main_pin = plan.power.usual, plan.power.pin
    tables_most = sum(plan.rows[row].limits(supply).high or 0.0 for row in rows.values()) * 1e-3  # from mA
    most = tables_most + _OTHER_LOADS
    needs = [*plan.board.lamp, current(main_pin, or_supply=True), probe("AOUT")]
    promise = f"In run mode, the supply current is not far above the table's {tables_most * 1e3:g} mA"

    @plan.checks("supply_current_not_excessive", promise, needs=needs, supply=supply)
    def supply_current(board: C) -> Check:
        """An SMU or the supply reads all supply pins. It fails if that is over the table by more than U + 2 mA."""
        if any(board.capacitance(pin, strays=False).nominal_value > _MOST_GATE_LOAD for pin in OUTPUTS):
            raise Unmeasurable("needs at most 1000 pF on AOUT and BOUT")
        amps = board.running_current(main_pin)
        for pin in rows:
            if pin != main_pin and board.can_read_amps(
                pin
            ):  # if it is wired to the main pin, it is counted there
                amps += board.amps(pin)
        uncertainty = doubt(amps)
        fails_above = most + uncertainty
        return Check(
            amps.nominal_value <= fails_above,
            f"it takes {amps.nominal_value * 1e3:.1f} ± {uncertainty * 1e3:.1f} mA; "
            f"this bench fails a part above {fails_above * 1e3:.1f} mA",
        )
