"""The LX1688 as a slave. The generator's two channels stand for a master."""

import numpy as np
from numpy.typing import NDArray

from hil import SWEPT, Check, Edge, Need, Record, Wave, drive, methods, power, probe, wave, waveform
from hil.methods import trace_plot
from testplans.lx1688.part import CLOCKS, Lx1688, plan
from testplans.rangemax.strike import frequency_range

_AS_SLAVE: tuple[Need, ...] = (drive("SLAVE"), *map(wave, CLOCKS), probe("AOUT"))
_SAME_PHASE = 0.2  # of a cycle; a slave that has locked the wrong way round is off by half of one
_PHASE_CYCLES = 200
_SAME_FREQUENCY = (
    _SAME_PHASE / _PHASE_CYCLES
)  # it then keeps that phase through a record, whatever its jitter
_RESET_DUTY = 0.17  # what a typical master gives on RMP_RST
_LOCKING = (*Lx1688.lamp, *_AS_SLAVE, probe("PHA_SYNC"))
_FASTER = 1.17  # than the design frequency, and so than any good part's own


def _is_high(record: Record) -> NDArray[np.bool_]:
    found = waveform.levels(record)
    return record.volts > (found.low + found.high) / 2


def _phase(board: Lx1688) -> tuple[float, float]:
    """Return AOUT's frequency, and the share of its high time in which PHA_SYNC is high too."""
    records = board.capture_all(
        ["AOUT", "PHA_SYNC"], _PHASE_CYCLES / board.near_frequency, 1 / board.near_frequency / 40
    )
    board.plots[:] = [trace_plot(*(each.between(0.0, 6 / board.near_frequency) for each in records.values()))]
    hertz = waveform.frequency(methods.edges_of(records["AOUT"])).nominal_value
    output, sync = (_is_high(each) for each in records.values())
    return hertz, float(np.mean(sync[output]))


def _enslave(board: Lx1688, sync_duty: float = 0.5, reset_duty: float = 0.17) -> float:
    """Give the part a master's clocks, and return the lamp frequency that they ask for."""
    hertz, top = round(_FASTER * board.near_frequency, -3), min(board.supply, 5.0)
    board.set("SLAVE", top)  # first, since a master drives these pins
    board.set_wave("PHA_SYNC", Wave("pulse", hertz, 0.0, top, sync_duty))
    board.set_wave("RMP_RST", Wave("pulse", 2 * hertz, 0.0, top, reset_duty))
    board.align(*CLOCKS)
    board.wait(0.01)
    return hertz


def follows(board: Lx1688, *duties: tuple[float, float]) -> list[Check]:
    """Each pair is the duty of PHA_SYNC and of RMP_RST."""
    board.power_up()
    board.set("SLAVE", 0.0)
    board.light_lamp()
    _, as_master = _phase(board)
    checks = []
    for sync_duty, reset_duty in duties:
        wanted = _enslave(board, sync_duty, reset_duty)
        hertz, as_slave = _phase(board)
        is_in_phase = abs(as_slave - as_master) < _SAME_PHASE
        detail = (
            f"AOUT runs at {hertz / 1e3:.2f} kHz and {'in' if is_in_phase else 'out of'} phase, with "
            f"{wanted / 1e3:g} kHz at {sync_duty:.0%} on PHA_SYNC and {reset_duty:.0%} on RMP_RST"
        )
        checks.append(Check(is_in_phase and abs(hertz / wanted - 1) < _SAME_FREQUENCY, detail))
    return checks


@plan.checks("slave_follows_master", "A slave takes its master's frequency and phase", needs=_LOCKING)
def slave_follows(board: Lx1688) -> list[Check]:
    """With faster clocks than its own, AOUT must take their frequency, and the phase that it has as a master."""
    return follows(board, (0.5, _RESET_DUTY))


@plan.checks(
    "slave_follows_over_supply",
    "A slave follows its master at any supply",
    needs=[*_LOCKING, power("VDD", up_to=plan.power.high)],
    supply=SWEPT,
)
def follows_over_supply(board: Lx1688) -> list[Check]:
    """As `slave_follows_master`, at the ends and the middle of the supply range."""
    checks = []
    for supply in board.supply_thirds:
        board.supply = supply
        checks += follows(board, (0.5, _RESET_DUTY))
        board.power_down()
    return checks


@plan.measures("pha_sync_input_duty", needs=_LOCKING)
def sync_duty(board: Lx1688) -> list[Check]:
    """A slave must take the frequency and phase of its clocks, with 48 % and with 50 % on PHA_SYNC."""
    return follows(board, (0.48, _RESET_DUTY), (0.5, _RESET_DUTY))


@plan.measures("rmp_rst_input_duty", needs=_LOCKING)
def reset_duty(board: Lx1688) -> list[Check]:
    """A slave must take the frequency and phase of its clocks, with 5 % on RMP_RST."""
    return follows(board, (0.5, 0.05))


def _frequencies_in_strike(board: Lx1688, pin: str) -> tuple[float, float]:
    """Take the lamp away, and return a pin's lowest and highest frequency over the top of a sweep."""
    board.remove_lamp()  # before the scope is armed, since TRI_C may be running already
    edge = Edge("TRI_C", 1.4)
    records = board.capture_all(
        [pin, "TRI_C"],
        board.strike_time / 150,
        1 / board.near_frequency / 30,
        edge=edge,
    )
    return frequency_range(records[pin])


@plan.checks(
    "slave_strikes_alone",
    "A slave with no lamp sweeps by itself",
    needs=[*Lx1688.switched_lamp, *_AS_SLAVE, probe("TRI_C")],
)
def slave_strikes(board: Lx1688) -> Check:
    """When a slave loses its lamp, AOUT must sweep to at least 1.5 times its master's frequency."""
    board.light_lamp()
    master = _enslave(board)
    _, highest = _frequencies_in_strike(board, "AOUT")
    return Check(highest > 1.5 * master, f"AOUT reaches {highest / 1e3:.0f} kHz, from {master / 1e3:g} kHz")
