"""The strike triangle, and the ramp whose frequency it sweeps."""

from hil import (
    Check,
    PartFailure,
    Reading,
    Uncertain,
    current,
    drive,
    methods,
    probe,
    resistor,
    volts,
    within,
)
from hil.methods import Search, dc_threshold, sweep_plot
from testplans.common.components import over_marked
from testplans.lx1686.part import RAMP_TIMED, TIMED, Lx1686, plan
from testplans.rangemax.strike import (
    SWEPT_BY,
    add_olsns_threshold,
    add_triangle,
    frequency_range,
    record_sweep,
    turning_point,
)
from testplans.rangemax.sweeps import add_triangle_fallback

_FORCED = (*Lx1686.no_lamp, drive("TRI_C"), probe("AOUT"))
_SWEEP_RESISTOR = resistor("RAMP_R", 15e3, or_fitted=True)
_STEEPEST = 1.2  # share of the frequency for each volt on TRI_C
_RAISED = 0.02  # of the frequency: several times its jitter and its wander
_LATE = 0.014  # volts past the threshold that this takes, as the frequency doubles in 0.45 to 0.85 V
_THRESHOLD_PER_VOLT = 0.25  # of the supply; the table allows 0.16, and a bad part has more

add_triangle(plan, TIMED)
add_triangle_fallback(plan, TIMED)
add_olsns_threshold(plan, resolution=0.002, supply=3.0)
plan.formulas["ramp_frequency"] = lambda board: 2 * board.design_frequency


def add_triangle_current(row: str, level: float) -> None:
    method = f"With no lamp, the SMU holds TRI_C at {level:g} V and reads the current."

    @plan.measures(row, needs=[*Lx1686.no_lamp, current("TRI_C"), TIMED], method=method)
    def triangle_current(board: Lx1686) -> Reading:
        board.start()
        board.set("TRI_C", level)
        board.wait(board.start_time)
        return Reading(board.amps("TRI_C") * board.i_r_error)


def add_ramp_level(row: str, is_peak: bool) -> None:
    @plan.measures(row, needs=[*Lx1686.lamp, current("RAMP_C")])
    def level(board: Lx1686) -> Reading:
        """The SMU holds RAMP_C, and bisection finds the level at which its current reverses."""
        board.light_lamp()
        return Reading(turning_point(board, "RAMP_C", is_peak))


def frequency_at(board: Lx1686, level: float) -> tuple[Uncertain, Uncertain]:
    """Return the level that really is on TRI_C, and the ramp's frequency."""
    board.start()
    found = board.trim("TRI_C", level, draws=5e-6)
    board.wait(board.start_time)
    return found, board.ramp_frequency()


@plan.measures("ramp_frequency", needs=[*_FORCED, *RAMP_TIMED])
def ramp_frequency(board: Lx1686) -> Reading:
    """With no lamp and TRI_C held at 1.4 V, the scope times 150 cycles of AOUT, each two cycles of the ramp."""
    return Reading(frequency_at(board, 1.4)[1])


@plan.measures("ramp_frequency_max", needs=[*_FORCED, *RAMP_TIMED, _SWEEP_RESISTOR])
def ramp_frequency_max(board: Lx1686) -> Reading:
    """With no lamp and TRI_C held at 2.25 V, the scope times AOUT, at half the ramp's frequency."""
    level, hertz = frequency_at(board, 2.25)
    off_level = within(1.0, _STEEPEST * (abs(level.nominal_value - 2.25) + 2 * level.std_dev))
    ohms = board.resistance("RAMP_R")  # it sets about half of the frequency
    return Reading(hertz * off_level * over_marked(ohms) ** 0.5)


def add_change_threshold(row: str, supply: float) -> None:
    @plan.measures(row, needs=[*_FORCED, volts("TRI_C")], supply=supply)
    def threshold(board: Lx1686) -> Reading:
        """The line through the frequencies with 2.05 and 2.25 V on TRI_C is extended down to that with 0.9 V."""
        board.start()
        points = []
        for level in (0.9, 2.05, 2.25):
            board.set("TRI_C", level)
            board.wait(board.start_time)
            points.append((board.volts("TRI_C"), 2 * board.run_frequency(cycles=300)))
        shown = {"ramp": [(level.nominal_value, hertz.nominal_value) for level, hertz in points]}
        board.plots[:] = [sweep_plot("Frequency against TRI_C", ("TRI_C", "V"), ("frequency", "Hz"), shown)]
        (_, base), (v0, f0), (v1, f1) = points
        if not 1.01 * base.nominal_value < f0.nominal_value < f1.nominal_value:
            raise PartFailure("the frequency does not rise with TRI_C from 2.05 to 2.25 V")
        return Reading(v0 - (f0 - base) * (v1 - v0) / (f1 - f0) + board.supply_error(_THRESHOLD_PER_VOLT))

    @plan.measures(row, needs=_FORCED, supply=supply, fallback=True)
    def by_search(board: Lx1686) -> Reading:
        """Bisection finds the level on TRI_C from which the frequency is 2 % above that with 0.9 V."""

        def hertz_at(level: float) -> float:
            board.set("TRI_C", level)
            return float(board.run_frequency().nominal_value)

        board.start()
        board.wait(board.start_time)
        raised = (1 + _RAISED) * hertz_at(0.9)
        search = Search("the frequency rises", 0.9, 2.25, 0.02, lambda level: hertz_at(level) > raised, tuple)
        found = dc_threshold(board, "TRI_C", search, draws=5e-6)
        del board.plots[:-1]
        return Reading(found - within(_LATE, _LATE / 2) + board.supply_error(_THRESHOLD_PER_VOLT))


@plan.checks(
    "lamp_loss_restrikes",
    "Losing the lamp starts the strike sweep",
    needs=[*Lx1686.switched_lamp, probe("AOUT")],
)
def restrikes(board: Lx1686) -> Check:
    """The lamp signal is removed in run mode, and AOUT must then sweep to 1.3 times its frequency or more."""
    board.light_lamp()
    running = methods.frequency(board, "AOUT", board.near_frequency).nominal_value
    board.remove_lamp()
    _, highest = frequency_range(record_sweep(board))
    return Check(
        highest > SWEPT_BY * running, f"AOUT reaches {highest / 1e3:.1f} kHz, from {running / 1e3:.1f} kHz"
    )


add_triangle_current("tri_charge_current", 0.0)
add_triangle_current("tri_discharge_current", 3.0)
add_ramp_level("ramp_peak", True)
add_ramp_level("ramp_valley", False)
add_change_threshold("ramp_change_threshold_3v", 3.0)
add_change_threshold("ramp_change_threshold_5v5", 5.5)
