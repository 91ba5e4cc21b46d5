"""The ways in which a good LX1689 or LX1691 may differ from the plainest reading of its datasheet."""

from hil.emulator import Imperfection
from testplans.gen3.model.sequencer import STRIKE_IMPERFECTIONS

IMPERFECTIONS = STRIKE_IMPERFECTIONS | {
    "rectifier_bandwidth": Imperfection(
        "of the rectifier that the lamp comparator follows", "Hz", 5e6, 500e3
    ),
    "positive_half_only": Imperfection("the lamp comparator sees only the positive half of I_SNS"),
    "both_halves_count": Imperfection("each half of a wave on I_SNS counts as a lamp cycle"),
    "soft_limiting": Imperfection("the error amplifier's current bends into its limit, as a tanh"),
    "overload_runts": Imperfection("a DC overload on OV_SNS or OC_SNS leaves pulses of 3 % of their width"),
    "no_clock_detector": Imperfection("a stopped dimming clock only halts the burst counter where it is"),
    "no_dead_band": Imperfection("a dimmer reaches its end only 1 mV before the table's level of BRITE_IN"),
    "rail_off_in_lockout": Imperfection("the analog rail is off in undervoltage lockout"),
    "amplifier_on_in_fault": Imperfection("the error amplifier goes on working in a fault"),
}

RUNT_WIDTH = 0.03  # of a pulse: the delay of the comparator and the logic that it resets
LEAST_DEAD_BAND = 1e-3  # volts
