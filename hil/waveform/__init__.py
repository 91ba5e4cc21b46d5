"""Measurements on a sampled record. Pure functions that know no instrument.

Uncertainties are standard (k = 1) and cover sampling and noise only: the caller adds timebase and gain.
What a record cannot give raises `NotFound`.
"""

from hil.waveform.amplitude import Levels as Levels
from hil.waveform.amplitude import is_flat, levels, rms
from hil.waveform.edges import Edges as Edges
from hil.waveform.edges import find_edges
from hil.waveform.lamp import BurstRms as BurstRms
from hil.waveform.lamp import burst_rms as burst_rms
from hil.waveform.record import NotFound, Samples
from hil.waveform.record import Sampled as Sampled
from hil.waveform.record import Undersampled as Undersampled
from hil.waveform.strike import Sweeps as Sweeps
from hil.waveform.strike import pulses_per_step as pulses_per_step
from hil.waveform.strike import sweeps as sweeps
from hil.waveform.thinning import envelope as envelope
from hil.waveform.thinning import frequency_profile as frequency_profile
from hil.waveform.timing import Bursts as Bursts
from hil.waveform.timing import bursts, duty, frequency, is_steady

# These are public. The rest serve the plans, and can change with them.
__all__ = [
    "NotFound",
    "Samples",
    "bursts",
    "duty",
    "find_edges",
    "frequency",
    "is_flat",
    "is_steady",
    "levels",
    "rms",
]
