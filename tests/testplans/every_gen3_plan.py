"""What the LX1689's and LX1691's shared procedures must show, beyond what every plan must."""

import pytest

from hil.datasheet.results import Verdict
from tests.testplans.every_plan import EveryPlan, agrees, show

# Typical rows whose datasheet figures size the waits, records and searches of other rows.
SIZING = ("power_on_delay", "run_check_interval", "burst_frequency*", "ramp_*")
SIZED = "ignite_cycles,fault_threshold,strike_*,burst_duty_reverse_min,*_loss_*,fault_latches,sweep_freezes_*,dimming_*"


class EveryGen3Plan(EveryPlan):
    sizing = SIZING

    @pytest.mark.parametrize("factor", [0.7, 1.3])
    def test_a_good_part_passes_with_its_typical_rows_far_off(self, emulator, factor):
        rows = [row.id for row in emulator.plan.select(",".join(self.sizing))]
        values = {row: factor * emulator.emulation.true_value(row) for row in rows}
        results = emulator.insert(values).measure_all(
            [*rows, *(row.id for row in emulator.plan.select(SIZED))]
        )
        wrong = [
            show(result, values.get(row, "passing"))
            for row, result in results.items()
            if result.verdict not in (Verdict.PASS, Verdict.INFO)
            or (row in values and not agrees(result, values[row]))
        ]
        assert not wrong, "\n".join(wrong)
