"""The strike sweep."""

from hil import (
    Edge,
    Outcome,
    PartFailure,
    Plan,
    Reading,
    probe,
    waveform,
)
from hil.records import Record
from hil.results import Plot, Series
from testplans.gen3.board import G, Gen3


def record_strike(board: Gen3, duration: float, interval: float) -> Record:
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
        fire=board.enable,
    )["AOUT"]


def whole_strike(board: Gen3) -> tuple[waveform.Sweeps, Record]:
    duration = 1.3 * board.strike_time
    for _ in range(3):
        record = record_strike(board, duration, 1 / (board.sweep_ratio * board.near_frequency) / 10)
        edges = waveform.find_edges(record)
        found = waveform.sweeps(edges)
        profile = Series("AOUT", *waveform.frequency_profile(edges))
        board.plots[:] = [Plot("Strike: frequency of AOUT", "time", "s", "frequency", "Hz", [profile])]
        if found.ended:
            return found, record
        duration *= 2
    raise PartFailure(f"the strike has not ended after {found.count} sweeps")


def pulses_per_step(board: Gen3) -> int:
    """The steps are resolved at the start of a sweep, where the period changes most from one to the next."""
    for cycles, interval in ((150, 20e-9), (600, 10e-9), (1500, 4e-9)):
        record = record_strike(board, cycles / board.near_frequency, interval)
        try:
            return waveform.pulses_per_step(waveform.find_edges(record))
        except waveform.NotFound as error:
            reason = str(error)
    raise PartFailure(f"the strike's frequency does not rise in even steps: {reason}")


def add_strike(plan: Plan[G]) -> None:
    needs = [*plan.board.no_lamp, probe("AOUT")]

    @plan.measures("strike_sweeps", needs=needs)
    def sweeps(board: G) -> Reading:
        """With no lamp, the whole strike is recorded and the sweeps in AOUT's frequency are counted."""
        return Reading(whole_strike(board)[0].count)

    @plan.measures("strike_steps", "strike_pulses_per_step", needs=needs)
    def steps(board: G) -> Outcome:
        """Pulses per step from the periods at the start of a sweep; steps as a sweep's pulses over that."""
        per_step = pulses_per_step(board)
        counts = sorted(set(whole_strike(board)[0].pulses))
        if any(count % per_step for count in counts):
            raise PartFailure(f"sweeps of {counts} pulses are not made of steps of {per_step}")
        return {
            "strike_pulses_per_step": Reading(per_step),
            "strike_steps": [Reading(count // per_step) for count in counts],
        }

    @plan.measures("strike_frequency_ratio", needs=[*plan.board.lamp, probe("AOUT")])
    def ratio(board: G) -> Reading:
        """The last step of a sweep with no lamp, over the run frequency with one."""
        board.light_lamp()
        running = board.run_frequency() / board.i_r_error
        board.remove_lamp()
        found, record = whole_strike(board)
        return Reading(found.top_frequency / record.timebase / running)
