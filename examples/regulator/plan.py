from pathlib import Path

from hil import SWEPT, Board, Check, Plan, Power, Rating, Reading, resistor, volts

plan = Plan(
    "REG33",
    Path(__file__).parent,
    board=Board,
    power=Power("VIN", usual=5.0, low=4.5, high=12.0, current_limit=0.05),
    ratings={"VIN": Rating(-0.3, 15.0), "VOUT": Rating(-0.3, 6.0)},
    defaults=[resistor("VOUT", 330)],
    emulated_part="part.py:Regulator",
)


@plan.proves_contact(needs=[volts("VOUT")])
def contact(board: Board) -> Check:
    board.power_up()
    return Check(board.volts("VOUT").nominal_value > 1.0, "VOUT stays low: the part is dead or missing")


@plan.measures("output_voltage", needs=[volts("VOUT")])
def output_voltage(board: Board) -> Reading:
    """The meter reads VOUT into 330 ohm."""
    board.power_up()
    return Reading(board.volts("VOUT"))


@plan.measures("line_regulation", needs=[volts("VOUT")], supply=SWEPT)
def line_regulation(board: Board) -> Reading:
    """The change in VOUT from one end of the input range to the other."""
    board.power_up(4.5)
    at_low = board.volts("VOUT")
    board.power_up(12.0)
    change = board.volts("VOUT") - at_low
    return Reading(change if change.nominal_value >= 0 else -change)


@plan.measures("dropout", needs=[volts("VIN"), volts("VOUT")], supply=SWEPT)
def dropout(board: Board) -> Reading:
    """VIN less VOUT, with VIN too low to regulate."""
    board.power_up(3.2)
    return Reading(board.volts("VIN") - board.volts("VOUT"))
