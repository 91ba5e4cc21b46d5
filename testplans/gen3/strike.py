"""The strike sweep."""

import logging
from collections.abc import Callable

from hil import Edge, Outcome, PartFailure, Plan, Reading, Record, probe, waveform, within
from hil.methods import escalate_range_error
from testplans.common.plots import frequency_plot
from testplans.common.repeatability import WANDER
from testplans.gen3.board import G, Gen3
from testplans.gen3.sweeps import Sweeps, find_sweeps, step_length, sweep_steps, top_frequency

_log = logging.getLogger(__name__)

# Samples in the shortest cycle of a typical part. A whole strike must fit into the scope's memory.
_SAMPLES_TO_COUNT = 7  # a pulse of 44 % has three
_SAMPLES_IF_LONGER = 6  # for a record of twice the length
_SAMPLES_TO_TIME = 14  # enough to place each restart, and to see a pulse of half the width
_STEP_PULSES = 16  # of both datasheets; it enters no value


def record_strike(
    board: Gen3, duration: float, interval: float, enable: Callable[[], object] | None = None
) -> Record:
    """Record AOUT from just before the first pulse of a strike."""
    edge = Edge("AOUT", board.logic_high / 2, before=0.02 * duration)
    board.start()
    return board.capture_all(
        ["AOUT"],
        duration,
        interval,
        edge=edge,
        timeout=3 * board.start_time,
        prepare=board.disable,
        fire=enable or board.enable,
    )["AOUT"]


def _sweeps_in(board: Gen3, duration: float, samples: int) -> tuple[Sweeps, Record]:
    """`samples` is how many the shortest cycle of a typical part gets."""
    record = record_strike(board, duration, 1 / (board.sweep_ratio * board.near_frequency) / samples)
    edges = waveform.find_edges(record)
    board.plots[:] = [frequency_plot("Strike: frequency of AOUT", "AOUT", edges)]
    return find_sweeps(edges), record


def count_sweeps(board: Gen3) -> int:
    duration = 1.3 * board.strike_time
    for number in range(3):
        try:
            with escalate_range_error(is_retry=number > 0):
                found, _ = _sweeps_in(board, duration, _SAMPLES_IF_LONGER if number else _SAMPLES_TO_COUNT)
        except waveform.NotFound:  # narrow pulses get a closer look before the part is blamed
            _log.info("the strike is recorded again, more finely", exc_info=True)
            with escalate_range_error(is_retry=True):
                found, _ = _sweeps_in(board, duration, _SAMPLES_TO_TIME)
        if found.ended:
            return found.count
        if found.count > 2 * board.sweeps:
            break
        duration *= 2
    raise PartFailure(f"the strike has not ended after {found.count} sweeps")


def first_sweeps(board: Gen3, sweeps: int = 2, samples: int = _SAMPLES_TO_TIME) -> tuple[Sweeps, Record]:
    """Record `sweeps` whole sweeps or more. The last one that is found is cut short, unless the strike has ended."""
    for number in range(3):
        duration = (sweeps + 0.5) * 2**number * board.sweep_time
        with escalate_range_error(is_retry=number > 0):
            found, record = _sweeps_in(board, duration, samples)
        if found.ended or found.count > sweeps:
            return found, record
    raise PartFailure(f"the strike has not made {sweeps} sweeps in {duration:.2g} s")


def count_steps(board: Gen3) -> tuple[list[int], int]:
    """Return the steps of the sweeps, and the pulses of a step."""
    try:
        found, _ = first_sweeps(board)
        length = step_length(found, _STEP_PULSES)
        return sweep_steps(found, length), length
    except waveform.NotFound:
        _log.info("more sweeps are recorded, more finely", exc_info=True)
    with escalate_range_error(is_retry=True):
        found, _ = first_sweeps(board, 5, 2 * _SAMPLES_TO_TIME)
    length = step_length(found, _STEP_PULSES)
    return sweep_steps(found, length), length


def add_strike(plan: Plan[G]) -> None:
    needs = [*plan.board.no_lamp, probe("AOUT")]

    @plan.measures("strike_sweeps", needs=needs)
    def sweeps(board: G) -> Reading:
        """With no lamp, the whole strike is recorded and the sweeps in AOUT's frequency are counted."""
        return Reading(count_sweeps(board))

    @plan.measures("strike_steps", "strike_pulses_per_step", needs=needs)
    def steps(board: G) -> Outcome:
        """Pulses per step from the line that the steps put into the spectrum of AOUT's periods, over two sweeps or
        more; steps as a sweep's pulses over that. The first sweep, which can start softly, is not counted."""
        counts, length = count_steps(board)
        return {
            "strike_pulses_per_step": Reading(length),
            "strike_steps": [Reading(count) for count in counts],
        }

    @plan.measures("strike_frequency_ratio", needs=[*plan.board.lamp, probe("AOUT")])
    def ratio(board: G) -> Reading:
        """The last step of a sweep with no lamp, over the run frequency with one."""
        board.light_lamp()
        running = board.run_frequency() / board.i_r_error
        board.remove_lamp()
        found, record = first_sweeps(board)
        top = top_frequency(found, _STEP_PULSES) / record.timebase
        return Reading(top / running * within(1.0, WANDER))
