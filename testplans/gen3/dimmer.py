"""The analog and digital dimmers."""

from collections.abc import Sequence

from hil import (
    Check,
    Need,
    Plan,
    Reading,
    Uncertain,
    drive,
    high,
    low,
    methods,
    probe,
    volts,
    waveform,
    with_deviation,
    within,
)
from testplans.common.bursts import half_bright_rate
from testplans.common.components import over_marked
from testplans.common.repeatability import COMPARATOR_NOISE, WANDER
from testplans.gen3.board import DESIGN_CONSTANT, TIMED, G, Gen3

_NUDGE = 0.5e-3  # volts; less than a supply's step
_MOST_EXCUSED = 0.005  # of the duty: half of the table's last digit, so that it still rounds to 100 %
_LOOK_BURSTS = 2.6  # so that the record holds two whole periods, whenever it starts


def polarity(board: type[Gen3], is_conventional: bool) -> Need:
    return high(board.clock_pin, ceiling=3.0, or_open=True) if is_conventional else low(board.clock_pin)


def run_at(board: Gen3, brightness: float) -> None:
    """Light the lamp with a level on BRITE_IN, which is there before the strike begins."""
    board.offer_lamp()
    board.power_up()
    board.set("BRITE_IN", brightness)
    board.light_lamp()


def _listed(levels: Sequence[float]) -> str:
    return " and ".join(f"{level:g} V" for level in levels)


def _point(level: float, levels: Sequence[float]) -> str:
    return f"BRITE_IN at {level:g} V" if len(levels) > 1 else ""


def _set_beyond(board: Gen3, level: float, inward: int) -> Uncertain:
    """Set BRITE_IN above a range's boundary, or below it, by as much as its source may be off. Returns its volts."""
    bound = board.settable("BRITE_IN", level).bound
    wanted = level + inward * bound
    while (
        inward * (board.settable("BRITE_IN", wanted).value - level) < bound
    ):  # rounding must not eat into it
        wanted += inward * _NUDGE
    board.set("BRITE_IN", wanted)
    return board.volts("BRITE_IN", draws=1e-6)


def _most_error(actual: Uncertain, level: float) -> float:
    return float(abs(actual.nominal_value - level) + 2 * actual.std_dev)


def _full_but_for_the_source(board: Gen3, unknown: float) -> Reading | Check | None:
    """Judge a duty that is due to be full at 0 V, which no supply can go below. None if it is clearly less.

    `unknown` is the share of the duty that the source's error can take away.
    """
    carrier = board.near_frequency
    record = board.capture("AOUT", _LOOK_BURSTS / board.burst_rate, 1 / carrier / board.points_a_cycle)
    edges = methods.edges_of(record)
    if waveform.is_steady(edges):
        board.plots.append(methods.trace_plot(record, title="AOUT: dimming bursts"))
        return Reading(1)
    cycles = len(record.volts) * record.interval * waveform.frequency(edges).nominal_value
    missing = 1 - (len(edges.rising) + 1) / cycles  # one may be cut by an end of the record
    explained = unknown + 1 / board.burst_cycles  # a gap is a whole number of pulses
    if missing > min(explained, _MOST_EXCUSED):
        return None
    return Check(True, f"{max(0.0, missing):.1%} of the pulses are missing, which BRITE_IN's error explains")


def add_brite_out(plan: Plan[G], rows: tuple[str, ...], is_conventional: bool, *levels: float) -> None:
    """A row that holds over a range of BRITE_IN has both of its ends as `levels`."""
    board = plan.board
    needs = [
        *board.lamp,
        *board.analog,
        polarity(board, is_conventional),
        drive("BRITE_IN"),
        volts("BRITE_OUT"),
    ]
    method = f"The meter reads BRITE_OUT in run mode, with {_listed(levels)} on BRITE_IN."

    @plan.measures(*rows, needs=needs, method=method)
    def brite_out(board: G) -> list[Reading]:
        run_at(board, levels[0])
        resistors = board.resistance("BRITE_R") / board.resistance("BRITE_OUT")
        readings = []
        for level in levels:
            actual = board.trim("BRITE_IN", level, draws=1e-6)
            output = board.volts("BRITE_OUT", source_ohms=board.brite_ohms)
            if len(levels) == 1:  # BRITE_OUT may follow from the very end of the range, volt for volt
                output += within(0.0, _most_error(actual, level))
            readings.append(Reading(output * over_marked(resistors), _point(level, levels)))
        return readings


def add_burst_duty(plan: Plan[G], row: str, is_conventional: bool, *levels: float) -> None:
    """A row that holds over a range of BRITE_IN, where the duty is level, has both of its ends as `levels`."""
    board = plan.board
    needs = [*board.lamp, *board.digital, polarity(board, is_conventional), drive("BRITE_IN"), probe("AOUT")]
    method = f"With {_listed(levels)} on BRITE_IN, the pulses of AOUT are counted over whole burst periods."
    lowest, highest = board.brightness_range
    slope = (1 if is_conventional else -1) / (highest - lowest)

    is_full_at_ground = levels == (0.0,) and not is_conventional
    is_full_from_first = len(levels) > 1 and slope * (levels[1] - levels[0]) > 0
    if is_full_at_ground:
        method += " A gap of up to 0.5 % is allowed if the source's error explains it, since no supply goes below 0 V."
    if is_full_from_first:
        method += " The first level is moved into the row's range by the source's error."

    def duty_at(board: G, level: float) -> Reading | Check:
        if is_full_from_first and level == levels[0]:
            actual = _set_beyond(board, level, 1 if is_conventional else -1)
        else:
            actual = board.trim("BRITE_IN", level, draws=1e-6)
        unknown = abs(slope) * _most_error(actual, level)
        if is_full_at_ground and (full := _full_but_for_the_source(board, unknown)):
            return full
        rate, duty = methods.bursts(
            board, "AOUT", board.near_frequency, board.burst_rate, board.points_a_cycle
        )
        if rate is not None and is_full_at_ground:
            duty += within(0.0, unknown)
        elif rate is not None and lowest < level < highest:
            # What is unknown of the level is unknown of the duty too. At the end of a range, so is the slope.
            if len(levels) == 1:
                duty -= slope * (actual - level)
            elif not is_full_from_first:  # whose level is surely within its range
                duty += within(0.0, unknown)
        if rate is not None:
            duty += slope * with_deviation(0.0, COMPARATOR_NOISE)
        return Reading(duty, _point(level, levels))

    @plan.measures(row, needs=needs, method=method)
    def burst_duty(board: G) -> list[Reading | Check]:
        run_at(board, levels[0])
        return [duty_at(board, level) for level in levels]


def add_burst_frequency(plan: Plan[G], row: str, burst_cycles: int, *needs: Need) -> None:
    board = plan.board
    plan.formulas[row] = lambda board: DESIGN_CONSTANT / board.resistance("I_R").nominal_value / burst_cycles

    @plan.measures(row, needs=[*board.lamp, *board.digital, *needs, drive("BRITE_IN"), probe("AOUT"), TIMED])
    def burst_frequency(board: G) -> Reading:
        """At half brightness, the scope times the starts of AOUT's bursts."""
        run_at(board, sum(board.brightness_range) / 2)
        rate = half_bright_rate(board, board.near_frequency / burst_cycles)
        return Reading(rate * board.i_r_error * within(1.0, WANDER))
