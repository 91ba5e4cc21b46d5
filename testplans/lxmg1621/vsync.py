"""The VSYNC input, and the burst's rate with and without it."""

import logging
import math
from dataclasses import dataclass, replace

import numpy as np

from hil import Check, Need, PartFailure, Reading, Uncertain, Wave, current, low, wave
from testplans.common import lamp
from testplans.lxmg1621.part import FREE_BURST, HALF_BRIGHT, LAMPS, Lxmg1621, plan

_log = logging.getLogger(__name__)

_SYNCED: tuple[Need, ...] = (*LAMPS, wave("VSYNC"))
_RELEASE_TIME = 1.0  # seconds without VSYNC before each lock
_LONGEST_LOCK = 4.0  # seconds: four times the typical response of the LX1686's frequency detector
_POLL = 0.4
_WATCH = 0.22  # seconds: ten periods of the slowest VSYNC
_FEWEST_BURSTS = 8
_GENERATOR_ERROR = 100e-6  # of its frequency: a plain crystal's
_PHASE_NOISE = 0.01  # of a burst period, RMS: several times a locked burst's jitter
_COVERAGE = 4  # standard deviations of the slip
_FREE_TOLERANCE = 0.1  # the datasheet says only "about"


@dataclass(frozen=True)
class Sync:
    frequency: float = 60.0  # no multiple of it is near the free-running rate
    width: float = 100e-6
    low: float = 0.0
    high: float = 5.0

    @property
    def wave(self) -> Wave:
        return Wave("pulse", self.frequency, self.low, self.high, self.width * self.frequency)

    def __str__(self) -> str:
        return f"{self.frequency:g} Hz pulses of {self.width * 1e6:g} us from {self.low:.2f} to {self.high:.2f} V"


def _keeps_phase(starts: lamp.Array, timebase: Uncertain, sync: Sync) -> Check:
    """Lay the starts of the bursts against VSYNC's periods. The datasheet does not say which multiple it locks to."""
    if len(starts) < _FEWEST_BURSTS:
        return Check(False, f"{len(starts)} bursts in {_WATCH:g} s, not locked to {sync}")
    rate = (len(starts) - 1) / float(starts[-1] - starts[0])
    multiple = max(1, round(rate / sync.frequency))
    numbers = np.arange(len(starts))
    phases = starts * multiple * sync.frequency - numbers
    slip, offset = np.polyfit(numbers, phases, 1)  # in periods, for each burst
    scatter = float(np.std(phases - offset - slip * numbers, ddof=2))
    from_scatter = scatter / float(numbers.std()) / math.sqrt(len(numbers))
    allowed = _GENERATOR_ERROR + _COVERAGE * math.hypot(from_scatter, timebase.std_dev)
    if scatter <= _PHASE_NOISE and abs(slip) <= allowed:
        return Check(True, f"bursts at {rate:.1f} Hz, locked to {sync}")
    return Check(False, f"bursts at {rate:.2f} Hz, not locked to {sync}")


def _both_keep_phase(board: Lxmg1621, sync: Sync) -> Check:
    board.plots.clear()
    for number, (starts, timebase) in enumerate(lamp.burst_starts(board, board.lamps, _WATCH), 1):
        check = _keeps_phase(starts, timebase, sync)
        if not check.passed:
            return Check(False, f"lamp {number}: {check.detail}")
    return check


def _lock(board: Lxmg1621, sync: Sync) -> Check:
    board.set("VSYNC", 0.0)
    board.wait(_RELEASE_TIME)
    board.set_wave("VSYNC", sync.wave)
    deadline = board.now() + _LONGEST_LOCK
    while True:
        board.wait(_POLL)
        is_last = board.now() >= deadline
        check = _both_keep_phase(board, sync)
        if check.passed or is_last:
            return check
        _log.info("%s yet", check.detail)


