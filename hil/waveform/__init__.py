"""Measurements on a sampled record. Pure functions that know no instrument.

Uncertainties are standard (k = 1) and cover sampling and noise only: the caller adds timebase and gain.
What a record cannot give raises `NotFound`.
"""

from hil.waveform.amplitude import Levels, is_flat, levels, rms
from hil.waveform.edges import Edges, find_edges
from hil.waveform.lamp import BurstRms, burst_rms
from hil.waveform.record import NotFound, Sampled, Samples, Undersampled
from hil.waveform.strike import Sweeps, pulses_per_step, sweeps
from hil.waveform.thinning import envelope, frequency_profile
from hil.waveform.timing import Bursts, bursts, duty, frequency, is_steady

__all__ = [
    "BurstRms",
    "Bursts",
    "Edges",
    "Levels",
    "NotFound",
    "Sampled",
    "Samples",
    "Sweeps",
    "Undersampled",
    "burst_rms",
    "bursts",
    "duty",
    "envelope",
    "find_edges",
    "frequency",
    "frequency_profile",
    "is_flat",
    "is_steady",
    "levels",
    "pulses_per_step",
    "rms",
    "sweeps",
]
