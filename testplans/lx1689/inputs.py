"""ENABLE, DIM_CLK, and the three-state pins DIM_MODE and DIV_248."""

from hil import Need, Reading, drive, floating, probe, volts, wave
from hil.methods import Search
from testplans.common.bursts import half_bright_rate
from testplans.common.pins import add_pin_currents, add_pin_voltage
from testplans.common.startup import add_enable_thresholds
from testplans.gen3.board import comparator_threshold
from testplans.gen3.dimmer import run_at
from testplans.gen3.mode_pins import add_clock_pullup, add_mode_thresholds
from testplans.lx1689.part import Lx1689, plan

add_enable_thresholds(plan, "enable_run_threshold", "enable_shutdown_threshold")
add_pin_currents(
    plan, "ENABLE", {"enable_current_0v": 0.0, "enable_current_2v": 2.0, "enable_current_5v": 5.0}
)

add_mode_thresholds(plan, "dim_clk", "tri_low_state", "tri_high_state")
add_clock_pullup(plan, "dim_clk_pullup")
add_pin_currents(plan, "DIM_CLK", {"dim_clk_high_current": 5.0, "dim_clk_low_current": 0.0})
add_pin_currents(plan, "BRITE_IN", {"brite_in_current": (0.0, 5.0)})

for _pin in ("DIM_MODE", "DIV_248"):
    add_pin_voltage(plan, "tri_floating_state", _pin, source_ohms=100e3, needs=[floating(_pin)])
    add_pin_currents(plan, _pin, {"tri_high_current": 5.0, "tri_low_current": 0.0})


def _add_divider_threshold(row: str, end: float, factor: float, what: str) -> None:
    needs: list[Need] = [
        *Lx1689.lamp,
        *Lx1689.digital,
        wave("DIV_248"),
        volts("DIV_248"),
        drive("BRITE_IN"),
        probe("AOUT"),
    ]
    method = f"DIV_248 is stepped from where it floats; bisection finds where {what}."

    @plan.measures(row, needs=needs, method=method)
    def threshold(board: Lx1689) -> Reading:
        run_at(board, sum(board.brightness_range) / 2)
        start = board.volts("DIV_248").nominal_value

        def rate() -> float:
            found = half_bright_rate(board, board.burst_rate / 2)
            board.plots.clear()  # the search's own plot says more than a trace of each trial
            return float(found.nominal_value)

        usual = rate()

        def flips(level: float) -> bool:
            board.set("DIV_248", level)
            return 0.7 < rate() / (factor * usual) < 1.4

        search = Search(what, start, end, 0.01, flips, lambda: board.set("DIV_248", start))
        return Reading(comparator_threshold(board, "DIV_248", search), "DIV_248")


_add_divider_threshold("tri_low_state", 0.0, 0.5, "the burst rate halves")
_add_divider_threshold("tri_high_state", 3.2, 2.0, "the burst rate doubles")
