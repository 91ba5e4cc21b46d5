from pathlib import Path

import hil
from hil import Board, Check, Outcome, Reading, methods

NEAR = 100e3  # about the frequency of OUT, in hertz
HIGHEST = {"VIN": 30.0, "VREF": 7.0, "VDRV": 18.0, "OUT": 18.0}  # absolute maximum ratings

plan = hil.Plan(
    "PWM15",
    Path(__file__).parent,
    board=Board,
    power=hil.Power("VIN", usual=20.0, low=18.0, high=28.0, current_limit=0.1),
    ratings={pin: hil.Rating(-0.3, highest) for pin, highest in HIGHEST.items()},
    defaults=[hil.probe("OUT"), hil.capacitor("OUT", 1e-9)],
    headline=["uvlo_*", "frequency"],
    emulated_part="part.py:Controller",
)


@plan.proves_contact()
def contact(board: Board) -> Check:
    board.power_up()
    return Check(methods.is_switching(board, "OUT", NEAR), "OUT does not switch: the part is dead or missing")


@plan.measures("uvlo_rising", "uvlo_falling", supply=hil.SWEPT)
def uvlo(board: Board) -> Outcome:
    """Bisection finds the least VIN that starts OUT from lockout, and the highest that stops it again."""

    def runs(vin: float) -> bool:
        board.power_up(vin)
        return methods.is_switching(board, "OUT", NEAR)

    def stops(vin: float) -> bool:
        return not runs(vin)

    up = methods.Search("OUT starts", 6.0, 20.0, 0.02, flips=runs, rearm=lambda: board.power_up(6.0))
    down = methods.Search("OUT stops", 20.0, 6.0, 0.02, flips=stops, rearm=lambda: board.power_up(20.0))
    searches = {"uvlo_rising": up, "uvlo_falling": down}
    return {row: Reading(methods.dc_threshold(board, "VIN", search)) for row, search in searches.items()}


@plan.measures("reference", "load_regulation", needs=[hil.volts("VREF"), hil.current("VREF")])
def reference(board: Board) -> Outcome:
    """The meter reads VREF with no load, and then while the SMU draws 20 mA."""
    board.power_up()
    unloaded = board.volts("VREF")
    board.draw("VREF", 0.02)
    return {"reference": Reading(unloaded), "load_regulation": Reading(unloaded - board.volts("VREF"))}


@plan.measures("gate_supply", needs=[hil.volts("VDRV")])
def gate_supply(board: Board) -> Reading:
    """The meter reads VDRV."""
    board.power_up()
    return Reading(board.volts("VDRV"))


@plan.measures("frequency", "max_duty", "rise_time")
def output(board: Board) -> Outcome:
    """The scope times OUT, which gives its widest pulses with no feedback."""
    board.power_up()
    return {
        "frequency": Reading(methods.frequency(board, "OUT", NEAR)),
        "max_duty": Reading(methods.duty(board, "OUT", NEAR)),
        "rise_time": Reading(methods.transition_time(board, "OUT", rising=True, duration=2e-6)),
    }
