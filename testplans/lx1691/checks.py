"""What the datasheet's prose promises."""

from hil import Check, Wave, current, drive, methods, probe, resistor, volts, wave
from testplans.common.bursts import bursts_with
from testplans.common.divider import Divider
from testplans.common.outputs import add_overlap_check
from testplans.gen3.dimmer import run_at
from testplans.gen3.dimming_modes import add_dimming_modes
from testplans.gen3.faults import add_fault_checks
from testplans.gen3.freeze import add_freeze_check, add_freeze_fallback
from testplans.gen3.outputs import add_output_checks
from testplans.gen3.overload import add_overload_check
from testplans.gen3.regulation import add_regulation_check
from testplans.gen3.starting import add_starting_checks
from testplans.gen3.strike import record_strike
from testplans.lx1691.part import Lx1691, plan

_OVERLOAD_TIME = 0.35  # seconds
_MOST_SLEEP_AMPS = 10e-6  # of ENABLE's description
_VDDA_LOAD = 5e-3
_MOST_SAG = 0.1  # of VDDA. The table has limits for no load only, which are 5 % to each side.
_LIFTED_DUTY = 0.15  # twice the table's most with no resistor
_OV_DIVIDER = Divider("OV_SNS", "DD_CLK", 1e3)

add_dimming_modes(plan)


@plan.checks(
    "dimming_analog_with_pwm",
    "Analog dimming with direct PWM: the bursts follow DD_CLK",
    needs=[*Lx1691.lamp, *Lx1691.analog, wave("DD_CLK"), drive("ENABLE"), probe("AOUT")],
)
def analog_with_pwm(board: Lx1691) -> Check:
    """With 200 Hz at 30 % on DD_CLK, AOUT's bursts must have that rate within 2 % and that duty within 2 points."""
    board.power_up()
    board.set_wave("DD_CLK", Wave("pulse", 200.0, 0.0, 3.0, duty=0.3))
    board.light_lamp()
    return bursts_with(board, 200.0, 0.3, tolerance=0.02, rate_tolerance=0.02)


add_fault_checks(plan)
add_freeze_check(plan, "sweep_freezes_on_ov", "OV_SNS")
add_freeze_fallback(plan, "sweep_freezes_on_ov", _OV_DIVIDER, 5.3)
add_freeze_check(plan, "sweep_freezes_on_oc", "OC_SNS")
add_overlap_check(plan)
add_output_checks(plan)
add_starting_checks(plan)
add_regulation_check(plan, under=2.0, over=5.0)
add_overload_check(plan, _OV_DIVIDER, (3.0, 5.3), _OVERLOAD_TIME)
add_overload_check(plan, Divider("OC_SNS", "BRITE_IN", 4.99e3, 4.99e3), (2.5, 5.3), _OVERLOAD_TIME)


@plan.checks(
    "strike_ignores_brightness",
    "In the strike, the current's reference is 2 V whatever BRITE_IN is",
    needs=[*Lx1691.lamp, *Lx1691.analog, drive("BRITE_IN"), probe("AOUT")],
)
def strike_ignores_brightness(board: Lx1691) -> Check:
    """BRITE_IN is at 0 V, and I_SNS at 1 V of DC, which is no lamp. The strike must have pulses all the same."""
    board.set("BRITE_IN", 0.0)
    board.set("I_SNS", 1.0)
    record = record_strike(board, board.sweep_time, 1 / board.near_frequency / 20)
    has_pulses = methods.has_pulses(record.between(board.sweep_time / 2, board.sweep_time))
    return Check(
        has_pulses, f"the strike {'has' if has_pulses else 'loses its'} pulses at the least brightness"
    )


@plan.checks(
    "brite_r_sets_least_duty",
    "A resistor from BRITE_R to VDDA raises the least burst duty",
    needs=[
        *Lx1691.lamp,
        *Lx1691.digital,
        resistor("BRITE_R", 20e3),
        resistor("BRITE_R", 40.2e3, to="VDDA"),
        drive("BRITE_IN"),
        probe("AOUT"),
    ],
)
def least_duty(board: Lx1691) -> Check:
    """The resistors give BRITE_R 1 V. With 0.1 V on BRITE_IN, the duty must be above 15 %, where it is 5 % without."""
    run_at(board, 0.1)
    _, duty = methods.bursts(board, "AOUT", board.near_frequency, board.burst_rate)
    share = duty if isinstance(duty, int) else duty.nominal_value
    return Check(share > _LIFTED_DUTY, f"AOUT bursts for {share:.0%}")


@plan.checks("vdda_takes_load", "VDDA supplies a load of 5 mA", needs=[current("VDDA"), volts("VDDA")])
def vdda_takes_load(board: Lx1691) -> Check:
    """The meter reads VDDA with no load, and with the SMU taking 5 mA. It may fall by 10 %, which is our limit."""
    board.power_up()
    unloaded = board.volts("VDDA").nominal_value
    board.draw("VDDA", _VDDA_LOAD)
    loaded = board.volts("VDDA").nominal_value
    return Check(loaded > (1 - _MOST_SAG) * unloaded, f"VDDA goes from {unloaded:.3f} to {loaded:.3f} V")


@plan.checks(
    "sleep_current_bounded",
    "With ENABLE below 0.3 V and VDDP below 5 V, the part takes at most 10 uA",
    needs=[current("VDDP"), drive("ENABLE")],
    supply=3.3,
)
def sleep_current_bounded(board: Lx1691) -> Check:
    """The SMU powers the part with ENABLE at 0 V. The supply is 3.3 V, since the typical part takes 10 uA at 5.5 V."""
    board.power_up()
    board.set("ENABLE", 0.0)
    board.wait(0.2)  # the bypass capacitor soaks up microamps at first
    amps = board.amps("VDDP")
    is_within = amps.nominal_value - 2 * amps.std_dev <= _MOST_SLEEP_AMPS
    return Check(is_within, f"it takes {amps.nominal_value * 1e6:.1f} uA")
