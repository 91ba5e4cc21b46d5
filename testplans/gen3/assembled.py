"""The LX1689 or LX1691 on an assembled inverter."""

import logging
from typing import TypeVar

import numpy as np

from hil import Edge, PartFailure, Plan, Reading, Unmeasurable, waveform
from testplans.common.assembled import (
    OPEN_LAMP,
    OnBoard,
    add_board_uvlo,
    add_lamp_check,
    add_lamp_frequency,
    running,
)
from testplans.common.plots import frequency_plot
from testplans.gen3.board import TIMED, Gen3
from testplans.gen3.pulses import clear_pulses, with_lost_pulses
from testplans.gen3.sweeps import MISPLACED_PULSES, find_sweeps

_log = logging.getLogger(__name__)

_SLACK = 32  # pulses at the beginning of a soft start that can be too narrow to trigger the scope
_RATIO_SPREAD = 0.2  # of a sweep's height, where the table gives it no limits


class Gen3OnBoard(OnBoard, Gen3):
    brite_pin = "BRITE_IN"
    half_bright = 1.25

    def offer_lamp(self) -> None:
        """The board has a real one."""

    def start(self, supply: float | None = None) -> None:
        Gen3.start(self, supply)

    @property
    def lighting_time(self) -> float:
        """A frozen strike is steady too, and lasts longest if it froze at once."""
        return self.start_time + 1.2 * self.sweeps * self.sweep_pulses / self.near_frequency


G = TypeVar("G", bound=Gen3OnBoard)


def frozen_count(rising: np.ndarray, sweep_pulses: int, ratios: tuple[float, float], due: int) -> Reading:
    """Derive the count from the times of a strike that swept a little way and froze.

    `rising` is in seconds from the trigger, which pulses too narrow for the record can have given.
    If its counter goes on, its pulses are those of every sweep. How many make one sweep shows only in the slope
    before the freeze, and only as well as the sweep's height is known: within `ratios`.
    """
    blocks = 64 / np.diff(rising[::64])
    frozen = float(np.median(blocks[-len(blocks) // 2 :])) if len(blocks) > 8 else np.nan
    ramp = blocks[: int(np.argmax(blocks > 0.98 * frozen))]
    if len(ramp) < 4 or np.abs(blocks[len(ramp) :] / frozen - 1).max() > 0.04:
        raise Unmeasurable("the strike shows neither whole sweeps, nor the start of one that then freezes")
    slope, bottom = np.polyfit(64 * (np.arange(len(ramp)) + 0.5), ramp, 1)
    total = len(rising) + round(rising[0] * bottom)

    def fits(pulses: float) -> bool:
        return bool(ratios[0] <= 1 + slope * pulses / bottom <= ratios[1])

    count = round(total / sweep_pulses)
    froze = f"the voltage limit froze the sweep at {frozen / 1e3:.0f} kHz"
    if not -_SLACK <= total - count * sweep_pulses <= MISPLACED_PULSES or not fits(sweep_pulses):
        raise Unmeasurable(
            f"{froze}, and its {total} pulses are not a whole number of the datasheet's sweeps; "
            "a frozen strike may end by time instead"
        )
    whole = count * sweep_pulses
    rivals = [n for n in range(1, 4 * count) if n != count and whole % n == 0 and fits(whole / n)]
    if rivals and due in (count, *rivals):
        counts = " or ".join(map(str, sorted((count, *rivals))))
        raise Unmeasurable(f"{froze}, and its {total} pulses could be {counts} sweeps")
    return Reading(count, f"{froze}; {total} pulses at {sweep_pulses} a sweep")


def _record_strike(board: Gen3OnBoard, duration: float, samples: int) -> waveform.Edges:
    def prepare() -> None:
        board.switch_on()
        board.disable()

    record = board.capture_all(
        ["AOUT"],
        duration,
        1 / (board.sweep_ratio * board.near_frequency) / samples,
        edge=Edge("AOUT", board.logic_high / 2, before=0.02 * duration),
        timeout=2 * board.start_time,
        prepare=prepare,
        fire=board.enable,
    )["AOUT"]
    edges = waveform.find_edges(record)
    board.plots[:] = [frequency_plot("Strike with no lamp: frequency of AOUT", "AOUT", edges)]
    return edges


def add_headlines(plan: Plan[G]) -> None:
    add_lamp_check(plan)
    add_board_uvlo(plan)
    add_lamp_frequency(plan, "run_frequency", "run_frequency_25c", needs=[TIMED])

    limits, height = plan.rows["strike_frequency_ratio"].limits(plan.power.usual), plan.board.sweep_ratio - 1
    ratios = limits.low or 1 + height * (1 - _RATIO_SPREAD), limits.high or 1 + height * (1 + _RATIO_SPREAD)

    @plan.measures("strike_sweeps", needs=[*running(plan), OPEN_LAMP], supply=plan.power.low)
    def sweeps(board: G) -> Reading:
        """With the lamp unplugged and the supply at its lowest, the sweeps of AOUT are counted; or, if the
        voltage limit freezes them, the pulses. The row is skipped if those are not a whole number of sweeps, as when
        a frozen strike ends by time."""
        for length, samples in ((1.3, 7), (3.2, 6)):
            edges = _record_strike(board, length * board.strike_time, samples)
            if len(edges.rising) and edges.end - edges.rising[-1] > 100 / board.near_frequency:
                try:
                    return Reading(find_sweeps(edges).count)
                except waveform.NotFound:
                    _log.info("no sweeps are found, so the pulses are counted", exc_info=True)
                    return frozen_count(
                        with_lost_pulses(clear_pulses(edges)), board.sweep_pulses, ratios, board.sweeps
                    )
        raise PartFailure(f"the strike has not ended after {length * board.strike_time:.2g} s with no lamp")
