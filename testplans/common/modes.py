"""Functional checks: both outputs in each mode of a controller. One record answers all that is asked of a mode."""

import logging
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from hil import SWEPT, Check, Edge, Need, Plan, Record, capacitor, drive, optional, power, probe, waveform
from hil.methods import trace_plot
from testplans.common import pair
from testplans.common.controller import OUTPUTS, C, Controller, all_low, all_of

_log = logging.getLogger(__name__)

_GATE_LOAD = 1000e-12  # that of the tables
_LEAST_LOAD = 470e-12  # with less, an edge tells more of the probe and the strays than of the driver
_PAIR = (*map(probe, OUTPUTS), *(optional(capacitor(pin, _GATE_LOAD)) for pin in OUTPUTS))
# Every record has this length and interval, since a new timebase takes a scope longer than a record does.
_CYCLES, _SAMPLES_A_CYCLE = 900, 36
_BURSTS = 1.5  # periods, so that a slow part still shows a gap and a burst
_CLOSE_CYCLES, _CLOSE_INTERVAL = 20, 4e-9  # of a record that resolves each edge; half of it outlasts chatter
_FINER_STRIKE = 5  # times the usual sampling rate; its first few cycles would show only a soft start
_GATE_DECAY = 0.05  # seconds in which even a probe alone empties a gate that the part has let go of

Records = Mapping[str, Record]


def _sampling(board: Controller) -> tuple[float, float]:
    """Return the usual duration and interval of a record of both outputs, in seconds."""
    return _CYCLES / board.near_frequency, 1 / board.near_frequency / _SAMPLES_A_CYCLE


def _windows(board: Controller, supply: float) -> dict[str, tuple[float, float]]:
    """The scope's usual window is kept for any supply whose rail it holds."""
    top = max(board.logic_high, board.output_rail(supply) / 1.1)
    return dict.fromkeys(OUTPUTS, (-0.15 * top, 1.15 * top))


def _has_gate_loads(board: Controller) -> bool:
    return all(board.capacitance(pin, strays=False).nominal_value >= _LEAST_LOAD for pin in OUTPUTS)


def _same_timing(
    board: Controller, first: pair.Output, second: pair.Output, when: str, *, must_be_sure: bool
) -> Check:
    checks = [pair.same_width(first, second, when, must_be_sure=must_be_sure)]
    if _has_gate_loads(board):
        for output, other in ((first, second), (second, first)):
            loads = board.capacitance(output.pin) / board.capacitance(other.pin)
            for rising in (True, False):
                checks.append(pair.strong_edge(output, other, loads, rising, when, must_be_sure=must_be_sure))
    return all_of(checks)


def _timing(
    board: Controller, first: pair.Output, second: pair.Output, when: str, look_closely: Callable[[], Records]
) -> Check:
    """Few samples of the usual record land on an edge. That will do for a pass, and a finer one decides any doubt."""
    is_resolved = not _has_gate_loads(board) or (first.shows_edges and second.shows_edges)
    if is_resolved and (alike := _same_timing(board, first, second, when, must_be_sure=False)).passed:
        return alike
    _log.info("the outputs' timing is in doubt %s, so they are recorded more finely", when)
    return _same_timing(board, *pair.outputs_in(look_closely(), when), when, must_be_sure=True)


def _few_cycles(board: Controller, supply: float) -> Records:
    """The trigger puts them into a burst."""
    duration = _CLOSE_CYCLES / board.near_frequency
    edge = Edge("AOUT", board.output_rail(supply) / 2, before=duration / 2)
    return board.capture_all(_windows(board, supply), duration, _CLOSE_INTERVAL, edge=edge)


def _compare(
    board: Controller,
    first: pair.Output,
    second: pair.Output,
    supply: float,
    when: str,
    look_closely: Callable[[], Records] | None = None,
) -> Check:
    alike = all_of(
        [
            *(pair.full_swing(each, board.output_rail(supply), when) for each in (first, second)),
            pair.same_swing(first, second, when),
            pair.take_turns(first, second, 1 / board.near_frequency, when),
        ]
    )
    if alike.passed:
        alike = _timing(board, first, second, when, look_closely or partial(_few_cycles, board, supply))
    if not alike.passed:
        board.plots.append(trace_plot(first.record, second.record, title=f"AOUT and BOUT {when}"))
        return alike
    agree = f"AOUT and BOUT agree {when} in swing, pulse count"
    if _has_gate_loads(board):
        return Check(True, f"{agree}, width and edges")
    return Check(True, f"{agree} and width; their edges are not compared, for lack of 1000 pF on each")


