"""The burst oscillator, and the loop that locks it to twice FVERT."""

import numpy as np
from numpy.typing import NDArray

from hil import (
    Check,
    Edge,
    PartFailure,
    Plot,
    Reading,
    Series,
    Uncertain,
    Unmeasurable,
    Wave,
    capacitor,
    current,
    drive,
    low,
    methods,
    optional,
    probe,
    wave,
    waveform,
    within,
)
from hil.methods import Search, bisect
from testplans.common.bursts import half_bright_rate
from testplans.common.leakage import add_leakage_check
from testplans.lx1686.part import BARELY_LIT, FVERT_FROM_OLSNS, TIMED, Lx1686, plan
from testplans.rangemax.strike import turning_point

# The rate is read from AOUT's bursts: a probe on VCO_C would take 3 % of its current.
_BURSTING = (*Lx1686.lamp, drive("BRITE"), probe("AOUT"))
_HALF_BRIGHT = 1.5
_FAST_FRAMES = 200.0  # twice this is far from the VCO's own frequency
_LOCK_TIME = 4.0  # twice the detector's typical response, and 2 s for the loop to pull in
_FRAME_RATES = (_FAST_FRAMES, 40.0)  # the ends of the table's range
_DIP = 100e-6  # seconds: a tenth of the time constant that keeps it from DIG_DIM
_POLL = 0.5  # seconds
_SAME_RATE = 0.01  # five times a burst's jitter; a VCO that runs free is off by a third
_SAME_PHASE = 0.06  # of a burst's period: two cycles of a slow carrier, and the jitter of two starts
_PHASE_WAITS = (
    0.0,
    0.13,
    0.71,
)  # seconds before each record; uneven, so that no slip is whole periods in all
_SHORTEST_GAP = 0.5e-3  # seconds; a dark gap is twice this or more, and chatter far less
_LEAVING = (0.1, 0.2)  # shares of the way from the free frequency to lock, well above the sampling's scatter


def locks(board: Lx1686, frames: float, high: float) -> Check:
    """Apply a frame rate, and tell whether the bursts come at twice that."""
    board.set_wave("FVERT", Wave("pulse", frames, 0.0, high))
    board.wait(_LOCK_TIME)
    return _has_locked(board, frames)


def _has_locked(board: Lx1686, frames: float) -> Check:
    rate = half_bright_rate(board, min(2 * frames, board.burst_rate))
    is_locked = abs(rate.nominal_value - 2 * frames) < _SAME_RATE * 2 * frames + 3 * rate.std_dev
    return Check(is_locked, f"the bursts come at {rate.nominal_value:.1f} Hz, with {frames:g} Hz on FVERT")


def keeps_phase(board: Lx1686, frames: float) -> Check:
    """Tell whether the bursts keep starting at one place in FVERT's cycle, for about a second."""
    phases = []
    for wait in _PHASE_WAITS:
        board.wait(wait)
        records = board.capture_all(["AOUT", "FVERT"], 2.2 / frames, 1 / board.near_frequency / 16)
        pulses, frame = (methods.edges_of(records[pin]).rising for pin in ("AOUT", "FVERT"))
        starts = pulses[1:][np.diff(pulses) > _SHORTEST_GAP]
        if not len(starts):
            raise PartFailure("AOUT does not burst at half brightness")
        phases += list((starts - frame[0]) * 2 * frames)
    moved = float(np.ptp((np.array(phases) - phases[0] + 0.5) % 1.0))
    return Check(moved < _SAME_PHASE, f"they move by {moved:.0%} of their period against FVERT")


@plan.measures("fvert_capture_range", needs=[*_BURSTING, wave("FVERT"), optional(probe("FVERT"))])
def capture_range(board: Lx1686) -> list[Check]:
    """From running free, AOUT's bursts must lock to twice FVERT within 4 s, at 40 Hz and at 200 Hz.

    Their rate must be right within 1 %. With a probe on FVERT, they must also keep their phase for a second.
    """
    board.run_at(_HALF_BRIGHT)
    checks = []
    for frames in (40.0, 200.0):
        board.set("FVERT", 0.0)
        board.wait(_LOCK_TIME)
        checks.append(locks(board, frames, board.supply))
        if checks[-1].passed and board.can_probe("FVERT"):
            checks.append(keeps_phase(board, frames))
    return checks


def _pulls_in(board: Lx1686, pin: str, frames: Wave) -> Check:
    """The bursts are read until they have locked, so that a quick loop takes little time."""
    board.set_wave(pin, frames)
    deadline = board.now() + _LOCK_TIME
    while True:
        board.wait(_POLL)
        is_last = board.now() >= deadline
        lock = _has_locked(board, frames.frequency)
        if lock.passed or is_last:
            return lock


@plan.checks("fvert_locks_bursts", "The bursts lock to twice FVERT", needs=[*_BURSTING, wave("FVERT")])
def fvert_locks(board: Lx1686) -> list[Check]:
    """With 200 Hz and then 40 Hz on FVERT, the bursts must come at twice that within 4 s, and within 1 %."""
    board.run_at(_HALF_BRIGHT)
    return [_pulls_in(board, "FVERT", Wave("pulse", rate, 0.0, board.supply)) for rate in _FRAME_RATES]


@plan.measures("fvert_locks_bursts", needs=[*_BURSTING, wave("OLSNS"), FVERT_FROM_OLSNS], fallback=True)
def fvert_locks_when_fed(board: Lx1686) -> list[Check]:
    """OLSNS feeds FVERT. It dips for 0.1 ms at 200 Hz and then at 40 Hz, but not so far that the lamp is lost. The
    bursts must come at twice that within 4 s, and within 1 %."""
    board.run_at(_HALF_BRIGHT)
    dips = (Wave("pulse", rate, BARELY_LIT, board.supply, 1 - _DIP * rate) for rate in _FRAME_RATES)
    return [_pulls_in(board, "OLSNS", each) for each in dips]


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


add_leakage_check(plan, "FVERT", 1.0, 60e-6, "three times the typical current")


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
    return Reading(half_bright_rate(board, board.burst_rate) * board.i_r_error * board.over_fitted("VCO_C"))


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
    """VCO_C is recorded from the first pulse of 200 Hz on FVERT until its frequency sets out towards lock."""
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
    seconds = _departure(resets[1:-1], 1 / spans, 1 / period) * record.timebase
    return Reading(seconds / board.over_fitted("AFD_C"))


def _departure(times: NDArray[np.float64], hertz: NDArray[np.float64], locked: float) -> Uncertain:
    """Return when a frequency leaves its first value. The pull-in, which is the loop filter's, is taken out."""
    free = float(np.median(hertz[:10]))
    if abs(free / locked - 1) < _LEAVING[0]:
        raise Unmeasurable("VCO_C is near lock from the start, so no response shows")
    progress = (hertz - free) / (locked - free)
    if np.median(progress[-10:]) < _LEAVING[1]:
        raise PartFailure(f"VCO_C still runs free after {times[-1]:.1f} s of FVERT")
    first, second = (float(times[np.flatnonzero(progress < share)[-1]]) for share in _LEAVING)
    lag = second - first  # as long again went by before the first
    return within(first - lag, lag + 2 / free)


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
