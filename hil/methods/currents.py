"""The DC current of a pin at a given voltage."""

from hil.basics.uncertain import Uncertain, within
from hil.bench.board import Board

_NUDGE = 0.05  # volts
_LOGIC_RANGE = 3.0  # within it an input's curve can bend, and there is room on both sides


def current_at(board: Board, pin: str, level: float) -> Uncertain:
    """Return the amps into a pin at a DC voltage.

    The SMU's error in voltage is an error in current too, by the pin's slope, which a small step shows.

    Args:
        board: The part.
        pin: A pin with an SMU.
        level: The volts to hold it at.
    """
    steps = (-_NUDGE, _NUDGE) if 0 < level < _LOGIC_RANGE else (-_NUDGE if level > 0 else _NUDGE,)
    nearby = []
    for step in steps:
        board.set(pin, level + step)
        nearby.append(board.amps(pin).nominal_value)
    board.set(pin, level)
    amps = board.amps(pin)
    slope = max(abs(each - amps.nominal_value) for each in nearby) / _NUDGE
    in_lead = abs(amps.nominal_value) * board.source_ohms(pin)
    return amps + within(0.0, slope * (board.settable(pin, level).bound + in_lead))
