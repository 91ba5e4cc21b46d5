"""What a bench file for an assembled board must keep to. One that does not is refused before anything is opened."""

from collections.abc import Iterator

from hil.bench.file import GROUND, BenchFile, BoardEntry, Component, Lead, is_hot, is_lamp_terminal
from hil.bench.wiring import SOURCE_ROLES

_INPUT_VOLTS = 300.0  # the most that a scope's or a meter's own input is taken to survive
_LARGEST_SENSE_OHMS = 2e3  # keeps a lamp's cold end at a voltage that can be touched


def with_plans_high_voltage(file: BenchFile, peak: float) -> BenchFile:
    """A file can raise the peak that a plan states, but can neither lower it nor leave it out."""
    if not peak:
        return file
    board = file.board or BoardEntry()
    board = board.model_copy(update={"high_voltage": max(peak, board.high_voltage or 0.0)})
    return file.model_copy(update={"board": board})


def board_problems(file: BenchFile) -> Iterator[str]:
    board = file.board
    if board is None:
        return
    if board.high_voltage is None:
        yield 'board, high_voltage: is missing. Give the peak with no lamp, such as "2.5 kV", or false for none.'
        return
    if board.min_supply and board.max_supply and board.min_supply > board.max_supply:
        yield "board, min_supply: is above max_supply"
    for number, lead in enumerate(file.leads, 1):
        for pin in lead.pins:
            if problem := _lead_problem(file, board, lead, pin):
                yield f"leads, entry {number}: {problem}"
    for number, component in enumerate(file.components, 1):
        if problem := _component_problem(board, component):
            yield f"components, entry {number}: {problem}"


def _lead_problem(file: BenchFile, board: BoardEntry, lead: Lead, pin: str) -> str:
    if board.pins and pin not in board.pins:
        return f"{pin} is not among the board's reachable pins"
    if file.role_of(lead) in SOURCE_ROLES and (pin in board.drives or is_lamp_terminal(pin)):
        return f"{lead.name} is a source, and the board drives {pin} itself"
    if not is_lamp_terminal(pin):
        return ""
    if not board.high_voltage:
        return f"{pin} is a lamp's terminal, so the board's high_voltage must give its peak"
    if lead.relays:
        return f"{pin} is a lamp's terminal, and high voltage never goes through a relay card"
    if is_hot(pin):
        return _probe_problem(lead, pin, board.high_voltage)
    if not any(_is_sense_resistor(each, pin) for each in file.components):
        return (
            f"{pin} rises to the lamp's high voltage unless a sense resistor of at most "
            f"{_LARGEST_SENSE_OHMS:g} ohm goes from it to ground; list that under components"
        )
    return ""


def _probe_problem(lead: Lead, pin: str, peak: float) -> str:
    """Every row counts, not only those with the lamp unplugged: each start, and a lamp that fails, reach the peak."""
    if lead.rated is None or lead.rated < peak:
        rating = "states no 'rated' voltage" if lead.rated is None else f"is rated for {lead.rated:g} V"
        return (
            f"the probe of {lead.name} {rating}, and {pin} reaches {peak:g} V peak whenever the lamp is not "
            "lit. The board stays unpowered until that probe is replaced or taken off."
        )
    if peak / lead.probe > _INPUT_VOLTS:
        return f"a {lead.probe:g}x probe would put {peak / lead.probe:g} V from {pin} on the input of {lead.name}"
    return ""


def _is_sense_resistor(component: Component, pin: str) -> bool:
    ohms = component.resistance
    return (component.pin, component.to) == (pin, GROUND) and ohms is not None and ohms <= _LARGEST_SENSE_OHMS


def _component_problem(board: BoardEntry, component: Component) -> str:
    ends = [pin for pin in (component.pin, component.to) if pin != GROUND]
    on_lamp = [pin for pin in ends if is_lamp_terminal(pin)]
    if on_lamp and component.relay:
        return f"{on_lamp[0]} is a lamp's terminal, and high voltage never goes through a relay card"
    if on_lamp and on_lamp != ends:
        return f"it would carry high voltage from {on_lamp[0]} to another pin"
    for pin in ends if component.relay else ():
        if board.pins and pin not in board.pins:
            return f"{pin} is not among the board's reachable pins"
        if pin in board.drives:
            return f"a relay would switch it onto {pin}, which the board drives itself"
    return ""
