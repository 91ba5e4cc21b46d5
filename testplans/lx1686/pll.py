"""The burst oscillator, and the loop that locks it to twice FVERT."""

import numpy as np

from hil import (
    Check,
    Edge,
    PartFailure,
    Plot,
    Reading,
    Series,
    Wave,
    capacitor,
    current,
    drive,
    low,
    probe,
    wave,
    waveform,
    within,
)
from hil.methods import Search, bisect
from testplans.common.bursts import half_bright_rate
from testplans.common.components import over_marked
from testplans.lx1686.part import TIMED, Lx1686, plan
from testplans.rangemax.strike import turning_point

# The rate is read from AOUT's bursts: a probe on VCO_C would take 3 % of its current.
_BURSTING = (*Lx1686.lamp, drive("BRITE"), probe("AOUT"))
_HALF_BRIGHT = 1.5
_FAST_FRAMES = 200.0  # twice this is far from the VCO's own frequency
_LOCK_TIME = 4.0  # four times the detector's typical response


def locks(board: Lx1686, frames: float, high: float) -> Check:
    """Apply a frame rate, and tell whether the bursts come at twice that."""
    board.set_wave("FVERT", Wave("pulse", frames, 0.0, high))
    board.wait(_LOCK_TIME)
    rate = half_bright_rate(board, min(2 * frames, board.burst_rate))
    is_locked = abs(rate.nominal_value - 2 * frames) < 0.002 * frames + 3 * rate.std_dev
    return Check(is_locked, f"the bursts come at {rate.nominal_value:.1f} Hz, with {frames:g} Hz on FVERT")


@plan.measures("fvert_capture_range", needs=[*_BURSTING, wave("FVERT")])
def capture_range(board: Lx1686) -> list[Check]:
    """From running free, AOUT's bursts must lock to twice FVERT within 4 s, at 40 Hz and at 200 Hz."""
    board.run_at(_HALF_BRIGHT)
    checks = []
    for frames in (40.0, 200.0):
        board.set("FVERT", 0.0)
        board.wait(_LOCK_TIME)
        checks.append(locks(board, frames, board.supply))
    return checks


@plan.measures("fvert_threshold", needs=[*_BURSTING, wave("FVERT")])
def fvert_threshold(board: Lx1686) -> Reading:
    """Bisection finds the least height of 200 Hz pulses on FVERT to which the bursts lock."""

    def unlock() -> None:
        board.set("FVERT", 0.0)
        board.wait(_LOCK_TIME)

    board.run_at(_HALF_BRIGHT)
    search = Search(
        "the bursts lock",
        0.3,
        board.supply,
        0.04,
        lambda high: locks(board, _FAST_FRAMES, high).passed,
        unlock,
    )
    stays, flips = bisect(board, search, "FVERT")
    del board.plots[:-1]
    loading = 0.002 * flips  # of the generator's 50 ohms, by the pin's pull-down
    error = within(0.0, board.wave_bound("FVERT", Wave("pulse", _FAST_FRAMES, 0.0, flips)) + loading)
    return Reading(board.at_nominal_supply(within((stays + flips) / 2, (flips - stays) / 2) + error))


@plan.measures("fvert_resistance", needs=[*Lx1686.lamp, current("FVERT")])
def fvert_resistance(board: Lx1686) -> Reading:
    """The SMU holds FVERT at 1.9 V and reads the current."""
    board.light_lamp()
    board.set("FVERT", 1.9)
    return Reading(board.volts("FVERT") / board.amps("FVERT"))


def add_vco_level(row: str, is_peak: bool) -> None:
    @plan.measures(row, needs=[*Lx1686.lamp, current("VCO_C")])
    def level(board: Lx1686) -> Reading:
        """The SMU holds VCO_C, and bisection finds the level at which its current reverses."""
        board.light_lamp()
        return Reading(turning_point(board, "VCO_C", is_peak))


add_vco_level("vco_peak", True)
add_vco_level("vco_valley", False)


@plan.measures(
    "vco_source_current", needs=[*Lx1686.lamp, current("VCO_C"), drive("PD_CR"), TIMED], supply=3.0
)
def vco_source_current(board: Lx1686) -> Reading:
    """With PD_CR at 3 V, the SMU takes VCO_C below its valley and then to 1.5 V, and reads the current."""
    board.light_lamp()
    board.trim("PD_CR", 3.0)
    board.set("VCO_C", 0.1)
    board.set("VCO_C", 1.5)
    return Reading(board.amps("VCO_C") * board.i_r_error)


@plan.measures(
    "vco_forced_frequency", needs=[*_BURSTING, low("AFD_C"), TIMED, capacitor("VCO_C", 10e-9, or_fitted=True)]
)
def forced_frequency(board: Lx1686) -> Reading:
    """With AFD_C grounded, the scope times the starts of AOUT's bursts at half brightness."""
    board.run_at(_HALF_BRIGHT)
    farads = board.capacitance("VCO_C")
    return Reading(half_bright_rate(board, board.burst_rate) * board.i_r_error * over_marked(farads))


@plan.measures(
    "afd_response",
    needs=[
        *Lx1686.lamp,
        wave("FVERT"),
        *map(probe, ("FVERT", "VCO_C")),
        capacitor("AFD_C", 220e-9, or_fitted=True),
    ],
    supply=3.0,
)
def afd_response(board: Lx1686) -> Reading:
    """VCO_C is recorded from the first pulse of 200 Hz on FVERT until its period stays within 4 % of lock."""
    duration, period = 3.0, 1 / (2 * _FAST_FRAMES)
    board.light_lamp()
    board.set_wave("FVERT", Wave("pulse", _FAST_FRAMES, 0.0, board.supply, cycles=round(3.1 * _FAST_FRAMES)))
    record = board.capture_all(
        ["FVERT", "VCO_C"],
        duration,
        period / 40,
        edge=Edge("FVERT", board.supply / 2),
        prepare=lambda: board.wait(_LOCK_TIME),
        fire=lambda: board.fire("FVERT"),
    )["VCO_C"]
    resets = waveform.find_edges(record).falling
    spans = (resets[2:] - resets[:-2]) / 2  # two periods halve the sampling's share
    profile = Series("VCO_C", resets[2:].tolist(), (1 / spans).tolist())
    board.plots.append(Plot("Frequency of VCO_C", "time", "s", "frequency", "Hz", [profile]))
    unlocked = np.flatnonzero(np.abs(spans / period - 1) > 0.04)
    if not len(unlocked) or unlocked[-1] > len(spans) - 20:
        raise PartFailure(f"VCO_C does not go from running free to lock within {duration:g} s")
    farads = board.capacitance("AFD_C")
    seconds = within(float(resets[unlocked[-1] + 1]), 2 * period) * record.timebase
    return Reading(seconds / over_marked(farads))


@plan.checks(
    "afd_forces_the_vco",
    "AFD_C at a rail frees the VCO from FVERT, and at half the supply locks it",
    needs=[*_BURSTING, wave("FVERT"), drive("AFD_C")],
)
def afd_forces(board: Lx1686) -> list[Check]:
    """With 200 Hz on FVERT, the bursts must lock with AFD_C at VDD/2, and must not with it at either rail."""
    board.run_at(_HALF_BRIGHT)
    checks = []
    for share in (0.0, 0.5, 1.0):
        board.set("AFD_C", min(share * board.supply, 5.3))
        lock = locks(board, _FAST_FRAMES, board.supply)
        checks.append(
            Check(lock.passed == (share == 0.5), f"{lock.detail} and AFD_C at {share:.0%} of the supply")
        )
    return checks
