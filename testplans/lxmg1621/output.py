"""Lamp current, start voltage and frequency."""

import logging
from collections.abc import Callable

from hil import Outcome, PartFailure, Reading, drive, open_lamp, waveform
from hil.methods import trace_plot
from hil.waveform import carrier_frequency
from testplans.common import lamp
from testplans.lxmg1621.part import CARRIER, COLD, FULL, HOT, LAMPS, Lxmg1621, plan

_log = logging.getLogger(__name__)

_WARM_UP = 2.0  # the loop holds the current while the lamp's voltage still drifts


@plan.measures("lamp_current_01", "lamp_current_02", "lamp_current_04", needs=LAMPS, supply=12.0)
def full_current(board: Lxmg1621) -> list[Reading]:
    """True RMS of each lamp's current in its sense resistor, with BRITE at 2.5 V or as much more as ends the gaps."""
    board.light_lamps()
    board.wait(_WARM_UP)
    for volts in (FULL, 2.6, 4.0):  # where the gaps end is for a row of its own to judge
        board.dim(volts)
        if not any(board.has_gaps(pin) for pin in COLD):
            try:
                return [
                    Reading(board.lamp_current(pin).in_burst, f"lamp {n}") for n, pin in enumerate(COLD, 1)
                ]
            except waveform.NotFound:
                _log.info("a gap of about one cycle shows in some records only", exc_info=True)
    raise PartFailure(f"the lamp current still has gaps with {volts:g} V on BRITE")


def _minimum_current(volts: float) -> Callable[[Lxmg1621], Outcome]:
    def measure(board: Lxmg1621) -> list[Reading]:
        """Each lamp's RMS current inside the bursts, times their duty. The RMS of the whole wave is far higher."""
        board.light_lamps()
        board.dim(volts + 0.01)
        brighter = [board.lamp_current(pin).duty.nominal_value for pin in COLD]
        above = board.setting("BRITE")
        board.plots.clear()
        board.dim(volts)
        error = board.volts("BRITE", draws=10e-6) - volts  # a millivolt is 6 % of the lowest duty
        readings = []
        for number, pin in enumerate(COLD, 1):
            found = board.lamp_current(pin)
            slope = (brighter[number - 1] - found.duty.nominal_value) / (above - board.setting("BRITE"))
            readings.append(Reading(found.in_burst * (found.duty - slope * error), f"lamp {number}"))
        return readings

    return measure


plan.measures("lamp_current_min", needs=LAMPS, supply=9.0)(_minimum_current(0.0))
plan.measures("lamp_current_min_extended", needs=[*LAMPS, drive("BRITE", span=(-0.05, FULL))], supply=9.0)(
    _minimum_current(-0.05)
)


def _start_voltage(pin: str) -> Callable[[Lxmg1621], Outcome]:
    def measure(board: Lxmg1621) -> Reading:
        """With both lamps unplugged, true RMS on each output through a high-voltage probe, in two short runs."""

        def start() -> None:
            board.set("BRITE", FULL)
            board.power_up()
            board.wait(0.2)

        reach = 1.1 * board.high_voltage
        for _ in range(2):  # the second look fills the screen
            record = board.capture_all(
                {pin: (-reach, reach)}, 60 / CARRIER, 1 / CARRIER / 100, prepare=start
            )[pin]
            reach = lamp.peak(record)
            if reach < 0.05 * board.high_voltage:
                raise PartFailure(f"{pin} gives next to no voltage with its lamp unplugged")
        board.plots.append(trace_plot(record.between(record.start, record.start + 6 / CARRIER)))
        found = waveform.burst_rms(record, carrier_frequency(record), reach)
        return Reading(lamp.with_gain_error(record, found.in_burst), pin)

    return measure


for _pin in HOT:  # one at a time, so that a single probe moved by hand will do
    plan.measures("lamp_start_voltage", needs=[drive("BRITE"), open_lamp(_pin)], supply=(10.8, 16.0))(
        _start_voltage(_pin)
    )


@plan.measures("run_frequency", needs=LAMPS, supply=12.0)
def run_frequency(board: Lxmg1621) -> Reading:
    """The cycles of the first lamp's current are timed, at full brightness."""
    board.light_lamps()
    return Reading(lamp.frequency(board, board.lamps[COLD[0]]))
