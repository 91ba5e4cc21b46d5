"""The analog and digital dimmers."""

from collections.abc import Sequence

from hil import Need, Plan, Reading, drive, high, low, methods, probe, volts, within
from testplans.common.bursts import half_bright_rate
from testplans.common.components import over_marked
from testplans.gen3.board import DESIGN_CONSTANT, TIMED, G, Gen3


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
            board.trim("BRITE_IN", level, draws=1e-6)
            output = board.volts("BRITE_OUT", source_ohms=board.brite_ohms)
            readings.append(Reading(output * over_marked(resistors), _point(level, levels)))
        return readings


def add_burst_duty(plan: Plan[G], row: str, is_conventional: bool, *levels: float) -> None:
    """A row that holds over a range of BRITE_IN, where the duty is level, has both of its ends as `levels`."""
    board = plan.board
    needs = [*board.lamp, *board.digital, polarity(board, is_conventional), drive("BRITE_IN"), probe("AOUT")]
    method = f"With {_listed(levels)} on BRITE_IN, the pulses of AOUT are counted over whole burst periods."
    lowest, highest = board.brightness_range
    slope = (1 if is_conventional else -1) / (highest - lowest)

    @plan.measures(row, needs=needs, method=method)
    def burst_duty(board: G) -> list[Reading]:
        run_at(board, levels[0])
        readings = []
        for level in levels:
            error = board.trim("BRITE_IN", level, draws=1e-6) - level
            rate, duty = methods.bursts(
                board, "AOUT", board.near_frequency, board.burst_rate, board.points_a_cycle
            )
            if rate is not None and lowest < level < highest:
                # What is unknown of the level is unknown of the duty too. At the end of a range, so is the slope.
                unknown = within(0.0, abs(error.nominal_value) + 2 * error.std_dev)
                duty -= slope * (error if len(levels) == 1 else unknown)
            readings.append(Reading(duty, _point(level, levels)))
        return readings


def add_burst_frequency(plan: Plan[G], row: str, burst_cycles: int, *needs: Need) -> None:
    board = plan.board
    plan.formulas[row] = lambda board: DESIGN_CONSTANT / board.resistance("I_R").nominal_value / burst_cycles

    @plan.measures(row, needs=[*board.lamp, *board.digital, *needs, drive("BRITE_IN"), probe("AOUT"), TIMED])
    def burst_frequency(board: G) -> Reading:
        """At half brightness, the scope times the starts of AOUT's bursts."""
        run_at(board, sum(board.brightness_range) / 2)
        return Reading(half_bright_rate(board, board.near_frequency / burst_cycles) * board.i_r_error)