def _locks(board: Lxmg1621, *syncs: Sync) -> list[Check]:
    """Each lock starts from a free-running burst."""
    board.light_lamps()
    board.dim(HALF_BRIGHT)
    return [_lock(board, sync) for sync in syncs]


def _error(board: Lxmg1621) -> float:
    """The generator's, over the widest swing. A level is made harder by it, or kept inside a rating."""
    return board.wave_bound("VSYNC", replace(Sync().wave, low=-0.3, high=6.5))


def locks_at_every_limit(board: Lxmg1621) -> list[Check]:
    """Two locks, which between them have each limit of the table. The weakest pulses are far from the free rate."""
    error = _error(board)
    return _locks(board, Sync(150.0, 25e-6, 1.0 + error, 4.0 - error), Sync(49.0, 250e-6, -0.3 + error, 6.5))


@plan.measures("vsync_high_level", needs=_SYNCED)
def high_level(board: Lxmg1621) -> list[Check]:
    """The burst must lock to pulses that rise to 4 V, and to 6.5 V."""
    return _locks(board, Sync(high=4.0 - _error(board)), Sync(high=6.5))


@plan.measures("vsync_low_level", needs=_SYNCED)
def low_level(board: Lxmg1621) -> list[Check]:
    """The burst must lock to pulses that rest at 1 V, and as near to -0.3 V as the rating allows."""
    return _locks(board, Sync(low=1.0 + _error(board)), Sync(low=-0.3 + _error(board)))


@plan.measures("vsync_pulse_width", needs=_SYNCED)
def pulse_width(board: Lxmg1621) -> list[Check]:
    """The burst must lock to pulses of 25 us, and of 250 us."""
    return _locks(board, Sync(width=25e-6), Sync(width=250e-6))


@plan.measures("vsync_frequency", needs=_SYNCED)
def frequency(board: Lxmg1621) -> list[Check]:
    """The burst must lock to 49 Hz, and to 150 Hz."""
    return _locks(board, Sync(49.0), Sync(150.0))


@plan.measures("vsync_impedance", needs=[*LAMPS, current("VSYNC")])
def impedance(board: Lxmg1621) -> Reading:
    """The SMU takes VSYNC from 1 to 5 V, with the lamps lit, and reads the change in current."""
    board.light_lamps()
    points = []
    for volts in (1.0, 5.0):
        board.set("VSYNC", volts)
        board.wait(0.05)
        points.append((board.volts("VSYNC"), board.amps("VSYNC")))
    (low_volts, low_amps), (high_volts, high_amps) = points
    if (high_amps - low_amps).nominal_value <= 0:
        raise PartFailure("VSYNC takes no current")
    return Reading((high_volts - low_volts) / (high_amps - low_amps))


@plan.checks("burst_runs_free", "Without VSYNC the burst runs at about 95 Hz", needs=[*LAMPS, low("VSYNC")])
def runs_free(board: Lxmg1621) -> list[Check]:
    """With VSYNC grounded, each lamp's burst rate must be within 10 % of 95 Hz."""
    board.light_lamps()
    board.dim(HALF_BRIGHT)
    checks = []
    for number, each in enumerate(board.lamp_currents(), 1):
        if (rate := each.rate) is None:
            raise PartFailure(f"lamp {number} has no bursts with {HALF_BRIGHT:g} V on BRITE")
        is_near = abs(rate.nominal_value - FREE_BURST) + 2 * rate.std_dev <= _FREE_TOLERANCE * FREE_BURST
        checks.append(Check(bool(is_near), f"lamp {number}: bursts at {rate.nominal_value:.1f} Hz"))
    return checks


@plan.checks("burst_locks_to_vsync", "The burst locks to VSYNC", needs=_SYNCED)
def locks(board: Lxmg1621) -> list[Check]:
    """Within 4 s both lamps' bursts must keep their phase against a whole multiple of VSYNC, at 60 Hz and at 75 Hz."""
    return _locks(board, Sync(60.0), Sync(75.0))
