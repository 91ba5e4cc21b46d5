"""The analog and digital dimmers."""

from hil import Need, PartFailure, Plan, Reading, drive, high, low, probe, volts
from hil.methods import pulses
from testplans.gen3.board import DESIGN_CONSTANT, TIMED, G, Gen3


def polarity(board: type[Gen3], is_conventional: bool) -> Need:
    return high(board.clock_pin, ceiling=3.0, or_open=True) if is_conventional else low(board.clock_pin)


def run_at(board: Gen3, brightness: float) -> None:
    """Light the lamp with a level on BRITE_IN, which is there before the strike begins."""
    board.power_up()
    board.set("BRITE_IN", brightness)
    board.light_lamp()


def add_brite_out(plan: Plan[G], rows: tuple[str, ...], is_conventional: bool, brightness: float) -> None:
    board = plan.board
    needs = [
        *board.lamp,
        *board.analog,
        polarity(board, is_conventional),
        drive("BRITE_IN"),
        volts("BRITE_OUT"),
    ]

    @plan.measures(
        *rows,
        needs=needs,
        method=f"The meter reads BRITE_OUT in run mode, with {brightness:g} V on BRITE_IN.",
    )
    def brite_out(board: G) -> Reading:
        run_at(board, brightness)
        board.trim("BRITE_IN", brightness, draws=1e-6)
        resistors = board.resistance("BRITE_R") / board.resistance("BRITE_OUT")
        return Reading(
            board.volts("BRITE_OUT", source_ohms=board.brite_ohms) * resistors / resistors.nominal_value
        )


def add_burst_duty(plan: Plan[G], row: str, is_conventional: bool, brightness: float) -> None:
    board = plan.board
    needs = [*board.lamp, *board.digital, polarity(board, is_conventional), drive("BRITE_IN"), probe("AOUT")]
    method = f"With {brightness:g} V on BRITE_IN, the pulses of AOUT are counted over whole burst periods."

    @plan.measures(row, needs=needs, method=method)
    def burst_duty(board: G) -> Reading:
        run_at(board, brightness)
        level = board.trim("BRITE_IN", brightness, draws=1e-6)
        rate, duty = pulses.bursts(board, "AOUT", board.near_frequency, board.burst_rate)
        if rate is None:
            return Reading(duty)
        # What is unknown of the level on BRITE_IN is unknown of the duty too.
        lowest, highest = board.brightness_range
        return Reading(duty - (level - brightness) / (highest - lowest) * (1 if is_conventional else -1))


def add_burst_frequency(plan: Plan[G], row: str, burst_cycles: int, *needs: Need) -> None:
    board = plan.board
    plan.formulas[row] = lambda board: DESIGN_CONSTANT / board.resistance("I_R").nominal_value / burst_cycles

    @plan.measures(row, needs=[*board.lamp, *board.digital, *needs, drive("BRITE_IN"), probe("AOUT"), TIMED])
    def burst_frequency(board: G) -> Reading:
        """At half brightness, the scope times the starts of AOUT's bursts."""
        run_at(board, sum(board.brightness_range) / 2)
        rate, _ = pulses.bursts(board, "AOUT", board.near_frequency, board.near_frequency / burst_cycles)
        if rate is None:
            raise PartFailure("AOUT does not burst at half brightness")
        return Reading(rate * board.i_r_error)
