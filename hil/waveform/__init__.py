"""Measurements on a sampled record. Pure functions that know no instrument.

Uncertainties are standard (k = 1) and cover sampling and noise only: the caller adds timebase and gain.
What a record cannot give raises `NotFound`. What this package names is public. The modules within it can change.
"""

from hil.waveform.amplitude import Levels, is_flat, levels, rms
from hil.waveform.bursting import Bursts, bursts
from hil.waveform.carrier import gaps
from hil.waveform.edges import Edges, find_edges, pulse_widths
from hil.waveform.lamp import BurstRms, burst_rms, carrier_frequency
from hil.waveform.record import NotFound, Samples, Undersampled
from hil.waveform.spikes import despike
from hil.waveform.timing import duty, frequency, is_steady

__all__ = [
    "BurstRms",
    "Bursts",
    "Edges",
    "Levels",
    "NotFound",
    "Samples",
    "Undersampled",
    "burst_rms",
    "bursts",
    "carrier_frequency",
    "despike",
    "duty",
    "find_edges",
    "frequency",
    "gaps",
    "is_flat",
    "is_steady",
    "levels",
    "pulse_widths",
    "rms",
]
