"""Ways to measure that know no part. Each takes the `Board` of a procedure, or a `Record` from it.

What this package names is public. The modules within it can change.
"""

from hil.methods.currents import current_at
from hil.methods.edges import capture_edge, transition_time
from hil.methods.plots import sweep_plot, trace_plot
from hil.methods.pulses import bursts, duty, edges_of, frequency, has_pulses, is_low, is_switching
from hil.methods.retries import escalate_range_error
from hil.methods.threshold import Search, bisect, dc_threshold

__all__ = [
    "Search",
    "bisect",
    "bursts",
    "capture_edge",
    "current_at",
    "dc_threshold",
    "duty",
    "edges_of",
    "escalate_range_error",
    "frequency",
    "has_pulses",
    "is_low",
    "is_switching",
    "sweep_plot",
    "trace_plot",
    "transition_time",
]