def _compare_bursts(board: Controller, rate: float, supply: float, when: str) -> Check:
    duration, interval = _sampling(board)
    records = board.capture_all(_windows(board, supply), max(duration, _BURSTS / rate), interval)
    first, second = pair.outputs_in(records, when)
    gap = pair.longest_gap(first, second, 1 / board.near_frequency)
    if gap is None:
        return Check(False, f"neither output has a gap {when}")
    in_gap = all_low({pin: each.between(*gap) for pin, each in records.items()}, f"in the other's gap {when}")
    return _compare(board, first, second, supply, when) if in_gap.passed else in_gap


def add_run_check(plan: Plan[C]) -> None:
    @plan.checks(
        "outputs_match_in_run", "AOUT and BOUT are alike in run mode", needs=[*plan.board.lamp, *_PAIR]
    )
    def match_in_run(board: C) -> Check:
        """Both are recorded at full brightness. Each must get within 10 % of its rail and 0.3 V of ground, and lose
        no pulse. They must agree within 5 % in swing and in width and, into 1000 pF, within a factor of 1.5 in rise
        and fall time. These limits are ours: the datasheet gives none."""
        when = "in run mode"
        board.light_lamp()
        first, second = pair.outputs_in(board.capture_all(OUTPUTS, *_sampling(board)), when)
        alike = _compare(board, first, second, board.supply, when)
        if alike.passed and not (waveform.is_steady(first.edges) and waveform.is_steady(second.edges)):
            return Check(False, "the outputs do not run steadily at full brightness")
        return alike


def add_burst_checks(plan: Plan[C], needs: Sequence[Need], dim: Callable[[C, float], float]) -> None:
    """`dim` runs the part in bursts of about half their period at a supply, and returns about their rate."""
    needs = [*plan.board.lamp, *needs, *_PAIR]

    @plan.checks(
        "outputs_match_in_bursts", "AOUT and BOUT burst together, and are low between bursts", needs=needs
    )
    def match_in_bursts(board: C) -> Check:
        """At half brightness, both must be low in a gap, and alike in a burst as for `outputs_match_in_run`."""
        return _compare_bursts(board, dim(board, board.supply), board.supply, "at half brightness")

    lowest, highest = plan.power.low, plan.power.high

    @plan.checks(
        "outputs_match_over_supply",
        "AOUT and BOUT are alike over the supply range",
        needs=[*needs, power(plan.power.pin, up_to=highest)],
        supply=SWEPT,
    )
    def match_over_supply(board: C) -> Check:
        """As `outputs_match_in_bursts`, at both ends of the table's supply range and in its middle."""
        return all_of(
            [
                _compare_bursts(board, dim(board, supply), supply, f"at a supply of {supply:g} V")
                for supply in (lowest, (lowest + highest) / 2, highest)
            ]
        )


def add_strike_check(plan: Plan[C], record: Callable[[C, float, float], Records]) -> None:
    """`record` starts a strike, and records both outputs in it for a duration at an interval."""

    @plan.checks(
        "outputs_match_in_strike",
        "AOUT and BOUT are alike in the strike",
        needs=[*plan.board.no_lamp, *_PAIR],
    )
    def match_in_strike(board: C) -> Check:
        """With no lamp, a part of a sweep is recorded. Both must be alike as for `outputs_match_in_run`."""
        when = "in the strike"
        duration, interval = _sampling(board)
        first, second = pair.outputs_in(record(board, duration, interval), when)
        look_closely = partial(record, board, duration, interval / _FINER_STRIKE)
        return _compare(board, first, second, board.supply, when, look_closely)


def _are_low(board: Controller, when: str) -> Check:
    return all_low(board.capture_all(OUTPUTS, *_sampling(board)), when)


def add_sleep_check(plan: Plan[C]) -> None:
    needs = [*plan.board.lamp, drive("ENABLE"), *_PAIR]

    @plan.checks("outputs_low_in_sleep", "AOUT and BOUT stay low while ENABLE is off", needs=needs)
    def low_in_sleep(board: C) -> Check:
        """ENABLE is taken to 0 V in run mode, and both outputs must then stay below 0.6 V."""
        board.light_lamp()
        board.set("ENABLE", 0.0)
        board.wait(_GATE_DECAY)
        return _are_low(board, "in sleep")


def add_fault_check(plan: Plan[C], needs: Sequence[Need], cause_fault: Callable[[C], object]) -> None:
    @plan.checks("outputs_low_in_fault", "AOUT and BOUT stay low in a fault", needs=[*needs, *_PAIR])
    def low_in_fault(board: C) -> Check:
        """The part is left without a lamp until it has shut down, and both outputs must then stay below 0.6 V."""
        cause_fault(board)
        return _are_low(board, "in a fault")
