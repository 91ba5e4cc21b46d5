"""The VSYNC input, and the burst's rate with and without it."""

from dataclasses import dataclass, replace

from hil import Check, Need, PartFailure, Reading, Uncertain, Wave, current, low, wave
from testplans.lxmg1621.part import FREE_BURST, LAMPS, Lxmg1621, plan

_SYNCED: tuple[Need, ...] = (*LAMPS, wave("VSYNC"))
_LOCK_TIME = 1.0
_HALF_BRIGHT = 1.25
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


def _burst_rate(board: Lxmg1621) -> Uncertain:
    rate = board.lamp_current().rate
    if rate is None:
        raise PartFailure(f"the lamp current has no bursts with {_HALF_BRIGHT:g} V on BRITE")
    return rate


def _locks(board: Lxmg1621, *syncs: Sync) -> list[Check]:
    """Each lock starts from a free-running burst. The datasheet does not say which multiple it locks to."""
    board.light_lamps()
    board.dim(_HALF_BRIGHT)
    checks = []
    for sync in syncs:
        board.set("VSYNC", 0.0)
        board.wait(_LOCK_TIME)
        board.set_wave("VSYNC", sync.wave)
        board.wait(_LOCK_TIME)
        rate = _burst_rate(board)
        multiple = max(1, round(rate.nominal_value / sync.frequency))
        is_locked = abs(rate.nominal_value - multiple * sync.frequency) <= 4 * rate.std_dev
        verb = "locked" if is_locked else "not locked"
        checks.append(Check(bool(is_locked), f"bursts at {rate.nominal_value:.1f} Hz, {verb} to {sync}"))
    return checks


def _error(board: Lxmg1621) -> float:
    """The generator's, over the widest swing. A level is made harder by it, or kept inside a rating."""
    return board.wave_bound("VSYNC", replace(Sync().wave, low=-0.3, high=6.5))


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
def runs_free(board: Lxmg1621) -> Check:
    """With VSYNC grounded, the burst rate must be within 10 % of 95 Hz."""
    board.light_lamps()
    board.dim(_HALF_BRIGHT)
    rate = _burst_rate(board)
    is_near = abs(rate.nominal_value - FREE_BURST) + 2 * rate.std_dev <= _FREE_TOLERANCE * FREE_BURST
    return Check(bool(is_near), f"bursts at {rate.nominal_value:.1f} Hz")


@plan.checks("burst_locks_to_vsync", "The burst locks to VSYNC", needs=_SYNCED)
def locks(board: Lxmg1621) -> list[Check]:
    """The burst rate must be a whole multiple of VSYNC at 60 Hz, and at 75 Hz."""
    return _locks(board, Sync(60.0), Sync(75.0))
