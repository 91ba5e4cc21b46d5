"""The regulators, supply currents, undervoltage lockout and bias."""

from hil import (
    SWEPT,
    Need,
    PartFailure,
    Reading,
    capacitor,
    current,
    drive,
    power,
    probe,
    resistor,
    volts,
    within,
)
from testplans.common.outputs import OUTPUTS
from testplans.common.pins import add_pin_currents
from testplans.common.startup import add_uvlo
from testplans.common.supply_current import add_supply_current_check
from testplans.gen3.board import TIMED
from testplans.lx1689.part import Lx1689, plan

_LOAD = 5e-3
# The typical dynamic current is this far above the static one, for each farad on an output. Charging it explains
# only a sixth of that, and the datasheet does not say from which load on the rest flows.
_MOST_AMPS_A_FARAD = (10e-3 - 5.5e-3) / (2 * 1000e-12)
_FULL_RANGE = power("V_BATT", up_to=28.0)


def _add_regulator(row: str, pin: str, lowest_supply: float) -> None:
    needs: list[Need] = [*Lx1689.lamp, current(pin), volts(pin)]
    method = (
        f"The meter reads {pin} at {lowest_supply:g} V and 28 V, with no load and with the SMU taking 5 mA. "
        "The load is on at 28 V for one reading only: at 85 C, a lasting one would take the junction to its rating."
    )

    @plan.measures(row, needs=[*needs, _FULL_RANGE], supply=SWEPT, method=method)
    def output(board: Lx1689) -> list[Reading]:
        board.light_lamp(lowest_supply)
        readings = []
        for amps, supplies in ((0.0, (lowest_supply, 28.0)), (_LOAD, (28.0, lowest_supply))):
            if amps:
                board.draw(pin, amps)
            for supply in supplies:
                board.power_up(supply)
                readings.append(Reading(board.volts(pin), f"V_BATT at {supply:g} V, {amps * 1e3:g} mA"))
        return readings

    method = f"With the SMU taking 5 mA, V_BATT is lowered until {pin} is 1 % down; the meter reads both."

    @plan.measures(f"{row}_dropout", needs=[*needs, volts("V_BATT")], supply=SWEPT, method=method)
    def dropout(board: Lx1689) -> Reading:
        board.light_lamp(lowest_supply + 1.0)
        board.draw(pin, _LOAD)
        target = supply = 0.99 * board.volts(pin).nominal_value
        # In dropout the output follows the supply, so each step takes out most of the miss.
        for _ in range(8):
            board.power_up(supply)
            level = board.volts(pin)
            miss = target - level.nominal_value
            if abs(miss) < 0.003 * target:
                return Reading(board.volts("V_BATT") - level)
            supply = board.setting("V_BATT") + min(miss, 0.5)
        raise PartFailure(f"{pin} does not follow V_BATT in dropout")


_add_regulator("vddp", "VDD_P", 6.0)
_add_regulator("vdda", "VDD_A", 3.5)


def _add_supply_current(row: str, load: float | None) -> None:
    # ENABLE has a source of its own, or its current would be counted as the supply's.
    loads = [capacitor(pin, load) for pin in OUTPUTS]

    @plan.measures(
        row, needs=[*Lx1689.lamp, current("V_BATT"), drive("ENABLE"), probe("AOUT"), TIMED, *loads]
    )
    def supply_current(board: Lx1689) -> Reading:
        """The SMU powers the part in run mode and reads the current, less what charges the fixture's strays."""
        amps = board.running_current("V_BATT")
        excess = sum((board.capacitance(pin) - (load or 0.0) for pin in OUTPUTS), within(0.0, 0.0))
        least = board.logic_high * board.near_frequency
        amps_a_farad = within((least + _MOST_AMPS_A_FARAD) / 2, (_MOST_AMPS_A_FARAD - least) / 2)
        return Reading(amps - excess * amps_a_farad)


_add_supply_current("static_current", None)
_add_supply_current("dynamic_current", 1000e-12)
add_supply_current_check(plan, {"V_BATT": "dynamic_current"})


def _add_sleep_current(row: str, supply: float) -> None:
    @plan.measures(row, needs=[current("V_BATT"), drive("ENABLE")], supply=supply)
    def sleep_current(board: Lx1689) -> Reading:
        """The SMU powers the part and reads the current, with ENABLE at 0.4 V."""
        board.power_up()
        board.trim("ENABLE", 0.4)
        board.wait(0.2)  # the bypass capacitor soaks up microamps at first
        # The current grows a little faster than the supply, so it has the SMU's voltage error in it.
        error = within(1.0, 1.5 * board.settable("V_BATT", supply).bound / supply)
        return Reading(board.amps("V_BATT") * error)


_add_sleep_current("sleep_current_5v", 5.0)
_add_sleep_current("sleep_current_28v", 28.0)
add_uvlo(plan)


def _add_bias_voltage(ohms: float | None, load: str) -> None:
    @plan.measures("ir_voltage", needs=[resistor("I_R", ohms), volts("I_R"), _FULL_RANGE], supply=SWEPT)
    def ir_voltage(board: Lx1689) -> list[Reading]:
        """The meter reads I_R at 2.8 V and 28 V, with no load and with 10 kohm."""
        readings = []
        for supply in (28.0, 2.8):  # downwards, since 2.8 V is the very limit of the startup threshold
            board.power_up(supply)
            readings.append(Reading(board.volts("I_R"), f"V_BATT at {supply:g} V, {load}"))
        return readings


_add_bias_voltage(None, "no load")
_add_bias_voltage(10e3, "100 uA")
add_pin_currents(plan, "I_R", {"ir_max_current": 0.0}, needs=[resistor("I_R", None)])
