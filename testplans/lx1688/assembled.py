"""The LX1688 on an assembled inverter."""

from hil import PartFailure, Reading, Unmeasurable, high, low, probe, wave
from hil.methods import trace_plot
from testplans.common.assembled import OPEN_LAMP, add_board_uvlo, add_lamp_check, add_lamp_frequency, running
from testplans.lx1688 import part
from testplans.lx1688.dimmer import UNFILTERED, burst_duty
from testplans.lx1688.timing import sweeps_until_fault
from testplans.rangemax.assembled import RangeMaxOnBoard

_POWERING = 3.5  # seconds of the open-lamp limit that switching on and off may take


class Lx1688OnBoard(RangeMaxOnBoard, part.Lx1688):
    pass


# A board on which ENABLE is active low, or that is a slave, is not one that these procedures can start.
plan = part.plan.assembled(
    Lx1688OnBoard,
    defaults=[high("VDD_P", heavy=True), high("ENABLE"), high("BEPOL", or_open=True), low("SLAVE")],
)
add_lamp_check(plan)
add_board_uvlo(plan)
add_lamp_frequency(
    plan,
    "run_frequency_commercial",
    "run_frequency_industrial",
    needs=[part.TIMED],
    supply=5.0,
    per_volt=0.07,
)


@plan.measures("strike_sweeps", needs=[*running(plan), OPEN_LAMP, probe("TRI_C"), probe("FAULT")])
def strike_sweeps(board: Lx1688OnBoard) -> Reading:
    """With the lamp unplugged, the cycles of TRI_C are counted from power-up until FAULT rises."""
    if board.capacitance("TRI_C").nominal_value < 1e-9:
        raise Unmeasurable("needs the capacitor on TRI_C in the bench file, to know how long a strike takes")
    seconds = min(board.start_time + 2 * board.strike_time, board.open_lamp_limit - _POWERING)
    if seconds < board.strike_time:
        raise Unmeasurable(
            f"a strike takes {board.strike_time:.2g} s, too long for the board's open_lamp_limit"
        )
    records = board.capture_all(["TRI_C", "FAULT"], seconds, 4e-4, fire=board.switch_on)
    board.plots.append(trace_plot(*records.values(), title="A strike with the lamp unplugged"))
    sweeps, has_faulted = sweeps_until_fault(board, records)
    if has_faulted:
        return Reading(len(sweeps))
    is_still_sweeping = sweeps[-1] > seconds - 2 * board.sweep_period
    if is_still_sweeping and len(sweeps) <= (plan.rows["strike_sweeps"].limits(board.supply).high or 0):
        raise Unmeasurable(f"the board's open_lamp_limit ended the strike after {len(sweeps)} sweeps")
    raise PartFailure(f"FAULT has not risen after {len(sweeps)} sweeps")


plan.measures("burst_duty", needs=[UNFILTERED, wave("BRITE"), high("BEPOL"), probe("AOUT")])(burst_duty)
