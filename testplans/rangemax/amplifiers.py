"""The voltage and current error amplifiers. The SMU holds an output, and reads its current."""

from collections.abc import Sequence

from hil import Check, Need, Plan, Reading, Uncertain, Unmeasurable, current, drive, volts, within
from testplans.common.amplifier import Amplifier
from testplans.common.controller import OUTPUT_PROBES
from testplans.rangemax.board import LOCKED_OUT, R, RangeMax

OVERDRIVE = 2.9  # volts on a sense pin, far above either reference
_NULL_STEP = 0.012
_DISCHARGE_LIMIT = 0.03
_FLOATING = 10e-6  # amps; less is leakage, and no discharge
_MOST_LEAK = 10e-6  # amps in 2 V. That is 200 kohm, which takes a loop's gain below 50.
_NEAR_SUPPLY = 0.3  # the share of the supply by which a lockout may differ from the row's condition


class Loop(Amplifier):
    def needs(self, board: type[RangeMax]) -> list[Need]:
        return [*board.lamp, *board.analog, drive("BRITE"), drive(self.sense)]

    def forced(self, board: type[RangeMax]) -> list[Need]:
        return [*self.needs(board), current(self.output)]

    def balance(self, board: RangeMax) -> Uncertain:
        return self.null(board, OVERDRIVE, _NULL_STEP)


VAMP, IAMP = Loop("VSNS", "VCOMP"), Loop("ISNS", "ICOMP")


def add_vsns_threshold(plan: Plan[R]) -> None:
    @plan.measures("vsns_threshold", needs=[*VAMP.forced(plan.board), volts("VSNS")])
    def threshold(board: R) -> Reading:
        """The SMU holds VCOMP at 1.25 V, and VSNS is moved until the current is nil."""
        board.run_at(2.5)
        return Reading(VAMP.balance(board))


def add_transconductance(
    plan: Plan[R], row: str, amplifier: Loop, step: float, brites: Sequence[float] = (2.0,)
) -> None:
    method = (
        f"The SMU holds {amplifier.output} at 1.25 V and reads its current "
        f"as {amplifier.sense} steps by {step:g} V across the null."
    )

    @plan.measures(row, needs=[*amplifier.forced(plan.board), volts(amplifier.sense)], method=method)
    def transconductance(board: R) -> list[Reading]:
        readings = []
        for brite in brites:
            board.run_at(brite)
            gain = amplifier.transconductance(board, amplifier.balance(board), step / 2)
            readings.append(Reading(gain, f"BRITE at {brite:g} V" if brites[1:] else ""))
        return readings


def add_current_limit(
    plan: Plan[R], row: str, amplifier: Loop, sinks: bool, at: float | None, supply: float | None = None
) -> None:
    """`at` is the output's voltage; None is the supply."""
    where = "the supply" if at is None else f"{at:g} V"
    method = f"The SMU holds {amplifier.output} at {where} and reads its current, with {amplifier.sense} overdriven."

    @plan.measures(row, needs=amplifier.forced(plan.board), supply=supply, method=method)
    def current_limit(board: R) -> Reading:
        board.run_at(1.0 if sinks else 2.5)
        board.set(amplifier.output, board.setting("VDD") if at is None else at)
        return Reading(amplifier.amps(board, OVERDRIVE if sinks else 0.0), amplifier.output)


def discharge_current(board: RangeMax, pin: str) -> Uncertain:
    board.set(pin, 0.5, limit=_DISCHARGE_LIMIT)
    return board.amps(pin)


def add_vcomp_discharge(plan: Plan[R], supply: float | None = None) -> None:
    needs = [*plan.board.lamp, drive("ENABLE"), current("VCOMP")]

    @plan.measures("vcomp_discharge_current", needs=needs, supply=supply)
    def discharge(board: R) -> Reading:
        """ENABLE is taken low, which resets the soft start; the SMU holds VCOMP at 0.5 V and reads the current.

        If VCOMP floats in sleep, the current is read in undervoltage lockout, and scaled to the row's supply.
        """
        board.light_lamp()
        board.disable()
        asleep = discharge_current(board, "VCOMP")
        if asleep.nominal_value > _FLOATING:
            return Reading(asleep)
        shortfall = board.supply / LOCKED_OUT - 1
        if shortfall > _NEAR_SUPPLY:
            raise Unmeasurable("VCOMP is not discharged in sleep, and a lockout is too far from this supply")
        board.start(LOCKED_OUT)
        # A transistor's current lies between a fixed one and one that goes with the supply.
        scale = within(1 + shortfall / 2, shortfall)
        return Reading(discharge_current(board, "VCOMP") * scale, "in lockout")


def add_voltage_loop_check(plan: Plan[R]) -> None:
    @plan.checks(
        "voltage_loop_limits",
        "The voltage loop overrides the current loop",
        needs=[*plan.board.lamp, drive("VSNS"), *OUTPUT_PROBES],
    )
    def limits(board: R) -> list[Check]:
        """At full brightness, the outputs must stop with 2 V on VSNS, and run again with 0.5 V."""
        board.light_lamp()
        board.set("VSNS", 2.0)
        board.settle_loops()
        stops = board.stays_low(after=0.0, watch=0.005, when="with 2 V on VSNS")
        board.set("VSNS", 0.5)
        board.settle_loops()
        return [stops, board.runs_steadily("with 0.5 V on VSNS")]


def add_output_leak_check(plan: Plan[R], amplifier: Loop) -> None:
    pin = amplifier.output

    @plan.checks(
        f"{pin.lower()}_does_not_leak",
        f"The current of {pin} does not depend on its voltage (our limit: 10 uA in 2 V)",
        needs=amplifier.forced(plan.board),
        supply=5.0,
    )
    def does_not_leak(board: R) -> Check:
        """With the amplifier's input overdriven, the SMU reads its current at 0.5 V and at 2.5 V."""
        board.run_at(2.5)
        amps = []
        for level in (0.5, 2.5):
            board.set(pin, level)
            amps.append(amplifier.amps(board, 0.0).nominal_value)
        seen = f"{pin} gives {-amps[0] * 1e6:.1f} uA at 0.5 V, and {-amps[1] * 1e6:.1f} uA at 2.5 V"
        return Check(abs(amps[1] - amps[0]) <= _MOST_LEAK, seen)
