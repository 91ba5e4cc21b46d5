"""The logic outputs: FAULT, and a master's two clocks."""

from hil import Outcome, Reading, Uncertain, capacitor, current, low, methods, probe, volts, within
from testplans.common.slew import drive_current_near_rail
from testplans.lx1688.levels import logic_levels
from testplans.lx1688.part import CLOCK_LOAD, CLOCKS, Lx1688, plan

_LEAST_AMPS = 10e-3  # that the table promises of each output


def levels(board: Lx1688, pin: str, low: Uncertain, high: Uncertain) -> Outcome:
    # The limit is VDD - 0.5 V at the corner's own supply, so the high level is referred to that.
    referred = high - board.volts("VDD") + board.supply
    return {"logic_low": Reading(low, pin), "logic_high": Reading(referred, pin)}


@plan.measures("logic_high", "logic_low", needs=[*Lx1688.switched_lamp, volts("FAULT"), volts("VDD")])
def fault_levels(board: Lx1688) -> Outcome:
    """The meter reads FAULT in run mode, and after a strike has run out."""
    board.light_lamp()
    low = board.volts("FAULT")
    board.remove_lamp()
    board.await_fault()
    return levels(board, "FAULT", low, board.volts("FAULT"))


@plan.measures("fault_output_current", needs=[*Lx1688.no_lamp, volts("FAULT"), current("FAULT")])
def fault_current(board: Lx1688) -> Reading:
    """After a strike has run out, the SMU holds FAULT 1 V below the supply and reads the current."""
    board.start()
    board.await_fault()
    board.set("FAULT", board.volts("VDD").nominal_value - 1.0, limit=0.06)
    return Reading(board.amps("FAULT") * (1 + board.supply_error(0.3)))


def add_clock(pin: str, multiple: int) -> None:
    needs = [*Lx1688.lamp, probe(pin)]

    @plan.measures("logic_high", "logic_low", needs=[*needs, volts(pin), volts("VDD")])
    def clock_levels(board: Lx1688) -> Outcome:
        """The scope reads the levels of each clock, calibrated against the meter's reading of its average."""
        return levels(
            board, pin, *logic_levels(board, pin, multiple * board.near_frequency, board.light_lamp)
        )

    @plan.measures(f"{pin.lower()}_output_current", needs=[*needs, low("BRITE"), capacitor(pin, CLOCK_LOAD)])
    def clock_current(board: Lx1688) -> Reading:
        """C dV/dt into 1.5 nF, fitted to the rising edge from 1.8 to 1 V below its top.

        BRITE is dark, so that no edge of AOUT or BOUT rings in the probe.
        """
        board.light_lamp()
        stretch = board.supply - 1.8, board.supply - 1.0
        return Reading(drive_current_near_rail(board, pin, *stretch, duration=1.6e-6))

    @plan.measures(f"{pin.lower()}_output_duty", needs=needs)
    def clock_duty(board: Lx1688) -> Reading:
        """The scope reads the duty of a master's clock in run mode."""
        board.light_lamp()
        hertz = multiple * board.near_frequency
        # A load delays one edge more than the other, by up to the time that 10 mA take over half the swing.
        skew = board.capacitance(pin, strays=False).nominal_value * board.supply / 2 / _LEAST_AMPS
        return Reading(methods.duty(board, pin, hertz) + within(0.0, skew * hertz))


for clock in CLOCKS.items():
    add_clock(*clock)
